"""The study of `converge`: problems, their grids and references, and the checks on them."""
