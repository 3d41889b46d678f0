"""The paper's law of mixed increments, and the paper's scheme, to set beside a solver.

Both hold on the whole line, with additive noise. A *cell* is a square whose sides are
characteristics. With the centre (t, x) and the half-height k, its mixed increment is

    u(t + k, x) + u(t − k, x) − u(t, x − k) − u(t, x + k).

That is Gaussian, with the variance θ² F² Ψ_H. Its covariances with its neighbours are known too.
A solver shows them only on cells of several steps, and this module finds out how many it needs.
Nothing here affects a verdict.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roughwave.checks.engine.results import Table
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.results.errors import with_interval
from roughwave.checks.theory.closed_forms import increment_covariance, psi
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model

_LAGS = ((0, 0), (1, 0), (1, -1))  # between two cells: none, along a characteristic, side by side
_MOMENT_TOLERANCE = 0.05  # of Ψ_H, by which a variance or a covariance may be off
_STANDARD_ERRORS = 2  # of a 95% interval


@dataclass(frozen=True)
class PapersLaw:
    """The `ExactLaw` of the default problem with additive noise."""

    hurst: float
    amplitude: float  # θ F
    ladder: Ladder

    label = "the paper's scheme"

    @property
    def scheme_ladder(self) -> Ladder:
        """The study's grids, but with dt = dx."""
        return replace(self.ladder, strides=tuple((dx, dx) for _, dx in self.ladder.strides))

    @staticmethod
    def scheme(model: Model, grid: Grid, dW: Array) -> Array:
        """The paper's scheme from zero data. It needs the Courant number 1, and has the order H.

            u[n+1, j] = u[n, j−1] + u[n, j+1] − u[n−1, j] + (g[n, j] + g[n−1, j]) / 2,

        where g = θ F(u) dW. The two ends stay at 0, which no point in a window can feel.
        """
        pde, x = model.pde, grid.x
        u = np.zeros((grid.nt + 1, grid.nx))
        from_level_before = np.zeros(grid.nx)
        for n in range(grid.nt):
            half_of_g = pde.theta / 2 * pde.F(u[n], x, n * grid.dt) * dW[n]
            u[n + 1, 1:-1] = u[n, :-2] + u[n, 2:] + (from_level_before + half_of_g)[1:-1]
            from_level_before = half_of_g - u[n]
        return u

    @property
    def _sizes(self) -> list[int]:
        """The half-heights of the cells, in the finest dx. Each is twice the one before.

        The smallest is a whole number of the finest dt. The largest fits twice into the final time.
        """
        dt, dx = self.ladder.strides[-1]
        least = dt // math.gcd(dt, dx)
        most = self.ladder.height // dx // 4
        count = (most // least).bit_length()
        return [least * 2**doublings for doublings in range(count)]

    @property
    def levels(self) -> list[int]:
        """The lattice's levels with corners of cells: the times k, 2k, 3k and 4k of each size k."""
        _, dx = self.ladder.strides[-1]
        return [n * k * dx for k in self._sizes for n in (1, 2, 3, 4)]

    def excess(self, u: Array, exact: Array) -> list[float]:
        """The moments of the solver's mixed increments, less those of the exact solution's.

        `u` has all rows of the finest grid, and `exact` those at `levels`. The result has a number
        for each size and each lag. Taking off the exact solution's own moments removes most of the
        sampling error. A larger cell at a later time has the law of the same cell on a finer grid.
        """
        dt, _ = self.ladder.strides[-1]
        solver_rows = np.split(u[np.array(self.levels) // dt], len(self._sizes))
        exact_rows = np.split(exact, len(self._sizes))
        found = []
        for k, of_solver, of_exact in zip(self._sizes, solver_rows, exact_rows, strict=True):
            found += (self._moments(k, of_solver) - self._moments(k, of_exact)).tolist()
        return found

    def _moments(self, k: int, rows: Array) -> Array:
        """The mean product of two mixed increments at each of `_LAGS`, over θ² F² Ψ_H.

        `rows` has u at the times k, 2k, 3k and 4k. So the cells have their centres at 2k and 3k.
        """
        top = rows[2:, k:-k]
        bottom = rows[:2, k:-k]
        left = rows[1:3, : -2 * k]
        right = rows[1:3, 2 * k :]
        _, dx = self.ladder.strides[-1]
        side = math.sqrt(2) * k * dx * self.ladder.step
        deviation = self.amplitude * math.sqrt(psi(self.hurst, side, side))
        increments = (top + bottom - left - right) / deviation

        earlier, later = increments
        squares = increments * increments
        along_characteristics = (earlier[k:] * later[:-k] + earlier[:-k] * later[k:]) / 2
        side_by_side = increments[:, 2 * k :] * increments[:, : -2 * k]
        return np.array([squares.mean(), along_characteristics.mean(), side_by_side.mean()])

    def report(self, excess: Sequence[Observed]) -> tuple[Table, str]:
        """Say how many steps a cell needs to show the paper's Proposition 3.2 and equation 4.3."""
        hurst = self.hurst
        theory = [increment_covariance(hurst, 1, 1, *lag) / psi(hurst, 1, 1) for lag in _LAGS]
        in_turn = iter(excess)
        moments = {k: [next(in_turn) + true for true in theory] for k in self._sizes}

        rows = [[str(k), *map(with_interval, of_size)] for k, of_size in moments.items()]
        table = Table(
            "Mixed increments over Ψ_H, with 95% intervals",
            ["steps", "variance", "covariance along a characteristic", "side by side"],
            [*rows, ["exact", *(f"{value:.3f}" for value in theory)]],
        )
        return table, self._in_words(_least_size(moments, theory))

    def _in_words(self, least_size: int | None) -> str:
        """Say that a cell needs that size, or for None that no size was enough."""
        caveat = ""
        if least_size is None:
            steps = f"more than {self._sizes[-1]} steps"
            caveat = "; no larger cell was tried"
        elif least_size == 1:
            steps = "1 step"
        else:
            steps = f"{least_size} steps"
        signs = "negative covariances" if self.hurst < 0.5 else "the solution's covariances"
        return (
            f"For a variance within {_MOMENT_TOLERANCE:.0%} of Ψ_H and {signs}, a cell needs "
            f"{steps} of dx from its centre to a corner{caveat}."
        )


def _least_size(moments: dict[int, list[Observed]], theory: list[float]) -> int | None:
    """The least size of a cell that clearly shows the law, while no larger one clearly fails to."""
    for size, of_size in moments.items():
        if not _shows_law(of_size, theory, _STANDARD_ERRORS):
            continue
        of_larger_sizes = [moments[k] for k in moments if k > size]
        if all(_shows_law(each, theory, -_STANDARD_ERRORS) for each in of_larger_sizes):
            return size
    return None


def _shows_law(moments: list[Observed], theory: list[float], spare: float) -> bool:
    """Whether the moments of one size agree with theory, with `spare` standard errors to spare.

    A covariance that is negative in theory need only be negative. From H = ½ up, none is.
    """

    def agrees(moment: Observed, true: float) -> bool:
        if true < 0:
            return moment.value + spare * moment.error < 0
        return abs(moment.value - true) + spare * moment.error <= _MOMENT_TOLERANCE

    return all(agrees(moment, true) for moment, true in zip(moments, theory, strict=True))
