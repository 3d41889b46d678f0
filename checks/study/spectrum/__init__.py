"""The variances of the modes of a solver that draws its own noise.

After a short time, `wide_grids`, `expected`, `local_law` and `variances` measure them, and
`short_time` judges them. At the final time, `moments` measures the low modes, and `final_law`
judges them.
"""
