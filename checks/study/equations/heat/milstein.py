"""Milstein's term ½ θ² F F′ (ΔW² − q(x, x) dt), for a noise that has values at points."""

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model
from roughwave.solver.noise.drawing import as_noise
from roughwave.solver.terms.functions import prepared

_CELLS = 2048  # from which q is extrapolated


class Milstein:
    def __init__(self, model: Model, q: Array) -> None:
        self._q, self._theta, self._F = q, model.theta, prepared("F", model.F)

    @staticmethod
    def at(x: Array, model: Model, grid: Grid) -> "Milstein":
        """At points of the grid's interval. A cell's mean lacks a variance of order dx^(2β − 2)."""
        noise = as_noise(model.noise)
        coarse, fine = (
            np.interp(x, cells.x, noise.variances(cells) / (cells.dt * cells.dx**2))
            for cells in (grid.divided(count, "centres") for count in (_CELLS, 2 * _CELLS))
        )
        return Milstein(model, fine + (fine - coarse) / (4 ** (noise.regularity - 1) - 1))

    def __call__(self, u: Array, increments: Array | float, dt: float) -> Array:
        h = 1e-5 * (float(np.abs(u).max()) or 1)
        slope = (self._F(u + h) ** 2 - self._F(u - h) ** 2) / (2 * h)
        return np.asarray(self._theta**2 / 4 * slope * (increments**2 - self._q * dt))
