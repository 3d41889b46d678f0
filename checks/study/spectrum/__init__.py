"""The variances of the modes of a solver that draws its own noise."""
