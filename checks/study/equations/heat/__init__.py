"""The heat equation: its grids, its reference and a plain scheme."""
