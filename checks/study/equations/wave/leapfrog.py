"""The plain scheme of the wave equation."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from roughwave.checks.study.equations.plain import Variants
from roughwave.solver.arrays import Array

_SAFE_COURANT = 0.9


def leapfrog(rows: Variants, dW: Iterable[Array], headroom: float) -> Iterator[Array]:
    model, grid, terms = rows.model, rows.grid, rows.terms
    substeps = math.ceil(headroom * model.speed * grid.dt / grid.dx / _SAFE_COURANT)
    held, mirrored = (rows.fixed, []) if rows.on_walls else ([], rows.fixed)
    beyond = (-1, 0) if rows.ends[0] == "periodic" else (1, -2) if rows.on_walls else (0, -1)
    ghosts, h = np.r_[beyond[0], : rows.points, beyond[1]], grid.dt / substeps
    u, v, k = rows.u0, terms.v0 * rows.datum(model.v0), h / 2
    stiffness = terms.stiffness * (model.speed / grid.dx) ** 2
    for row in dW:
        kick = rows.kick(u, row) / substeps
        for _ in range(substeps):
            around = u[:, ghosts]
            if mirrored:
                around[:, mirrored] *= -1
            force = stiffness * (around[:, 2:] + around[:, :-2] - 2 * u) + rows.force(u)
            loss = (model.damping + terms.damping) * k / 2
            v = ((terms.mass - loss) * v + k * force + kick) / (terms.mass + loss)
            v[:, held] = 0
            u, k = u + h * v, h
        yield u
