"""The paper's noise, which is fractional in space: E W(t, x)² = t |x|^2H."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.noise.base import Noise
from roughwave.solver.noise.embedding import fractional_cells, rectangle_covariance
from roughwave.solver.noise.squares import cut_squares


@dataclass(frozen=True)
class Fractional(Noise):
    hurst: float

    regularity_symbol = "H"
    is_set_by_hurst = True
    is_scale_free = True

    @property
    def description(self) -> str:
        return "fractional"

    @property
    def regularity(self) -> float:
        return self.hurst

    def on(self, grid: Grid, rng: np.random.Generator) -> Array:
        return fractional_cells(self.hurst, grid, rng)

    def squares(
        self, rows: int, width: int, step: float, boundary: str | None, rng: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        return cut_squares(self.hurst, rows, width, rng)

    def deviation(self, grid: Grid) -> float:
        return float(grid.dt**0.5 * grid.dx**self.hurst)

    def spectrum(self, grid: Grid, k: Array) -> Array:
        """Γ(2H + 1) sin(πH) k^(1 − 2H). The constant mode has L^(2H − 1), for the length L."""
        H, length = self.hurst, grid.length
        waves = math.gamma(2 * H + 1) * math.sin(math.pi * H) * np.where(k, k, 1) ** (1 - 2 * H)
        return np.where(k, waves, length ** (2 * H - 1))

    def has_independent_modes(self, grid: Grid) -> bool:
        return self.hurst == 0.5

    def gram(self, grid: Grid, shapes: Array) -> Array:
        """Sum the covariances over half cells, since a wall or a ring's seam may halve a cell."""
        halves = np.repeat(shapes, 2, axis=1)
        if grid.points == "nodes" and grid.boundary:
            halves = halves[:, 1:-1] if grid.on_walls else np.roll(halves, -1, axis=1)
        row = rectangle_covariance(self.hurst, halves.shape[1]) * (grid.dx / 2) ** (2 * self.hurst)
        return np.asarray(halves @ scipy.linalg.matmul_toeplitz(row, halves.T))
