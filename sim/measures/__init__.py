"""What is measured of a run, or of a recorded crowd."""
