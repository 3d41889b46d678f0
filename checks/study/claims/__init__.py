"""Whether a grid solver converges to the solution, and how fast."""

# One module for each check, in the order of a run.
MODULES = (
    "contract",
    "stability",
    "equation",
    "terms",
    "boundary",
    "chessboard",
    "additive",
    "limit",
    "linearity",
    "multiplicative",
    "ito",
    "weak",
    "cells",
    "time",
    "space",
    "law",
    "velocity",
    "energy",
)
