"""One noise on the squares, the triangles and the half triangles of a lattice.

On the unit lattice a diagonal cuts each square d in two, rising and falling in turn. With S[d] the
noise's integral over the square, the left half holds S[d]/2 + E[d] and the right half the rest.
A grid's cells are sums of squares, and a triangle is two neighbouring halves. The pair (S, E) is
drawn by a 2 × 2 circulant embedding. It is far from singular for every H, unlike that of the
squares and the triangles themselves, which have the same sum.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import scipy.fft
from scipy.special import binom

from roughwave.solver.model import Array
from roughwave.solver.noise import rectangle_covariance, spectrum_root
from roughwave.solver.normals import fill_normals

_FAR = 8  # the closed forms cancel to noise at far lags; from here on their series are exact
_ORDERS = np.arange(2, 30)
_BLOCK = 1 << 15  # complex values drawn at a time


def excess_covariances(hurst: float, count: int) -> tuple[Array, Array]:
    """Cov(E[0], E[d]) and Cov(E[0], S[d]) for d = 0 … count − 1. The second is odd in d."""
    d, q, k = np.arange(min(count, _FAR), dtype=float), 2 * hurst, _ORDERS
    left, mid, right = (np.abs(d + shift) ** q for shift in (-1, 0, 1))
    low, centre, high = (x * np.abs(x) ** q / (q + 1) for x in (d - 1, d, d + 1))
    terms = binom(q, k) * np.arange(_FAR, count, dtype=float)[:, None] ** (q - k)

    def joined(near: Array, parity: int, weights: Array) -> Array:
        return np.append(near, (terms * np.where(k % 2 == parity, weights, 0)).sum(axis=1)) / 2

    shared = high - low - (left + 2 * mid + right) / 4
    even = joined(shared - mid, 0, 2 / (k + 1) - 0.5)
    odd = joined(shared - (high - low) / 2, 0, 1 / (k + 1) - 0.5)
    cross = joined((right - left) / 2 - (high - 2 * centre + low), 1, 1 - 2 / (k + 1))
    return np.where(np.arange(count) % 2 == 0, even, odd), cross


@lru_cache(maxsize=16)
def _factors(hurst: float, length: int) -> tuple[Array, Array, Array]:
    """At each frequency: the size of S, the multiple of S in E (over i), and the rest of E."""
    own, cross = excess_covariances(hurst, length // 2 + 1)
    root = spectrum_root(rectangle_covariance, hurst, length)
    squares = root[::2] ** 2
    coupling = scipy.fft.fft(np.r_[cross[:-1], 0, -cross[-2:0:-1]]).imag / length
    rest = scipy.fft.fft(np.append(own, own[-2:0:-1])).real / length - coupling**2 / squares
    if not rest.min() > 0:
        raise ArithmeticError(f"the embedding at hurst={hurst} is not positive")
    return root, coupling / squares, np.repeat(np.sqrt(rest), 2)


def cut_squares(
    hurst: float, rows: int, width: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """S and E on `rows` strips of `width` unit squares, a block of strips at a time."""
    length = 2 * scipy.fft.next_fast_len(width, real=True)
    root, coupling, rest = _factors(hurst, length)
    while rows > 0:
        pairs = min((rows + 1) // 2, max(1, _BLOCK // length))
        normals = np.empty((2, pairs, 2 * length))
        fill_normals(rng, root, normals[0])
        fill_normals(rng, rest, normals[1])
        spectra = normals.view(np.complex128)
        spectra[1] += 1j * coupling * spectra[0]
        both = scipy.fft.fft(spectra, overwrite_x=True)[:, :, :width]
        squares, excess = np.concatenate([both.real, both.imag], axis=1)[:, :rows]
        yield squares, excess
        rows -= 2 * pairs


def triangles(squares: Array, excess: Array, walls: bool = False) -> Array:
    """The triangles that are centred on the edges between the squares.

    With `walls`, the half triangles inside the two outer edges come first and last.
    """
    left = squares / 2 + excess
    strips = np.zeros((len(squares), squares.shape[1] + 1))
    strips[:, :-1] = left
    strips[:, 1:] += squares - left
    return strips if walls else strips[:, 1:-1]


def walled_triangles(
    hurst: float, rows: int, width: int, rng: np.random.Generator
) -> Iterator[Array]:
    """`rows` strips between walls that are `width` steps apart, a block of strips at a time."""
    for squares, excess in cut_squares(hurst, rows, width, rng):
        yield triangles(squares, excess, walls=True)
