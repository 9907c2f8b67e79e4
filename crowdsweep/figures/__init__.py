"""Matplotlib figures of results, for notebooks and the report."""
