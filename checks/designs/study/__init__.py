"""The problems, grids and experiments of a convergence study."""
