"""Who is in a run and where they start."""
