"""One run: a scenario and a seed give an outcome."""
