"""The variances of the modes of a solver that draws its own noise, after a short time.

`wide_grids`, `expected`, `local_law` and `variances` measure them, and `short_time` judges them.
"""
