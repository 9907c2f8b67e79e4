"""One run, recomputed with its trajectory, as a page, a picture or a data file."""
