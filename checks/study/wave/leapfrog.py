"""Leapfrog in NumPy: a right scheme on the solver's own cells, whose terms can be made wrong.

It steps a batch of rows. Each row may have its own noise, and its own value of each term.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.solver.functions import prepared
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model, evaluate

Term = Array | float  # a column gives each row of the batch its own
_SAFE_COURANT = 0.9


@dataclass(frozen=True)
class Terms:
    """mass·u_tt + (γ + damping) u_t = stiffness·c² u_xx + drift·f(u) − spring·u + force
    + amplitude·θ F(u) Ẇ, from u0 and v0 times their factors, and read at `stretch` times x − A."""

    amplitude: Term = 1.0
    stiffness: Term = 1.0
    mass: Term = 1.0
    damping: Term = 0.0
    drift: Term = 1.0
    spring: Term = 0.0
    force: Term = 0.0
    u0: Term = 1.0
    v0: Term = 1.0
    stretch: Term = 1.0
    follow: Term = 1.0  # 0 keeps F as it is at time 0
    own_F: Term = 1.0  # 0 puts 1 in place of F
    ends: tuple[str, str] | None = None  # the conditions on the left and right, if not the grid's


@np.errstate(all="ignore")
def leapfrog(
    model: Model,
    grid: Grid,
    dW: Iterable[Array],
    count: int = 1,
    changes: Mapping[str, Any] | None = None,
    weight: Callable[[Array], Array] = lambda F: F,
    steps: Iterable[int] = (),
    headroom: float = 1.0,
) -> Array:
    """u in the steps `steps`, or else at the final time: (count, times, nx).

    `dW` yields a row for each step, and `weight` may change the batch's values of F. `changes` are
    fields of `Terms`. Waves that are `headroom` times as fast as the model's are still stable.
    """
    terms, kept = Terms(**changes or {}), set(steps) or {grid.nt}
    ends = terms.ends or (grid.boundary or "periodic",) * 2
    on_walls = grid.points == "nodes" and ends[0] != "periodic"
    points = grid.intervals + on_walls if grid.boundary else grid.nx
    spread = np.arange(points) % grid.nx  # the point B is there only between walls
    x = grid.x0 + terms.stretch * np.tile(grid.dx * np.arange(points), (count, 1))
    u, v = (
        factor * evaluate("u0 or v0", datum or np.zeros_like, x)
        for factor, datum in ((terms.u0, model.u0), (terms.v0, model.v0))
    )
    substeps = math.ceil(headroom * model.speed * grid.dt / grid.dx / _SAFE_COURANT)
    h, gain = grid.dt / substeps, terms.amplitude * model.theta / substeps
    fixed = [end for end, kind in zip((0, -1), ends, strict=True) if kind == "dirichlet"]
    held, mirrored = (fixed, []) if on_walls else ([], fixed)
    beyond = (-1, 0) if ends[0] == "periodic" else (1, -2) if on_walls else (0, -1)
    ghosts = np.r_[beyond[0], :points, beyond[1]]
    coefficient, drift = prepared("F", model.F), model.drift and prepared("drift", model.drift)
    u[:, held], first, widths = 0, coefficient(u), grid.widths
    rows, k, stiffness = [], h / 2, terms.stiffness * (model.speed / grid.dx) ** 2
    is_plain = all(np.all(term == 1) for term in (terms.follow, terms.own_F))
    for n, row in enumerate(dW, 1):
        F = weight(coefficient(u))
        if not is_plain:
            F = 1 + terms.own_F * (first + terms.follow * (F - first) - 1)
        kick = gain * F * (row / widths)[..., spread]
        for _ in range(substeps):
            around = u[:, ghosts]
            if mirrored:
                around[:, mirrored] *= -1
            force = stiffness * (around[:, 2:] + around[:, :-2] - 2 * u)
            force += terms.force - terms.spring * u
            if drift:
                force += terms.drift * drift(u)
            loss = (model.damping + terms.damping) * k / 2
            v = ((terms.mass - loss) * v + k * force + kick) / (terms.mass + loss)
            v[:, held] = 0
            u, k = u + h * v, h
        if n in kept:
            rows.append(u)
    return np.stack(rows, axis=1)[..., np.arange(grid.nx) % points]
