"""What the noises share that are given by their eigenvalues or by their covariance.

Each is a line spectrum on a ring, of which the interval is a part. The noise is drawn on the whole
ring by one FFT, and the interval's part is kept. Between walls, a Q-Wiener process is the odd or
the even part of the noise on a ring of twice the length.
"""

from abc import abstractmethod
from collections.abc import Iterator
from functools import lru_cache
from numbers import Real

import numpy as np
import scipy.fft

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, accepts
from roughwave.solver.grid import Grid
from roughwave.solver.noise.base import Noise
from roughwave.solver.noise.embedding import draw_cells
from roughwave.solver.noise.ring import RingSpectrum, ring_factors
from roughwave.solver.noise.squares import draw_squares
from roughwave.solver.terms.calls import Function
from roughwave.solver.terms.formula import read_formula

SMOOTH = 2.0  # a larger regularity changes no order, and is given as this


class Coloured(Noise):
    @abstractmethod
    def ring(self, length: float, boundary: str | None) -> RingSpectrum:
        """Its spectrum for an interval of that length. It raises if there is no such noise."""

    def ring_of(self, grid: Grid) -> RingSpectrum:
        """Its spectrum for a grid's interval. The result is remembered."""
        return _ring(self, length_of(grid), grid.boundary)

    def on(self, grid: Grid, rng: np.random.Generator) -> Array:
        # A cell around a node is drawn as two halves, since an end of the interval cuts one in two.
        parts = 2 if grid.boundary and grid.points != "centres" else 1
        width, step = parts * grid.cells, grid.dx / parts
        mirror, (root, *_) = _factors(self, width, step, grid.boundary)
        drawn = root.size // 2 if mirror else width
        ring = draw_cells(root * (grid.dt * step) ** 0.5, grid.nt, drawn, rng)
        cells = _on_interval(ring, width, mirror)
        if parts == 1:
            return np.ascontiguousarray(cells)
        first, inner, last = cells[:, :1], cells[:, 1:-1:2] + cells[:, 2::2], cells[:, -1:]
        if grid.on_walls:
            return np.hstack([first, inner, last])
        if grid.points == "interior":
            return inner
        return np.hstack([first + last, inner])

    def squares(
        self, rows: int, width: int, step: float, boundary: str | None, rng: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        mirror, (root, coupling, rest) = _factors(self, width, step, boundary)
        unit = step ** (0.5 - self.regularity)
        drawn = coupling.size if mirror else width
        for squares, excess in draw_squares((unit * root, coupling, unit * rest), rows, drawn, rng):
            # A reflection swaps the two halves of a square, so E has the opposite symmetry.
            yield _on_interval(squares, width, mirror), _on_interval(excess, width, -mirror)

    def deviation(self, grid: Grid) -> float:
        _, (root, *_) = _factors(self, 2 * grid.cells, grid.dx / 2, grid.boundary)
        sizes = root[::2]
        two_halves = 2 * np.cos(np.pi * np.arange(sizes.size) / sizes.size)
        return float(np.linalg.norm(two_halves * sizes) * (grid.dt * grid.dx / 2) ** 0.5)

    def variances(self, grid: Grid) -> Array:
        mirror, (root, *_) = _factors(self, grid.cells, grid.dx, grid.boundary)
        covariances = scipy.fft.fft(root[::2] ** 2).real * grid.dt * grid.dx
        if not mirror:
            return np.full(grid.nx, covariances[0])
        # Cell j is 2j + 1 cells from its own image.
        return np.asarray(covariances[0] + mirror * covariances[1::2])

    def spectrum(self, grid: Grid, k: Array) -> Array:
        ring = self.ring_of(grid)
        return ring.weights(np.rint(k * ring.turns * length_of(grid) / (2 * np.pi)))

    def last_jump(self, grid: Grid) -> float:
        ring = self.ring_of(grid)
        return 2 * np.pi * ring.last_jump / (ring.turns * length_of(grid))

    def has_independent_modes(self, grid: Grid) -> bool:
        ring = self.ring_of(grid)
        return ring.turns == 1 or ring.mirror != 0

    def gram(self, grid: Grid, shapes: Array) -> Array:
        ring = self.ring_of(grid)
        size = ring.turns * grid.cells
        m = np.arange(size // 2 + 1.0)
        waves = scipy.fft.rfft(shapes * grid.widths, size)
        waves *= np.exp(-2j * np.pi * m * (grid.x0 - grid.left) / (size * grid.dx))
        lines = np.where(m == 0, 1, 2)  # each m > 0 stands for −m too
        waves *= np.sqrt(ring.weights(m) * lines / (size * grid.dx))
        parts = {-1: [2**0.5 * waves.imag], 0: [waves.real, waves.imag], 1: [2**0.5 * waves.real]}
        return np.asarray(sum(part @ part.T for part in parts[ring.mirror]))

    def marks(self, grid: Grid) -> list[float]:
        """Sums of its weights, by which to tell it from another noise."""
        weights = self.ring_of(grid).weights(np.arange(256.0))
        return [float(weights @ np.arange(1.0, 257) ** power) for power in (-1, 0, 0.5)]

    def remarks(self, grid: Grid) -> list[str]:
        self.ring_of(grid)
        return []


def length_of(grid: Grid) -> float:
    """The length of a grid's interval."""
    return _rounded(grid.length)


def as_function(name: str, given: object, variable: str) -> Function:
    """A number, a formula or a function, as a function."""
    if isinstance(given, str | Real):
        return read_formula(name, str(given), variable)
    if not (callable(given) and accepts(given, 1)):
        raise InputError(f"{name}={given!r} is not a formula or a function of {variable} alone.")
    return given


def as_text(function: object, variable: str) -> str:
    """A formula's text, or a function's name."""
    name = getattr(function, "__name__", "")
    return getattr(function, "text", f"{name if name.isidentifier() else 'a function'}({variable})")


def _rounded(length: float) -> float:
    """Drop the last digits of a length, so that all grids on one interval share their ring."""
    return float(f"{length:.12g}")


def _on_interval(ring: Array, width: int, mirror: int) -> Array:
    """The interval's cells from the ring's. With a `mirror`, each is joined with its image."""
    if not mirror:
        return ring
    return np.asarray((ring[:, :width] + mirror * ring[:, : width - 1 : -1]) / 2**0.5)


@lru_cache(maxsize=16)
def _ring(noise: Coloured, length: float, boundary: str | None) -> RingSpectrum:
    return noise.ring(length, boundary)


@lru_cache(maxsize=64)
def _factors(
    noise: Coloured, width: int, step: float, boundary: str | None
) -> tuple[int, tuple[Array, Array, Array]]:
    """The ring's mirror, and its factors on unit squares.

    The noise on a square of the lattice is √(dt · step) times as large.
    """
    ring = _ring(noise, _rounded(width * step), boundary)
    return ring.mirror, ring_factors(ring.weights, ring.turns * width, ring.last_jump)
