"""What the plain schemes share. Each is a right scheme on the solver's own cells, whose terms can
be made wrong. It steps a batch of rows, each with its own noise and its own value of each term."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.checks.study.problem.interface.plain_scheme import PlainScheme
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.pde import Pde
from roughwave.solver.terms.datum import Datum

Factor = Array | float  # a column gives each row of the batch its own


@dataclass(frozen=True)
class Terms:
    """The highest derivative in time has the factor `mass`, and u_xx the factor `stiffness`. The
    rest is drift·f(u) − spring·u + force + amplitude·θ F(u) Ẇ, and an extra `damping`. The data
    are u0 and v0 times their factors, read at `stretch` times x − A."""

    amplitude: Factor = 1.0
    stiffness: Factor = 1.0
    mass: Factor = 1.0
    damping: Factor = 0.0
    drift: Factor = 1.0
    spring: Factor = 0.0
    force: Factor = 0.0
    u0: Factor = 1.0
    v0: Factor = 1.0
    stretch: Factor = 1.0
    follow: Factor = 1.0  # 0 keeps F as it is at time 0
    own_F: Factor = 1.0  # 0 puts 1 in place of F
    ends: tuple[str, str] | None = None  # the conditions on the left and right, if not the grid's


class Variants:
    """A batch at time 0, and the terms that have no derivative."""

    def __init__(
        self,
        pde: Pde,
        grid: Grid,
        count: int,
        terms: Terms,
        weight: Callable[[Array], Array] | None,
    ) -> None:
        self._pde, self.grid, self.terms, self._weight = pde, grid, terms, weight
        self.ends = terms.ends or (grid.boundary or "periodic",) * 2
        self.on_walls = grid.points == "nodes" and self.ends[0] != "periodic"
        self.points = grid.intervals + self.on_walls if grid.boundary else grid.nx
        self.fixed = [e for e, kind in zip((0, -1), self.ends, strict=True) if kind == "dirichlet"]
        self._spread = np.arange(self.points) % grid.nx  # the point B is there only between walls
        offsets = grid.dx * np.arange(self.points)
        self.x = grid.x0 + offsets
        self._x_of_data = grid.x0 + terms.stretch * np.tile(offsets, (count, 1))
        self.u0 = terms.u0 * self.datum(pde.u0)
        self.u0[:, self.fixed * self.on_walls] = 0
        self._first_F, self._widths = pde.F(self.u0, self.x, 0.0), grid.widths
        self._has_declared_F = all(np.all(term == 1) for term in (terms.follow, terms.own_F))

    def datum(self, datum: Datum) -> Array:
        """The values of u0 or of v0, with a row for each member of the batch."""
        return datum(self._x_of_data)

    def kick(self, u: Array, t: float, row: Array) -> Array:
        """θ F(u) ΔW, for one row of dW."""
        F, terms = self._pde.F(u, self.x, t), self.terms
        if self._weight:
            F = self._weight(F)
        if not self._has_declared_F:
            F = 1 + terms.own_F * (self._first_F + terms.follow * (F - self._first_F) - 1)
        return terms.amplitude * self._pde.theta * F * self.increments(row)

    def increments(self, row: Array) -> Array:
        """ΔW, which is a row of dW over the widths of its cells."""
        return (row / self._widths)[..., self._spread]

    def force(self, u: Array, t: float) -> Array:
        """The drift, with the extra terms of `Terms`."""
        force = self.terms.force - self.terms.spring * u
        if self._pde.drift.is_zero:
            return force
        return force + self.terms.drift * self._pde.drift(u, self.x, t)


@dataclass(frozen=True)
class BatchScheme(PlainScheme):
    """A plain scheme that steps `Variants`. Each equation gives its own `march`."""

    pde: Pde

    @abstractmethod
    def march(self, rows: Variants, dW: Iterable[Array], headroom: float) -> Iterator[Array]:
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
        kept = set(steps) or {grid.nt}
        with np.errstate(all="ignore"):  # a wrong term may make u overflow
            rows = Variants(self.pde, grid, count, Terms(**changes or {}), weight)
            found = [u for n, u in enumerate(self.march(rows, dW, headroom), 1) if n in kept]
        return np.stack(found, axis=1)[..., np.arange(grid.nx) % rows.points]
