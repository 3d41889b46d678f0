"""A study's main experiment: every grid on one rough noise, beside the solution on that noise."""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roughwave.checks.designs.levels import Levels
from roughwave.checks.designs.scenarios import Constant
from roughwave.checks.designs.shared_noise import summed
from roughwave.checks.engine.experiments import Batch
from roughwave.checks.engine.grid_solvers import (
    Coefficient,
    GridExperiment,
    GridFunction,
    GridSolver,
    Problem,
    mean_square,
)
from roughwave.checks.engine.lab import Lab
from roughwave.checks.theory.closed_forms import point_covariance, psi
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model
from roughwave.solver.noise import noise
from roughwave.solver.schemes import SCHEMES
from roughwave.solver.squares import cut_squares, triangles
from roughwave.solver.stepping import Front

THETA, WEIGHT = 1.3, 0.85  # of the additive model
LAGS = {"variance": (0, 0), "along": (1, 0), "beside": (1, -1)}  # between two cells


def additive(hurst: float) -> Model:
    return Model(hurst, THETA, Coefficient(WEIGHT), Constant(0.0), Constant(0.0))


def multiplicative(hurst: float) -> Model:
    """Zero data again: their error is of first order, and would steepen the slope."""
    F = Coefficient(0.9, 0.2, 0.5, 1.2, -0.3)
    return Model(hurst, THETA, F, Constant(0.0), Constant(0.0))


def levels(lab: Lab) -> Levels:
    return Levels(lab.courant, lab.pick(5, 6))


def experiment(lab: Lab) -> "RoughPaths":
    return RoughPaths("rough paths", lab.hurst, levels(lab), lab.pick(48, 128))


