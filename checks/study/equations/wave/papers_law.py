"""On the whole line with additive noise, u has the paper's law. So a solver can be set beside the
paper's scheme, and beside its mixed increments."""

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
_CELL_TOLERANCE = 0.05


@dataclass(frozen=True)
class PapersLaw:
    hurst: float
    amplitude: float  # θ F
    ladder: Ladder

    label = "the paper's scheme"

    @property
    def scheme_ladder(self) -> Ladder:
        return replace(self.ladder, strides=tuple((dx, dx) for _, dx in self.ladder.strides))

    @staticmethod
    def scheme(model: Model, grid: Grid, dW: Array) -> Array:
        """At Courant number 1, where its order is H. No point in a window can feel its ends."""
        pde, x, u = model.pde, grid.x, np.zeros((grid.nt + 1, grid.nx))
        before = np.zeros(grid.nx)  # all that the level before contributes to the level after
        for n in range(grid.nt):
            half = pde.theta / 2 * pde.F(u[n], x, n * grid.dt) * dW[n]
            u[n + 1, 1:-1] = u[n, :-2] + u[n, 2:] + (before + half)[1:-1]
            before = half - u[n]
        return u

    @property
    def _sizes(self) -> list[int]:
        """Half-heights, in finest dx, of the cells that fit twice into the final time."""
        dt, dx = self.ladder.strides[-1]
        least, most = dt // math.gcd(dt, dx), self.ladder.height // dx // 4
        return [least << k for k in range((most // least).bit_length())]

    @property
    def levels(self) -> list[int]:
        """Of the lattice, on which the cells have their corners."""
        return [n * k * self.ladder.strides[-1][1] for k in self._sizes for n in (1, 2, 3, 4)]

    def excess(self, u: Array, exact: Array) -> list[float]:
        """Products of mixed increments over cells of half-height k, between the times k and 4k. `u`
        has all rows of the finest grid, and `exact` those at `levels`.

        A larger cell later on is the same cell on a finer grid. The exact solution's own products
        are taken off, and with them most of the sampling error.
        """
        (dt, dx), found = self.ladder.strides[-1], []
        both = np.array([u[np.array(self.levels) // dt], exact])
        for k, rows in zip(self._sizes, np.split(both, len(self._sizes), axis=1), strict=True):
            side = math.sqrt(2) * k * dx * self.ladder.step
            y = (
                rows[:, 2:, k:-k]
                + rows[:, :2, k:-k]
                - rows[:, 1:3, : -2 * k]
                - rows[:, 1:3, 2 * k :]
            )
            y /= self.amplitude * math.sqrt(psi(self.hurst, side, side))
            along = (y[:, 0, k:] * y[:, 1, :-k] + y[:, 0, :-k] * y[:, 1, k:]) / 2
            for product in (y * y, along, y[..., 2 * k :] * y[..., : -2 * k]):
                found.append(float(product[0].mean() - product[1].mean()))
        return found

    def report(self, excess: Sequence[Observed]) -> tuple[Table, str]:
        """How many steps a cell needs for Proposition 3.2 and equation 4.3."""
        hurst, sizes, values = self.hurst, self._sizes, iter(excess)
        theory = [increment_covariance(hurst, 1, 1, *lag) / psi(hurst, 1, 1) for lag in _LAGS]
        found = {k: [next(values) + true for true in theory] for k in sizes}

        def holds(k: int, margin: float) -> bool:
            """With `margin` standard errors to spare. From H = ½ up no covariance is negative."""
            return all(
                value.value + margin * value.error < 0
                if true < 0
                else abs(value.value - true) + margin * value.error <= _CELL_TOLERANCE
                for value, true in zip(found[k], theory, strict=True)
            )

        good = [k for k in sizes if holds(k, 2) and all(holds(n, -2) for n in sizes if n > k)]
        needs = f"{good[0]} step{'s' * (good[0] > 1)}" if good else f"more than {sizes[-1]} steps"
        signs = "negative covariances" if hurst < 0.5 else "the solution's covariances"
        rows = [[str(k), *map(with_interval, found[k])] for k in sizes]
        table = Table(
            "Mixed increments over Ψ_H, with 95% intervals",
            ["steps", "variance", "covariance along a characteristic", "side by side"],
            [*rows, ["exact", *(f"{value:.3f}" for value in theory)]],
        )
        return table, (
            f"For a variance within 5% of Ψ_H and {signs}, a cell needs {needs} of dx from its "
            f"centre to a corner{'; no larger cell was tried' * (not good)}."
        )
