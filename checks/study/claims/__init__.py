"""Whether a grid solver converges to the solution, and how fast."""

# In the order of a run.
MODULES = (
    *("contract", "stability", "equation", "boundary", "chessboard", "additive", "limit"),
    *("linearity", "multiplicative", "ito", "weak", "cells", "time", "space", "law"),
    *("velocity", "energy"),
)
