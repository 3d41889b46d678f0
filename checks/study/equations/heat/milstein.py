"""Milstein's term ½ θ² F F′ (ΔW² − q(x, x) dt), for a noise that has values at points."""

from dataclasses import dataclass

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.pde import Pde

_CELLS = 2048  # from which q is extrapolated


@dataclass(frozen=True)
class Milstein:
    pde: Pde
    x: Array  # the points at which u is given
    q: Array  # q(x, x) at those points

    @staticmethod
    def at(x: Array, pde: Pde, grid: Grid) -> "Milstein":
        """The term at points x of the grid's interval.

        The noise's mean over a cell lacks a variance of order dx^(2β − 2). One Richardson step
        adds that.
        """
        noise = pde.noise
        coarse, fine = (
            np.interp(x, cells.x, noise.variances(cells) / (cells.dt * cells.dx**2))
            for cells in (grid.divided(count, "centres") for count in (_CELLS, 2 * _CELLS))
        )
        return Milstein(pde, x, fine + (fine - coarse) / (4 ** (noise.regularity - 1) - 1))

    def __call__(self, u: Array, t: float, increments: Array | float, dt: float) -> Array:
        reach = 1e-5 * (float(np.abs(u).max()) or 1)
        slope_of_square = self.pde.F.slope(u, self.x, t, reach, power=2)  # 2 F F′
        return np.asarray(self.pde.theta**2 / 4 * slope_of_square * (increments**2 - self.q * dt))
