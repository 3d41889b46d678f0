"""A study's small experiments on the contract, stability and linearity of a grid solver."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from roughwave.checks.designs.study.plain import leapfrog
from roughwave.checks.engine.grid_solvers import GridExperiment, Problem, mean_square
from roughwave.checks.engine.study import Levels
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model
from roughwave.solver.noise import noise

READINGS: dict[str, Callable[[Array], Array]] = {
    "as given": lambda dW: dW,
    "by columns": lambda dW: dW.reshape(dW.shape[::-1]).T,
    "into rows": lambda dW: dW.T.reshape(dW.shape),
    "mirrored": lambda dW: dW[:, ::-1],
    "backwards": lambda dW: dW[::-1],
}


@dataclass(frozen=True)
class Calls(GridExperiment):
    """Some calls in one process, each with the noise of a number. Its sample is their solutions."""

    calls: tuple[tuple[Model, Grid, int], ...]
    own_noise: bool = False
    fresh: bool = False  # the solver has not been called in that process before

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], None]:
        problems = [
            Problem(
                model,
                grid,
                np.random.SeedSequence(k) if self.own_noise else numbered(model, grid, k),
            )
            for model, grid, k in self.calls
        ]
        return problems, None

    def reduce(self, known: None, solutions: list[Array]) -> dict[str, Array]:
        return {str(index): u for index, u in enumerate(solutions)}


def numbered(model: Model, grid: Grid, number: int) -> Array:
    return noise(model.hurst, grid, np.random.default_rng(number))


def likeness(model: Model, grid: Grid, change: Array) -> dict[str, float]:
    """For each way to read dW: the correlation of a right scheme's final u with the solver's.

    `change` is the solver's u on noise 0, less that on noise 1. Short waves are taken out, since
    right schemes differ in them.
    """
    noises = [numbered(model, grid, number) for number in (0, 1)]
    dW = np.stack([read(each) for each in noises for read in READINGS.values()], axis=1)
    first, other = np.split(leapfrog(model, grid, dW, dW.shape[1])[:, -1], 2)
    smooth = np.diff(gaussian_filter1d(np.vstack([change, first - other]), 3.0))
    return dict(zip(READINGS, np.corrcoef(smooth)[0, 1:], strict=True))


@dataclass(frozen=True)
class Growth(GridExperiment):
    """How much the shortest waves grow over the second half of a run, on some grids.

    A declared problem has data, and may have no rows but the last. There the second half is run
    again, without the first half's noise.
    """

    levels: Levels
    model: Model
    chosen: tuple[Grid, ...]
    declared: bool

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], list[float]]:
        problems, least = [], []  # a solver that is too quiet at first is not unstable
        for grid in self.chosen:
            dW, half = noise(self.hurst, grid, rng), (grid.nt + 1) // 2
            problems.append(Problem(self.model, grid, dW))
            if self.declared:
                problems.append(
                    Problem(self.model, grid, dW * (np.arange(grid.nt) >= half)[:, None])
                )
                least.append(self._roughness(grid, leapfrog(self.model, grid, dW)[0, -1]))
            else:
                least.append(np.sqrt(grid.t[half]) * grid.dx**self.hurst / 2)
        return problems, least

    def _roughness(self, grid: Grid, row: Array) -> float:
        return float(np.abs(np.diff(row[self.levels.window(grid)], 2)).mean())

    def reduce(self, known: list[float], solutions: list[Array]) -> dict[str, Array]:
        growth, answers = [], iter(solutions)
        for grid, least in zip(self.chosen, known, strict=True):
            u = next(answers)
            middle = self._roughness(
                grid, next(answers)[-1] if self.declared else u[(grid.nt + 1) // 2]
            )
            if self.declared:  # rough data grow in both runs
                middle = min(middle, grid.nt * least)
            growth.append(self._roughness(grid, u[-1]) / max(middle, least))
        return {"growth": np.array(growth)}


@dataclass(frozen=True)
class Superposition(GridExperiment):
    """With additive noise, u(a·dW + g) against a·u(dW) + u(g), for a smooth g. With data, u(0) is
    taken off each."""

    levels: Levels
    model: Model
    chosen: tuple[int, ...]
    paths: int
    declared: bool
    factor: float = -0.6  # a, under 1: a solver never gets a noise larger than the equation's

    @property
    def replicates(self) -> int:
        return self.paths

    @property
    def values(self) -> int:
        return 3 * sum(grid.nt * grid.nx for grid in self._grids)

    @property
    def _grids(self) -> list[Grid]:
        return [self.levels.grids[level] for level in self.chosen]

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], None]:
        levels, problems = self.levels, []
        for grid in self._grids:
            rough = noise(self.hurst, grid, rng)
            t, x, size = grid.t[:-1, None], grid.x, 3.0
            if self.declared:  # the same bump, stretched over this domain
                t, x = t / levels.time / 2, (x - levels.left) / levels.length * 3 - 1.25
                size *= levels.length ** (self.hurst - 1) / levels.time**0.5
            smooth = size * np.cos(3 * t) * np.exp(-(((x - 0.2) / 0.35) ** 2)) * grid.dt * grid.dx
            inputs = [self.factor * rough + smooth, rough, smooth, *[0 * rough] * self.declared]
            problems += [Problem(self.model, grid, dW) for dW in inputs]
        return problems, None

    def reduce(self, known: None, solutions: list[Array]) -> dict[str, float]:
        row, answers = {}, iter(solutions)
        for level, grid in zip(self.chosen, self._grids, strict=True):
            window = self.levels.window(grid)
            both, rough, smooth = (next(answers)[:, window] for _ in range(3))
            quiet = next(answers)[:, window] if self.declared else 0
            row[f"defect {level}"] = mean_square(both - self.factor * (rough - quiet) - smooth)
            row[f"size {level}"] = mean_square(both)
        return row
