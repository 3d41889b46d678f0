"""What the default problems add to the main experiment. Their additive solution has the paper's
law, so a solver is also set beside the paper's scheme and the paper's mixed increments."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.designs.study.problems import THETA, WEIGHT
from roughwave.checks.designs.study.reference import NoiseCells
from roughwave.checks.designs.study.rough_paths import RoughPaths
from roughwave.checks.engine.experiments import Batch
from roughwave.checks.engine.grid_solvers import (
    GridExperiment,
    GridFunction,
    GridSolver,
    Problem,
    mean_square,
)
from roughwave.checks.engine.study import Levels
from roughwave.checks.theory.closed_forms import point_covariance, psi
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model
from roughwave.solver.noise import noise

LAGS = {"variance": (0, 0), "along": (1, 0), "beside": (1, -1)}  # between two cells


def variance(hurst: float, t: float) -> float:
    """Of the additive model's u."""
    return (THETA * WEIGHT) ** 2 * float(point_covariance(hurst, *np.full(4, t)))


def cell_sizes(levels: Levels) -> list[int]:
    """Half-heights, in finest dx, of the cells that fit twice into the final time."""
    tall, wide = levels.strides[-1]
    least, most = tall // math.gcd(tall, wide), levels.height // wide // 4
    return [least << k for k in range((most // least).bit_length())]


def papers_scheme(model: Model, grid: Grid, dW: Array) -> Array:
    """At Courant number 1, where its order is H. No point in a window can feel its ends."""
    u = np.zeros((grid.nt + 1, grid.nx))
    before = np.zeros(grid.nx)  # all that the level before contributes to the level after
    for n in range(grid.nt):
        half = model.theta / 2 * np.asarray(model.F(u[n])) * dW[n]
        u[n + 1, 1:-1] = u[n, :-2] + u[n, 2:] + (before + half)[1:-1]
        before = half - u[n]
    return u


def at_unit_courant(levels: Levels) -> Levels:
    return replace(levels, strides=tuple((wide, wide) for _, wide in levels.strides))


@dataclass(frozen=True)
class DefaultPaths(RoughPaths):
    """Its first model is the additive one."""

    @property
    def times(self) -> Sequence[int]:
        sizes, wide = cell_sizes(self.levels), self.levels.strides[-1][1]
        return sorted({*super().times, *(n * k * wide for k in sizes for n in (1, 2, 3, 4))})

    def facts(self, cells: NoiseCells) -> list[Array]:
        square = at_unit_courant(self.levels)
        return [
            papers_scheme(self.models[0], grid, cells.on(strides))[-1, square.window(grid)].copy()
            for strides, grid in zip(square.strides, square.grids, strict=True)
        ]

    def reduce(self, known: Any, solutions: list[Array]) -> dict[str, float]:
        levels, (exact, _), row = self.levels, known[0], super().reduce(known, solutions)
        for level, (grid, theirs) in enumerate(zip(levels.grids, known[1], strict=True)):
            final, reach = exact[-1, :: 1 << levels.top - level], round(levels.time / grid.dx)
            error = solutions[2 * level][-1, levels.window(grid)] - final
            bump = np.hanning(reach + 1) * 2 / reach
            row[f"paper 0 {level}"] = mean_square(theirs - final)
            row[f"average 0 {level}"] = mean_square(np.convolve(error, bump, "valid"))
        return row | self._cells(solutions[-2][:, levels.window(grid)], exact)

    def _cells(self, u: Array, exact: Array) -> dict[str, float]:
        """Mixed increments over cells of half-height k, between the times k and 4k.

        A larger cell later on is the same cell on a finer grid. The exact solution's own
        statistics are taken off, and with them most of the sampling error.
        """
        row: dict[str, float] = {}
        (tall, wide), times = self.levels.strides[-1], self.times
        for k in cell_sizes(self.levels):
            side, heights = math.sqrt(2) * k * wide * self.levels.step, k * wide * np.arange(1, 5)
            scale = THETA * WEIGHT * math.sqrt(psi(self.hurst, side, side))
            rows = u[heights // tall], exact[np.searchsorted(times, heights)]
            ours, true = (_increments(each, k) / scale for each in rows)
            excess = _products(ours, k) - _products(true, k)
            row |= {f"{name} {k}": value for name, value in zip(LAGS, excess, strict=True)}
        return row | {"cell error": mean_square(ours - true) * scale**2}  # the largest's


def _increments(rows: Array, k: int) -> Array:
    """Over the cells that are centred on the second and the third of four rows, k steps apart."""
    return rows[2:4, k:-k] + rows[:2, k:-k] - rows[1:3, : -2 * k] - rows[1:3, 2 * k :]


def _products(y: Array, k: int) -> Array:
    along = np.mean(y[0, k:] * y[1, :-k] + y[0, :-k] * y[1, k:]) / 2
    beside = np.mean(y[:, 2 * k :] * y[:, : -2 * k])
    return np.array([mean_square(y), along, beside])


@dataclass(frozen=True)
class Timing(GridExperiment):
    """Seconds for one path on each level: the solver's, or those of the paper's scheme."""

    levels: Levels
    model: Model
    of_the_paper: bool = False

    def measure(self, batch: Batch, stop: threading.Event) -> dict[str, Array]:
        solver = GridFunction(papers_scheme) if self.of_the_paper else batch.subject
        assert isinstance(solver, GridSolver)
        rng, grids = next(batch.generators()), self.levels.grids
        problems = [Problem(self.model, grid, noise(self.hurst, grid, rng)) for grid in grids]
        return {"seconds": np.array([solver.seconds(problems, stop)])}
