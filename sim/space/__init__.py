"""The building: polygons from the study, then the arrays that kernels read."""
