"""What the plain schemes of all equations share.

A plain scheme is a simple right scheme on the solver's own cells. Its terms can be made wrong, to
explain a solver's error. With the factors of `Terms`, and D u = u_tt or u_t, it solves

    mass · D u = stiffness · (c² or ν) u_xx + drift · f(u) − spring · u + force
                 + amplitude · θ F(u) Ẇ.

A wave has the term (γ + damping) u_t on the left as well. A scheme steps a batch of rows at once,
each with its own noise and its own value of each factor.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.checks.study.equations.ends import ends_named
from roughwave.checks.study.problem.interface.plain_scheme import PlainScheme
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.pde import Pde
from roughwave.solver.terms.datum import Datum

Factor = Array | float  # a column gives each row of the batch its own


@dataclass(frozen=True)
class Terms:
    """Changes of the declared equation. The defaults change nothing."""

    amplitude: Factor = 1.0  # multiplies the noise
    stiffness: Factor = 1.0  # multiplies u_xx
    mass: Factor = 1.0  # multiplies the highest derivative in time
    damping: Factor = 0.0  # is added to a wave's γ
    drift: Factor = 1.0  # multiplies f(u)
    spring: Factor = 0.0  # adds −spring · u to the drift
    force: Factor = 0.0  # is added to the drift
    u0: Factor = 1.0  # multiplies u0
    v0: Factor = 1.0  # multiplies v0
    stretch: Factor = 1.0  # the data are read at x0 + stretch · (x − x0)
    follow: Factor = 1.0  # 0 keeps F as it is at time 0
    own_F: Factor = 1.0  # 0 puts 1 in place of F
    ends: tuple[str, str] | None = None  # the conditions on the left and right, if not the grid's


class BatchProblem:
    """The problems of one batch: their points, ends and data, and the terms without a derivative.

    The scheme's points may differ from the grid's by the one at the right end. A ring leaves that
    point out and walls need it, and `Terms.ends` may put walls in the place of a ring.
    """

    def __init__(
        self,
        pde: Pde,
        grid: Grid,
        count: int,
        terms: Terms,
        weight: Callable[[Array], Array] | None,
    ) -> None:
        self._pde = pde
        self._weight = weight
        self._widths = grid.widths
        self.grid = grid
        self.terms = terms

        # Without a boundary any ends will do, since they are not felt where u is judged.
        declared = grid.boundary or "periodic"
        left, right = terms.ends or (declared, declared)
        self.ends = ends_named(left, right, grid.points)
        if grid.boundary is None:
            self.points = grid.nx
        elif self.ends.on_walls:
            self.points = grid.intervals + 1
        else:
            self.points = grid.intervals
        self._cell_of_point = np.arange(self.points) % grid.nx

        offsets = grid.dx * np.arange(self.points)
        self.x = grid.x0 + offsets
        self._x_of_data = grid.x0 + terms.stretch * np.tile(offsets, (count, 1))
        self.u0 = terms.u0 * self.datum(pde.u0)
        self.u0[:, self.ends.fixed_points] = 0
        self._first_F = pde.F(self.u0, self.x, 0.0)
        self._has_declared_F = np.all(terms.follow == 1) and np.all(terms.own_F == 1)

    def datum(self, datum: Datum) -> Array:
        """The values of u0 or of v0, with a row for each member of the batch."""
        return datum(self._x_of_data)

    def noise_term(self, u: Array, t: float, row: Array) -> Array:
        """The noise's integral over one step, amplitude · θ F(u) ΔW, for one row of dW."""
        terms = self.terms
        F = self._pde.F(u, self.x, t)
        if self._weight:
            F = self._weight(F)
        if not self._has_declared_F:
            following = self._first_F + terms.follow * (F - self._first_F)
            F = 1 + terms.own_F * (following - 1)
        return terms.amplitude * self._pde.theta * F * self.increments(row)

    def increments(self, row: Array) -> Array:
        """ΔW at the scheme's points, which is a row of dW over the widths of its cells."""
        return (row / self._widths)[..., self._cell_of_point]

    def force(self, u: Array, t: float) -> Array:
        """The whole drift, which is drift · f(u) − spring · u + force."""
        extra = self.terms.force - self.terms.spring * u
        if self._pde.drift.is_zero:
            return extra
        return extra + self.terms.drift * self._pde.drift(u, self.x, t)


@dataclass(frozen=True)
class BatchScheme(PlainScheme):
    """A plain scheme that steps a `BatchProblem`. Each equation gives its own `march`."""

    pde: Pde

    @abstractmethod
    def march(self, batch: BatchProblem, dW: Iterable[Array], headroom: float) -> Iterator[Array]:
        """Yield the batch's u after each step."""

    def __call__(
        self,
        grid: Grid,
        dW: Iterable[Array],
        count: int = 1,
        changes: Mapping[str, Any] | None = None,
        weight: Callable[[Array], Array] | None = None,
        steps: Iterable[int] = (),
        headroom: float = 1.0,
    ) -> Array:
        kept_steps = set(steps) or {grid.nt}
        terms = Terms(**(changes or {}))
        with np.errstate(all="ignore"):  # a wrong term may make u overflow
            batch = BatchProblem(self.pde, grid, count, terms, weight)
            rows = self.march(batch, dW, headroom)
            kept = [u for step, u in enumerate(rows, 1) if step in kept_steps]
        # If the scheme ran on a ring, a grid between walls gets its last point from the first.
        points_of_grid = np.arange(grid.nx) % batch.points
        return np.stack(kept, axis=1)[..., points_of_grid]