def cell_sizes(grids: Levels) -> list[int]:
    """Half-heights, in finest dx, of the cells that fit twice into the final time."""
    least, most = grids.courant.numerator, grids.reach(grids.count - 1) // 4
    return [least << k for k in range((most // least).bit_length())]


def yardstick(model: Model, grid: Grid, dW: Array) -> Array:
    """The scheme that a solver is drawn beside: the paper's, at Courant number 1. Its order is H.

    The ends are left at zero, which no point in a window can feel.
    """
    u = np.zeros((grid.nt + 1, grid.nx))
    before = np.zeros(grid.nx)  # all that the level before contributes to the level after
    for n in range(grid.nt):
        half = model.theta / 2 * np.asarray(model.F(u[n])) * dW[n]
        u[n + 1, 1:-1] = u[n, :-2] + u[n, 2:] + (before + half)[1:-1]
        before = half - u[n]
    return u


def _unit_courant(grids: Levels, level: int) -> Grid:
    grid = grids.grid(level)
    return Grid(grids.reach(level), grid.nx, grid.dx, grid.dx, grid.x0)


@dataclass(frozen=True)
class _Truth:
    """Within the finest window."""

    exact: Array  # the additive solution, at times one dx apart
    triangle: Array  # the reference for multiplicative noise, at the final time
    yardsticks: list[Array]  # at the final time, on each level


@dataclass(frozen=True)
class RoughPaths(GridExperiment):
    levels: Levels
    paths: int

    @property
    def replicates(self) -> int:
        return self.paths

    @property
    def values(self) -> int:
        return 2 * sum(grid.nt * grid.nx for grid in self.levels.grids)

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], _Truth]:
        models = additive(self.hurst), multiplicative(self.hurst)
        cells, exact, triangle = self._draw(models, rng)
        problems: list[Problem] = []
        yardsticks: list[Array] = []
        for level, dW, squares in self._coarsened(cells):
            problems[:0] = [Problem(model, self.levels.grid(level), dW) for model in models]
            u = yardstick(models[0], _unit_courant(self.levels, level), squares)
            yardsticks.insert(0, u[-1, self.levels.window(level)].copy())
        return problems, _Truth(exact, triangle, yardsticks)

    def _draw(
        self, models: tuple[Model, Model], rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """The noise on cells of dx/q by dx/2, for a Courant number p/q; and both references."""
        top = self.levels.count - 1
        grid, fine, reach = self.levels.grid(top), self.levels.lattice, self.levels.reach(top)
        window, step = self.levels.window(top), grid.dx / fine
        lead = fine // 2 << top  # the coarsest grid's first cell starts this far left of x0
        first, last = (window.start - reach) * fine, (window.stop - 1 + reach) * fine
        left, scheme = grid.x0 + step * first, SCHEMES["triangle"]
        fronts = [Front(model, left, step, last - first, None, scheme) for model in models]
        tall = fine // self.levels.courant.denominator
        cells = np.zeros((reach * fine // tall, 2 * grid.nx + (1 << top)))
        exact = np.zeros((reach + 1, window.stop - window.start))
        n = 0
        for squares, excess in cut_squares(self.hurst, reach * fine, grid.nx * fine + lead, rng):
            strips = triangles(squares, excess)[:, lead + first : lead + last - 1]
            for halves, strip in zip(summed(squares, (1, fine // 2)), strips, strict=True):
                cells[n // tall] += halves
                n += 1
                for front in fronts:
                    front.advance(strip)
                if n % fine == 0:
                    nodes = fronts[0].u[0, :: fine // 2]
                    exact[n // fine] = nodes[reach - n // fine :][: exact.shape[1]]
        cells *= step ** (self.hurst + 0.5)
        return cells, exact, fronts[1].u[0, :: fine // 2]

    def _coarsened(self, cells: Array) -> Iterator[tuple[int, Array, Array]]:
        """From the finest level down: its noise, and that of the yardstick's grid."""
        p, q = self.levels.courant.as_integer_ratio()
        for level in reversed(range(self.levels.count)):
            start = (1 << level) - 1  # the first half of the cell around x0
            own = cells[:, start : start + 2 * self.levels.grid(level).nx]
            yield level, summed(own, (p, 2)), summed(own, (q, 2))
            if level:
                cells = summed(cells, (2, 2))

    def reduce(self, known: _Truth, solutions: list[Array]) -> dict[str, float]:
        top, t = self.levels.count - 1, self.levels.grid(0).t[-1]
        variance = (THETA * WEIGHT) ** 2 * float(point_covariance(self.hurst, t, t, t, t))
        row: dict[str, float] = {}
        coarser = None
        for level in range(top + 1):
            window, stride = self.levels.window(level), 1 << top - level
            u, v = (solutions[2 * level + k][-1, window] for k in (0, 1))
            exact, reach = known.exact[-1, ::stride], self.levels.reach(level)
            bump = np.hanning(reach + 1) * 2 / reach
            row |= {
                f"error {level}": mean_square(u - exact) / variance,
                f"yardstick {level}": mean_square(known.yardsticks[level] - exact) / variance,
                f"average {level}": mean_square(np.convolve(u - exact, bump, "valid")) / variance,
                f"distance {level}": mean_square(v - known.triangle[::stride]),
            }
            if coarser is not None:
                row[f"difference {level}"] = mean_square(v[::2] - coarser)
            coarser = v
        finest = solutions[2 * top][:, self.levels.window(top)]
        return row | _chessboard(finest) | self._cells(finest, known.exact, variance)

    def _cells(self, u: Array, exact: Array, variance: float) -> dict[str, float]:
        """Mixed increments over cells of half-height k, between the times k and 4k.

        A larger cell later on is the same cell on a finer grid. The exact solution's own
        statistics are taken off, and with them most of the sampling error.
        """
        row: dict[str, float] = {}
        dx = self.levels.grids[-1].dx
        for k in cell_sizes(self.levels):
            side, steps = math.sqrt(2) * k * dx, int(k / self.levels.courant)
            scale = THETA * WEIGHT * math.sqrt(psi(self.hurst, side, side))
            ours, true = (_increments(f, k) / scale for f in (u[steps::steps], exact[k::k]))
            excess = _products(ours, k) - _products(true, k)
            row |= {f"{name} {k}": value for name, value in zip(LAGS, excess, strict=True)}
        return row | {"cell error": mean_square(ours - true) * scale**2 / variance}  # the largest's


def _increments(rows: Array, k: int) -> Array:
    """Over the cells that are centred on the second and the third of four rows, k steps apart."""
    return rows[2:4, k:-k] + rows[:2, k:-k] - rows[1:3, : -2 * k] - rows[1:3, 2 * k :]


def _products(y: Array, k: int) -> Array:
    along = np.mean(y[0, k:] * y[1, :-k] + y[0, :-k] * y[1, k:]) / 2
    beside = np.mean(y[:, 2 * k :] * y[:, : -2 * k])
    return np.array([mean_square(y), along, beside])


def _chessboard(u: Array) -> dict[str, float]:
    """The mean square of the part that changes sign with every step in time and in space."""
    mode = np.diff(np.diff(u[-3:], 2, axis=0), 2, axis=1) / 16
    return {"chessboard": mean_square(mode), "size": mean_square(u[-1])}


@dataclass(frozen=True)
class Timing:
    """Seconds for one additive path on each level: the solver's, and the yardstick's."""

    name: str
    hurst: float
    levels: Levels
    replicates: int = 1
    cost: float = 0

    def batch_size(self, subject: object) -> int:
        return 1

    def design(self) -> list[str]:
        return [repr(self)]

    def measure(self, batch: Batch, stop: threading.Event) -> dict[str, Array]:
        assert isinstance(batch.subject, GridSolver)
        rng, model = next(batch.generators()), additive(self.hurst)
        columns = {}
        for name, solver, grids in (
            ("solver", batch.subject, self.levels.grids),
            (
                "yardstick",
                GridFunction(yardstick),
                [_unit_courant(self.levels, level) for level in range(self.levels.count)],
            ),
        ):
            problems = [Problem(model, grid, noise(self.hurst, grid, rng)) for grid in grids]
            columns[name] = np.array([solver.seconds(problems, stop)])
        return columns
