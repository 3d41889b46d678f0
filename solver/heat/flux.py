"""The term −g(u)_x of the heat equation, by a centred difference of the flux g.

With a rough noise the difference must be one of g itself, and it must be centred or upwind. A
product such as u times a one-sided difference of u converges to another equation.
"""

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.terms.term import Term


def flux_force(flux: Term, u: Array, grid: Grid) -> Array:
    """Give −(g(u[j+1]) − g(u[j−1])) / 2dx along the last axis, on nodes or on centres.

    Beyond an end u is continued: around a ring, oddly at a fixed end, and evenly at a free one.
    """
    if grid.boundary == "periodic":
        left, right = u[..., -1:], u[..., :1]
    elif grid.on_walls:
        left, right = u[..., 1:2], u[..., -2:-1]
    else:
        left, right = u[..., :1], u[..., -1:]
    sign = -1 if grid.boundary == "dirichlet" else 1
    g = flux(np.concatenate([sign * left, u, sign * right], axis=-1), 0.0, 0.0)
    return np.asarray((g[..., :-2] - g[..., 2:]) / (2 * grid.dx))
