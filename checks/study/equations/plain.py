"""What the plain schemes share. Each is a right scheme on the solver's own cells, whose terms can
be made wrong. It steps a batch of rows, each with its own noise and its own value of each term."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model
from roughwave.solver.terms.calls import Function, evaluate
from roughwave.solver.terms.functions import prepared

Term = Array | float  # a column gives each row of the batch its own


@dataclass(frozen=True)
class Terms:
    """The highest derivative in time has the factor `mass`, and u_xx the factor `stiffness`. The
    rest is drift·f(u) − spring·u + force + amplitude·θ F(u) Ẇ, and an extra `damping`. The data
    are u0 and v0 times their factors, read at `stretch` times x − A."""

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


class Variants:
    """A batch at time 0, and the terms that have no derivative."""

    def __init__(
        self, model: Model, grid: Grid, count: int, terms: Terms, weight: Callable[[Array], Array]
    ) -> None:
        self.model, self.grid, self.terms, self._weight = model, grid, terms, weight
        self.ends = terms.ends or (grid.boundary or "periodic",) * 2
        self.on_walls = grid.points == "nodes" and self.ends[0] != "periodic"
        self.points = grid.intervals + self.on_walls if grid.boundary else grid.nx
        self.fixed = [e for e, kind in zip((0, -1), self.ends, strict=True) if kind == "dirichlet"]
        self._spread = np.arange(self.points) % grid.nx  # the point B is there only between walls
        self._x = grid.x0 + terms.stretch * np.tile(grid.dx * np.arange(self.points), (count, 1))
        self.u0 = terms.u0 * self.datum(model.u0)
        self.u0[:, self.fixed * self.on_walls] = 0
        self._F, self._drift = prepared("F", model.F), model.drift and prepared("f", model.drift)
        self._first, self._widths = self._F(self.u0), grid.widths
        self._is_plain = all(np.all(term == 1) for term in (terms.follow, terms.own_F))

    def datum(self, function: Function | None) -> Array:
        return evaluate("u0 or v0", function or np.zeros_like, self._x)

    def kick(self, u: Array, row: Array) -> Array:
        F, terms = self._weight(self._F(u)), self.terms
        if not self._is_plain:
            F = 1 + terms.own_F * (self._first + terms.follow * (F - self._first) - 1)
        return terms.amplitude * self.model.theta * F * self.increments(row)

    def increments(self, row: Array) -> Array:
        return (row / self._widths)[..., self._spread]

    def force(self, u: Array) -> Array:
        force = self.terms.force - self.terms.spring * u
        return force + self.terms.drift * self._drift(u) if self._drift else force


Scheme = Callable[[Variants, Iterable[Array], float], Iterator[Array]]


@np.errstate(all="ignore")
def solved(
    scheme: Scheme,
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
    rows, kept = (
        Variants(model, grid, count, Terms(**changes or {}), weight),
        set(steps) or {grid.nt},
    )
    found = [u for n, u in enumerate(scheme(rows, dW, headroom), 1) if n in kept]
    return np.stack(found, axis=1)[..., np.arange(grid.nx) % rows.points]
