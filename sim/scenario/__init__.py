"""The validated, frozen description of one run. Importing it loads neither Numba nor SciPy."""
