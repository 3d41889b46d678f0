"""Rough noise by circulant embedding: on a grid, or strip by strip on the lattice of unit step."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
import scipy.fft

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid
from roughwave.solver.noise.normals import fill_normals

Covariance = Callable[[float, int], Array]

# The closed forms cancel to noise at far lags. From here on 14 terms of their series are exact.
_FAR = 8
_ORDERS = np.arange(2, 30, 2)
_BLOCK = 1 << 15  # complex values per FFT call: they stay in the second-level cache
_FFT_ERROR = 1e-13  # of the largest eigenvalue; a negative within this is the FFT's rounding


def rectangle_covariance(hurst: float, count: int) -> Array:
    """γ_H at lags 0 … count − 1: the noise's integrals over unit squares in a row."""
    d, q = np.arange(min(count, _FAR), dtype=float), 2 * hurst
    near = ((d + 1) ** q + np.abs(d - 1) ** q) / 2 - d**q
    return np.append(near, _series(hurst, count, np.ones(_ORDERS.size)))


def triangle_covariance(hurst: float, count: int) -> Array:
    """c at lags 0 … count − 1: the integrals over triangles that point up and down in turn."""
    d, q = np.arange(min(count, _FAR), dtype=float), 2 * hurst

    def mean_power(reach: int) -> Array:  # of |x|^2H over [d − reach, d + reach]
        rise = (d + reach) ** (q + 1) - (d - reach) * np.abs(d - reach) ** q
        return np.asarray(rise / (2 * reach * (q + 1)))

    even = np.append(mean_power(2) - d**q, _series(hurst, count, 2.0**_ORDERS / (_ORDERS + 1)))
    odd = np.append(
        ((d + 1) ** q + np.abs(d - 1) ** q) / 2 - mean_power(1),
        _series(hurst, count, _ORDERS / (_ORDERS + 1)),
    )
    return np.where(np.arange(count) % 2 == 0, even, odd)


def _series(hurst: float, count: int, weights: Array) -> Array:
    """Σ_k weights[k] binom(2H, k) d^(2H − k) over even k ≥ 2, at the far lags d."""
    k = np.arange(_ORDERS[-1])
    binomials = np.cumprod((2 * hurst - k) / (k + 1))[_ORDERS - 1]
    d = np.arange(_FAR, count, dtype=float)
    return np.asarray(d ** (2 * hurst - 2) * np.polyval((binomials * weights)[::-1], d**-2))


@lru_cache(maxsize=256)
def spectrum_root(covariance: Covariance, hurst: float, length: int) -> Array:
    """√(eigenvalue / length) of the embedding, each twice: for a real and an imaginary part."""
    row = covariance(hurst, length // 2 + 1)
    eigenvalues = scipy.fft.fft(np.append(row, row[-2:0:-1])).real
    if eigenvalues.min() < -_FFT_ERROR * eigenvalues.max():
        raise InputError(
            f"At hurst={hurst} the circulant embedding of length {length} has the eigenvalue "
            f"{eigenvalues.min():.3g}, so the noise cannot be drawn exactly. Use another hurst."
        )
    return np.repeat(np.sqrt(np.maximum(eigenvalues, 0) / length), 2)


def _embedding_length(steps: int) -> int:
    return 2 * scipy.fft.next_fast_len(max(2 * steps - 2, 2), real=True)


def strips(
    covariance: Covariance, hurst: float, steps: int, count: int, rng: np.random.Generator
) -> Iterator[Array]:
    """The noise in a light cone of `steps` strips, for `count` paths, from the base upward.

    Strip n has shape (count, 2 (steps − n) − 1), and is overwritten once the next is asked for.
    The real and the imaginary part of one FFT are independent, and give a strip each.
    """
    buffer = np.empty(2 * max(_BLOCK, count * _embedding_length(steps)))
    while steps > 0:
        length = _embedding_length(steps)
        # A block keeps its first length, so it covers only a small part of the cone's height.
        pairs = max(1, min(_BLOCK // (count * length), (steps + 1) // 2, 4 + steps // 32))
        normals = buffer[: 2 * pairs * count * length].reshape(pairs * count, 2 * length)
        fill_normals(rng, spectrum_root(covariance, hurst, length), normals)
        block = scipy.fft.fft(normals.view(np.complex128), overwrite_x=True)
        for pair in block.reshape(pairs, count, length):
            for part in (pair.real, pair.imag)[:steps]:
                yield part[:, : 2 * steps - 1]
                steps -= 1


def fractional_cells(hurst: float, grid: Grid, rng: np.random.Generator) -> Array:
    scale = grid.dt**0.5 * grid.dx**hurst
    if hurst == 0.5 and grid.points == "centres":
        cells = np.empty((grid.nt, grid.nx))
        fill_normals(rng, np.full(grid.nx, scale), cells)
        return cells
    if grid.boundary is None or grid.points != "nodes":
        return _rectangles(hurst, grid.nt, grid.nx, scale, rng)
    cells, start = np.empty((grid.nt, grid.nx)), 0
    for block in walled_rectangles(hurst, grid.nt, grid.intervals, rng):
        if grid.boundary == "periodic":
            block[:, 0] += block[:, -1]
        cells[start : start + len(block)] = scale * block[:, : grid.nx]
        start += len(block)
    return cells


def _rectangles(
    hurst: float, rows: int, width: int, scale: float, rng: np.random.Generator
) -> Array:
    """`scale` times the noise on `rows` strips of `width` unit squares."""
    length = 2 * scipy.fft.next_fast_len(max(width - 1, 2), real=True)
    return draw_cells(spectrum_root(rectangle_covariance, hurst, length) * scale, rows, width, rng)


def draw_cells(root: Array, rows: int, width: int, rng: np.random.Generator) -> Array:
    """The first `width` cells of a ring, from the root of its spectrum as in `spectrum_root`."""
    length = root.size // 2
    cells, most = np.empty((rows, width)), 2 * max(1, _BLOCK // length)
    for start in range(0, rows, most):
        part = cells[start : start + most]
        normals = np.empty(((len(part) + 1) // 2, 2 * length))
        fill_normals(rng, root, normals)
        both = scipy.fft.fft(normals.view(np.complex128), overwrite_x=True)[:, :width]
        part[0::2], part[1::2] = both.real, both.imag[: len(part) // 2]
    return cells


def walled_rectangles(
    hurst: float, rows: int, width: int, rng: np.random.Generator
) -> Iterator[Array]:
    """The noise around the `width` + 1 nodes between two walls, a block of strips at a time.

    The cells are unit squares, but the two at the ends are half as wide.
    """
    most = 2 * max(1, _BLOCK // (4 * width))
    for start in range(0, rows, most):
        halves = _rectangles(hurst, min(most, rows - start), 2 * width, 2**-hurst, rng)
        block = np.zeros((len(halves), width + 1))
        block[:, :-1] = halves[:, 0::2]
        block[:, 1:] += halves[:, 1::2]
        yield block


def require_generator(rng: object) -> None:
    if not isinstance(rng, np.random.Generator):
        raise InputError(f"rng={rng!r} is not a Generator. Use np.random.default_rng(seed).")
