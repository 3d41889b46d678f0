"""The built-in solver of the wave equation, on a lattice that follows the characteristics."""
