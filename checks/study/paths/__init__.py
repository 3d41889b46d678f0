"""The solver beside the reference on one noise: strong and weak errors, and the energy."""
