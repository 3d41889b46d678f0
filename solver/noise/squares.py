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

from roughwave.solver.arrays import Array
from roughwave.solver.jit import jit
from roughwave.solver.noise.embedding import rectangle_covariance, spectrum_root
from roughwave.solver.noise.normals import fill_normals

_FAR = 8  # the closed forms cancel to noise at far lags; from here on their series are exact
_ORDERS = np.arange(2, 30)
_BLOCK = 1 << 15  # complex values drawn at a time


def excess_covariances(hurst: float, count: int) -> tuple[Array, Array]:
    """Cov(E[0], E[d]) and Cov(E[0], S[d]) for d = 0 … count − 1. The second is odd in d."""
    d, q, k = np.arange(min(count, _FAR), dtype=float), 2 * hurst, _ORDERS
    left, mid, right = (np.abs(d + shift) ** q for shift in (-1, 0, 1))
    low, centre, high = (x * np.abs(x) ** q / (q + 1) for x in (d - 1, d, d + 1))
    far = np.arange(_FAR, count, dtype=float)

    def joined(near: Array, parity: int, weights: Array) -> Array:
        terms = binom(q, k) * np.where(k % 2 == parity, weights, 0)
        return np.append(near, far ** (q - k[0]) * np.polyval(terms[::-1], 1 / far)) / 2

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
    return draw_squares(_factors(hurst, length), rows, width, rng)


def draw_squares(
    factors: tuple[Array, Array, Array], rows: int, width: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """The first `width` squares of a ring that has those `factors`."""
    (root, coupling, rest), length = factors, factors[1].size
    most = min((rows + 1) // 2, max(1, _BLOCK // length))
    buffer = np.empty((2, most, 2 * length))
    while rows > 0:
        pairs = min((rows + 1) // 2, most)
        normals = buffer[:, :pairs]
        fill_normals(rng, root, normals[0])
        fill_normals(rng, rest, normals[1])
        _couple(normals[0], coupling, normals[1])
        both = scipy.fft.fft(normals.view(np.complex128), overwrite_x=True)[:, :, :width]
        squares, excess = np.concatenate([both.real, both.imag], axis=1)[:, :rows]
        yield squares, excess
        rows -= 2 * pairs


@jit
def _couple(squares: Array, coupling: Array, excess: Array) -> None:
    """excess += i · coupling · squares, for spectra with real and imaginary parts in turn."""
    for r in range(squares.shape[0]):
        for k in range(coupling.size):
            excess[r, 2 * k] -= coupling[k] * squares[r, 2 * k + 1]
            excess[r, 2 * k + 1] += coupling[k] * squares[r, 2 * k]


def triangles(squares: Array, excess: Array, walls: bool = False) -> Array:
    """The triangles that are centred on the edges between the squares.

    With `walls`, the half triangles inside the two outer edges come first and last.
    """
    if squares.shape != excess.shape:
        raise ValueError(f"S has the shape {squares.shape}, and E has {excess.shape}")
    strips = np.empty((len(squares), squares.shape[1] + 1))
    _join_halves(squares, excess, strips)
    return strips if walls else strips[:, 1:-1]


@jit
def _join_halves(squares: Array, excess: Array, strips: Array) -> None:
    last = squares.shape[1] - 1
    for r in range(squares.shape[0]):
        strips[r, 0] = squares[r, 0] / 2 + excess[r, 0]
        for d in range(last):
            mean = (squares[r, d] + squares[r, d + 1]) / 2
            strips[r, d + 1] = mean + (excess[r, d + 1] - excess[r, d])
        strips[r, last + 1] = squares[r, last] / 2 - excess[r, last]


@lru_cache(maxsize=16)
def _wall_factors(hurst: float, width: int) -> tuple[Array, Array, Array]:
    """The size of the triangles T at each frequency, and the law of the halves given T.

    T[d] = L[d] + R[d − 1] for the left and the right halves of the squares. The halves at the
    walls are L[0] and T[width] − L[width]. Each is a weighted sum of the whole ring of T, plus a
    rest that is independent of T. The last result is a square root of the rests' covariance.
    """
    length = 2 * scipy.fft.next_fast_len(width, real=True)
    root, coupling, rest = _factors(hurst, length)
    sizes, back = np.array([root[::2], rest[::2]]), np.exp(2j * np.pi * np.arange(length) / length)
    left = sizes * [0.5 + 1j * coupling, np.ones(length)]  # L in the two normals of a frequency
    whole = left + back * (sizes * [[1], [0]] - left)
    power = (np.abs(whole) ** 2).sum(axis=0)
    weights = scipy.fft.ifft((left * whole.conj()).sum(axis=0) / power).real
    unexplained = np.abs(left[0] * whole[1] - left[1] * whole[0]) ** 2 / power
    own, shared = scipy.fft.fft(unexplained).real[[0, width]]
    filters = np.array([weights, -np.roll(weights, width)])
    filters[1, width] += 1
    mixing = np.linalg.cholesky([[own, -shared], [-shared, own]])
    return np.repeat(np.sqrt(power), 2), filters, mixing


def walled_triangles(
    hurst: float, rows: int, width: int, rng: np.random.Generator
) -> Iterator[Array]:
    """`rows` strips between walls that are `width` steps apart, a block of strips at a time.

    They have the law of `triangles(S, E, walls=True)`, at half of its normals and FFTs.
    """
    root, filters, mixing = _wall_factors(hurst, width)
    most = min((rows + 1) // 2, max(1, 2 * _BLOCK // root.size))
    buffer = np.empty((most, root.size))
    while rows > 0:
        normals = buffer[: (rows + 1) // 2]
        fill_normals(rng, root, normals)
        rings = scipy.fft.fft(normals.view(np.complex128), overwrite_x=True).view(np.float64)
        strips = np.empty((2 * len(rings), width + 1))
        strips[:, ::width] = rng.standard_normal((len(strips), 2)) @ mixing.T
        _cut_rings(rings, filters, strips)
        yield strips[:rows]
        rows -= len(strips)


@jit
def _cut_rings(rings: Array, filters: Array, strips: Array) -> None:
    """The real and the imaginary part of a ring give a strip each. Its ends hold their rests."""
    width = strips.shape[1] - 1
    for r in range(rings.shape[0]):
        left_real = left_imaginary = right_real = right_imaginary = 0.0
        for d in range(filters.shape[1]):
            real, imaginary = rings[r, 2 * d], rings[r, 2 * d + 1]
            left_real += filters[0, d] * real
            left_imaginary += filters[0, d] * imaginary
            right_real += filters[1, d] * real
            right_imaginary += filters[1, d] * imaginary
            if 0 < d < width:
                strips[2 * r, d], strips[2 * r + 1, d] = real, imaginary
        strips[2 * r, 0] += left_real
        strips[2 * r + 1, 0] += left_imaginary
        strips[2 * r, width] += right_real
        strips[2 * r + 1, width] += right_imaginary
