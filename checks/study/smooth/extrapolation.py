"""Richardson's extrapolation to the step 0, and its uncertainty.

If a scheme gives u(h) = u + a·h + b·h² + …, then three grids, each with half the step of the one
before, give the limit

    L(h) = (u(h) − 6 u(h/2) + 8 u(h/4)) / 3,

which lacks the terms in h and h². A fourth grid gives a second limit, L(h/2). If a term in h^p is
left, the error of L(h/2) is |L(h/2) − L(h)| / (2^p − 1). So a multiple of that change bounds the
error for every order p above some least one. That bound is the limit's uncertainty.
"""

import numpy as np

from roughwave.solver.arrays import Array

GRIDS_FOR_A_LIMIT = 4  # three for an extrapolation, and one more for its uncertainty

# The uncertainty is so many times the change between two extrapolations.
SAFETY_FACTOR = 2  # 1/(2^p − 1) is under it from the order 0.6 up
SAFETY_FACTOR_AT_JUMPS = 4  # from the order ⅓ up: a nonlinear term takes a jump into the low modes


def extrapolated(values: Array) -> Array:
    """Give (u(h) − 6 u(h/2) + 8 u(h/4)) / 3 for each three grids in a row.

    The first axis of `values` runs over the grids, from coarse to fine. Entry k of the result comes
    from the grids k, k + 1 and k + 2.
    """
    return np.asarray((values[:-2] - 6 * values[1:-1] + 8 * values[2:]) / 3)


def changes(values: Array) -> Array:
    """Give the norm of values[k + 1] − values[k] for each k. The axes are [k, time, mode]."""
    return np.asarray(np.linalg.norm(np.diff(values, axis=0), axis=(1, 2)))
