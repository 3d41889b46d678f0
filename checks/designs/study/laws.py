"""The law of u at the final time: that of a solver with its own noise, and that of ours."""

import math
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.checks.engine.experiments import Batch
from roughwave.checks.engine.grid_solvers import GridExperiment, Problem
from roughwave.checks.engine.study import Levels
from roughwave.solver.cone import cone_of
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model
from roughwave.solver.paths import stream
from roughwave.solver.schemes import DEFAULT, SCHEMES
from roughwave.solver.stepping import march

MODES = 16
POINTS = np.array([3, 5, 8, 11, 13]) / 16  # of the window
_PROBED = slice(4, 12)  # modes in which one step's kick stands out from the wave


@dataclass(frozen=True)
class Law(GridExperiment):
    levels: Levels
    model: Model
    grid: Grid
    paths: int

    @property
    def replicates(self) -> int:
        return self.paths

    @property
    def values(self) -> int:
        return self.grid.nt * self.grid.nx

    def batch_size(self, subject: object) -> int:
        return 128  # a path is cheap, and a program's start is not

    def moments(self, u: Array) -> dict[str, Array]:
        """Of the last rows in the window, which lie along the last axis."""
        modes = np.einsum("...j,kj->k...", u, self.levels.modes(self.grid, MODES))
        points = u[..., np.rint(POINTS * (u.shape[-1] - 1)).astype(int)].T
        named = [("mode", modes), ("point", points)]
        row = {f"{name} {k}": y for name, values in named for k, y in enumerate(values)}
        return row | {f"{name}²": y * y for name, y in row.items()}


@dataclass(frozen=True)
class OwnLaw(Law):
    def posed(self, rngs: Iterable[np.random.Generator]) -> Iterator[tuple[list[Problem], None]]:
        for rng in rngs:
            seed = np.random.SeedSequence(int(rng.integers(2**63)))
            yield [Problem(self.model, self.grid, seed)], None

    def reduce(self, known: None, solutions: list[Array]) -> dict[str, Any]:
        return self.moments(solutions[0][-1, self.levels.window(self.grid)])


@dataclass(frozen=True)
class Kicks(OwnLaw):
    """The wave operator turns the rows of u back into kicks. Their products over a few lags."""

    def reduce(self, known: None, solutions: list[Array]) -> dict[str, Any]:
        modes = self.levels.modes(self.grid, MODES)[_PROBED]
        y = solutions[0][:, self.levels.window(self.grid)] @ modes.T
        turn = np.cos(self.model.speed * self.levels.wavenumbers(MODES)[_PROBED] * self.grid.dt)
        kicks = y[2:] + y[:-2] - 2 * turn * y[1:-1]
        if len(kicks) < 8:
            return {"square": 1.0, "even": 0.0, "odd": 0.0, "far": 0.0}
        near = kicks[1:] * kicks[:-1]
        products = (kicks**2, near[::2], near[1::2], kicks[2:] * kicks[:-2])
        return dict(zip(("square", "even", "odd", "far"), map(np.mean, products), strict=True))


@dataclass(frozen=True)
class BuiltInLaw(Law):
    """Its grid has one step, and a point at every node of the lattice. With `paired`, `triangle`
    runs on the same noise: it shows how much variance a scheme that freezes F on a cell loses."""

    paired: bool = False

    @property
    def values(self) -> int:
        return round(self.grid.nx * self.model.speed * self.grid.dt / self.grid.dx)

    def measure(self, batch: Batch, stop: threading.Event) -> dict[str, Array]:
        window, grid = self.levels.window(self.grid), self.grid
        if not grid.boundary:
            grid = Grid(1, window.stop - window.start, grid.dt, grid.dx, grid.x[window.start])
        cone = cone_of(grid, speed=self.model.speed)
        row: dict[str, Array] = {}
        for scheme, prefix in [(DEFAULT, ""), *[("triangle", "frozen ")] * self.paired]:
            paths = march([self.model], cone, SCHEMES[scheme], batch.count, stream(batch.seeds(0)))
            row |= {prefix + name: y for name, y in self.moments(paths[0][:, -1]).items()}
        return row


def lattice_under(levels: Levels, dx: float) -> Grid:
    """The coarsest grid for `BuiltInLaw` whose points are at most `dx` apart."""
    common = math.gcd(levels.width, levels.height, levels.margin)
    most = max(2, round(dx / levels.step))
    wide = max(n for n in range(2, most + 1, 2) if common % n == 0)
    return levels.grid((levels.height, wide))
