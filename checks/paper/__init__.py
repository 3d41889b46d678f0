"""The checks of `verify`: the theorems of the paper, tested on a solver."""
