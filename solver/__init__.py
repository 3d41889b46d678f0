"""Model, mesh, noise and time stepping."""
