"""Milstein's term ½ θ² F F′ (ΔW² − q(x, x) dt).

q is the noise's covariance in space, so the term has the mean 0. It stands for the change of F(u)
within one step. Without noise, or with a smooth forcing, the drift −½ θ² F F′ q(x, x) remains.
For a rough noise it grows without bound as the grid is refined.
"""

from dataclasses import dataclass

import numpy as np

from roughwave.checks.study.problem.noise_path import variances_at_points
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.pde import Pde

_CELLS_FOR_Q = 2048  # q is extrapolated from so many cells, and from twice as many
_RELATIVE_DIFFERENCE = 1e-5  # of max |u|: near ε^(1/3), the best step for a central difference


@dataclass(frozen=True)
class Milstein:
    """Milstein's term at some points."""

    pde: Pde
    x: Array  # the points at which u is given
    q: Array  # q(x, x) at those points

    @staticmethod
    def at(x: Array, pde: Pde, grid: Grid) -> "Milstein":
        """The term at points x of the grid's interval.

        The noise's mean over a cell lacks a variance of order dx^(2β − 2). One Richardson step
        adds that.
        """

        def q_on(count: int) -> Array:
            cells = grid.divided(count)
            return variances_at_points(pde.noise, cells, x) / (cells.dt * cells.dx**2)

        coarse = q_on(_CELLS_FOR_Q)
        fine = q_on(2 * _CELLS_FOR_Q)
        ratio_of_errors = 4 ** (pde.noise.regularity - 1)
        return Milstein(pde, x, fine + (fine - coarse) / (ratio_of_errors - 1))

    @staticmethod
    def on_grid(pde: Pde, grid: Grid) -> "Milstein":
        """The term of a scheme on that grid. A rough noise has q only as its mean over a cell."""
        if pde.noise.has_trace:
            return Milstein.at(grid.x, pde, grid)
        variances = variances_at_points(pde.noise, grid, grid.x)
        return Milstein(pde, grid.x, variances / (grid.dt * grid.dx * grid.widths))

    def __call__(self, u: Array, t: float, increments: Array | float, dt: float) -> Array:
        """Give ½ θ² F F′ (ΔW² − q dt) for one step, whose ΔW are the `increments`."""
        size = float(np.abs(u).max()) or 1
        difference = _RELATIVE_DIFFERENCE * size
        slope_of_square = self.pde.F.slope(u, self.x, t, difference, power=2)  # 2 F F′
        return np.asarray(self.pde.theta**2 / 4 * slope_of_square * (increments**2 - self.q * dt))
