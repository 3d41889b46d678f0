"""What every noise offers, and the fractional noise of the paper. All are white in time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from roughwave.solver.errors import InputError, hurst_index
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array
from roughwave.solver.noise import fractional_cells, rectangle_covariance, require_generator
from roughwave.solver.normals import Scaled
from roughwave.solver.squares import cut_squares

MOST_OUTPUT_VALUES = 1 << 28  # 2 GiB


class Noise(ABC):
    """A method that takes a grid, or a width and a step, gives the noise on that interval."""

    @property
    @abstractmethod
    def regularity(self) -> float:
        """β, which takes the place of H in every expected order."""

    @abstractmethod
    def on(self, grid: Grid, rng: np.random.Generator) -> Array:
        """Its integrals over the grid's cells."""

    @abstractmethod
    def squares(
        self, rows: int, width: int, step: float, boundary: str | None, rng: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        """Blocks of a lattice's S and E, as in `cut_squares`, in units of √dt · step^β."""

    @abstractmethod
    def deviation(self, grid: Grid) -> float:
        """The standard deviation of its integral over a typical cell of the grid."""

    @abstractmethod
    def gram(self, grid: Grid, shapes: Array) -> Array:
        """The covariances in a unit of time of its integrals against smooth rows of values."""

    @abstractmethod
    def spectrum(self, grid: Grid, k: Array) -> Array:
        """The variance in a unit of time of the modes of wavenumber k. For white noise it is 1."""

    @property
    def has_trace(self) -> bool:
        """Whether it has values at points, so that its eigenvalues have a finite sum."""
        return self.regularity > 1

    def trace(self, grid: Grid) -> float:
        return math.inf

    def variances(self, grid: Grid) -> Array:
        """Of its integral over each cell of a grid of centres."""
        return np.full(grid.nx, self.deviation(grid) ** 2)

    def remarks(self, grid: Grid) -> list[str]:
        """What the user should know of it on this interval. It raises if there is no such noise."""
        return []


@dataclass(frozen=True)
class Fractional(Noise):
    hurst: float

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
        """The constant mode has the variance of the whole interval's noise."""
        H, length = self.hurst, grid.cells * grid.dx
        waves = math.gamma(2 * H + 1) * math.sin(math.pi * H) * np.where(k, k, 1) ** (1 - 2 * H)
        return np.where(k, waves, length ** (2 * H - 1))

    def gram(self, grid: Grid, shapes: Array) -> Array:
        """On half cells, since a wall or the seam of a ring may cut a cell in two."""
        halves = np.repeat(shapes, 2, axis=1)
        if grid.points == "nodes" and grid.boundary:
            halves = halves[:, 1:-1] if grid.on_walls else np.roll(halves, -1, axis=1)
        row = rectangle_covariance(self.hurst, halves.shape[1]) * (grid.dx / 2) ** (2 * self.hurst)
        return np.asarray(halves @ scipy.linalg.matmul_toeplitz(row, halves.T))


def as_noise(given: object) -> Noise:
    """A number is H."""
    return given if isinstance(given, Noise) else Fractional(hurst_index(given))


def noise(hurst: "float | Noise", grid: Grid, rng: np.random.Generator) -> Array:
    """The noise on a grid, exact in law.

    Args:
        hurst: H, in (¼, 1); or a `QWiener` or a `Correlated`.
        grid: The grid.
        rng: The source of randomness.

    Returns:
        dW, of shape (nt, nx). dW[n, j] is the noise's integral over [t_n, t_n+1] × [x_j ± dx/2].
        The rows are independent. For a number H, each is fractional Gaussian noise of variance
        dt · dx^2H, which is the whole line's, restricted to the interval. The cell at a wall is
        half as wide, and with periodic ends cell 0 is the two end pieces together.

    Example:
        >>> grid = rw.Grid(nt=400, nx=500, dt=0.01, dx=0.02)
        >>> dW = rw.noise(0.35, grid, np.random.default_rng(1))
        >>> print(dW.shape, round(dW.var() / (0.01 * 0.02**0.7), 1))
        (400, 500) 1.0
    """
    kind = as_noise(hurst)
    if not isinstance(grid, Grid):
        raise InputError(f"grid={grid!r} is not a roughwave.Grid.")
    require_generator(rng)
    if grid.nt * grid.nx > MOST_OUTPUT_VALUES:
        raise InputError(
            f"This grid has {grid.nt * grid.nx:,} cells, and the limit is {MOST_OUTPUT_VALUES:,}. "
            "Draw a few rows at a time: they are independent."
        )
    dW = kind.on(grid, rng)
    if isinstance(rng, Scaled):  # our normals do not come from its methods
        dW *= rng.spread
    return dW
