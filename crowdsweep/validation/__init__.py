"""The tests that `validate` runs: what each simulates, and what it must give."""
