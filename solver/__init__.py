"""Model, mesh, grid, noise and time stepping."""
