"""What every noise offers. All are white in time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

_SAMPLED_MODES = 64  # in geometric steps. They stand for all modes in a rough sum of the spectrum


class Noise(ABC):
    """A noise. A method that takes a grid, or a width and a step, gives it on that interval."""

    regularity_symbol: ClassVar[str] = "β"  # what messages call `regularity`
    is_set_by_hurst: ClassVar[bool] = False  # whether --hurst chooses it
    is_scale_free: ClassVar[bool] = False  # whether its spectrum is one power of k at every scale

    @property
    @abstractmethod
    def regularity(self) -> float:
        """β, which takes the place of H in every expected order."""

    def regularity_between(self, boundary: str | None) -> float:
        """β on an interval with those ends, which may be less than the noise's own `regularity`."""
        return self.regularity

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

    def smoothed_variance(self, grid: Grid, width: float) -> float:
        """Roughly, the variance in a unit of time of its mean over that width.

        It is the sum of the spectrum over the waves that are longer than the width.
        """
        last = max(2, grid.length / width)
        modes = np.unique(np.rint(np.append(0, np.geomspace(1, last, _SAMPLED_MODES))))
        total = self.spectrum(grid, np.pi / grid.length * modes) @ np.gradient(modes)
        return float(total) / grid.length

    def last_jump(self, grid: Grid) -> float:
        """The wavenumber beyond which its spectrum changes smoothly."""
        return 0.0

    @abstractmethod
    def has_independent_modes(self, grid: Grid) -> bool:
        """Whether its parts in the eigenfunctions of −∂² on the grid's interval are independent.

        A noise of the whole line that is cut off at the ends has correlated ones.
        """

    @property
    def has_trace(self) -> bool:
        """Whether it has values at points, so that its eigenvalues have a finite sum."""
        return self.regularity > 1

    def trace(self, grid: Grid) -> float:
        return math.inf

    def variances(self, grid: Grid) -> Array:
        """The variance of its integral over each cell of a grid of centres."""
        return np.full(grid.nx, self.deviation(grid) ** 2)

    @property
    def description(self) -> str:
        """Which noise it is, apart from H. A baseline stores these words among its settings."""
        return f"one with {self}"

    def marks(self, grid: Grid) -> list[float]:
        """Numbers by which to tell it from another noise of the same regularity."""
        return []

    def remarks(self, grid: Grid) -> list[str]:
        """What the user should know of it on this interval. It raises if there is no such noise."""
        return []
