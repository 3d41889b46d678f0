"""The wave equation: its grids, its reference, a plain scheme and the default problems."""
