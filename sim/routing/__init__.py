"""Route fields on a sparse lattice: for each spot, which way and how far to a goal."""
