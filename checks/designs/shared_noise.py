"""One noise for every grid of a study, and for the `triangle` scheme that is their reference.

On the unit lattice a diagonal cuts each square d in two, rising and falling in turn. With S[d] the
noise's integral over the square, the left half holds S[d]/2 + E[d] and the right half the rest.
A solver's cells are sums of squares, and a triangle is two neighbouring halves. The pair (S, E) is
drawn by a 2 × 2 circulant embedding. It is far from singular for every H, unlike that of the
squares and the triangles themselves, which have the same sum.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import scipy.fft
from scipy.special import binom

from roughwave.solver.model import Array, Model, evaluate
from roughwave.solver.noise import rectangle_covariance, spectrum_root
from roughwave.solver.normals import fill_normals
from roughwave.solver.schemes import SCHEMES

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


def triangles(squares: Array, excess: Array) -> Array:
    """Entry d is the triangle that is centred on the edge between squares d and d + 1."""
    return (squares[:, :-1] + squares[:, 1:]) / 2 + np.diff(excess, axis=1)


class Reference:
    """The `triangle` scheme on the light cone over `base`, whose points are two steps apart."""

    def __init__(self, model: Model, base: Array, step: float) -> None:
        self._model, self._gain = model, model.theta / 2 * step ** (model.hurst + 0.5)
        self.u = model.free_wave(0.0, base)[None]
        self._carry = model.free_wave(step, base[:-1] + step) - self.u[:, :-1] - self.u[:, 1:]
        self.level = 0

    def advance(self, strip: Array) -> None:
        """`strip` has a triangle at each step between the base's two ends."""
        u, inside = self.u, strip[None, self.level : strip.size - self.level]
        self.u = np.empty((1, u.shape[1] - 1))
        f = evaluate("F", self._model.F, u)
        SCHEMES["triangle"].advance(u, f, inside, self._gain, self._carry, self.u)
        self.level += 1


def summed(cells: Array, shape: Sequence[int]) -> Array:
    """Sums over disjoint blocks of `shape` cells."""
    rows, columns = shape
    tall = cells.reshape(-1, rows, cells.shape[1]).sum(axis=1)
    return np.asarray(sum(tall[:, k::columns] for k in range(columns)))
