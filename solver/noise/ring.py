"""A stationary noise on a ring, from its line spectrum, on the squares of a lattice.

The noise has the covariance Σ w(|m|) e^(2πimx/P) / P over all whole m, so w = 1 is white noise.
A lattice of N squares sees m only modulo N. So the lines m + jN are aliases of m, and are summed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roughwave.solver.arrays import Array

# The first aliases are summed one by one. Later ones are summed in blocks, each of which is 1.4
# times as far out as the last. At the roughest spectrum, the rest after these is under 10⁻⁴.
_SINGLE_ALIASES, _BLOCKS, _BLOCK_RATIO = 16, 56, 1.4
_SERIES = 0.05  # below this frequency the closed forms cancel


@dataclass(frozen=True)
class RingSpectrum:
    """A line spectrum on a ring, of which a noise's interval is the first part."""

    turns: int  # the ring's length over the interval's
    weights: Callable[[Array], Array]  # w(|m|)
    mirror: int = 0  # the noise is the odd part (−1) or the even part (1) of the ring's
    last_jump: int = 0  # beyond this m, the weights change smoothly


def listed(weights: Array, m: Array) -> Array:
    """w(m) from a list, whose last entry holds for all further m."""
    return np.asarray(weights[np.minimum(m, weights.size - 1).astype(int)])


def ring_factors(
    weights: Callable[[Array], Array], length: int, last_jump: int = 0
) -> tuple[Array, Array, Array]:
    """The factors that `draw_squares` takes, for a ring of an even number of unit squares."""
    f = np.fft.fftfreq(length, 1 / length)
    sine, cosine = np.sin(np.pi * f / length), np.cos(np.pi * f / length)
    sums = weights(np.abs(f)) * _terms(2 * np.pi * f / length, sine, cosine)
    aliases, counts = _aliases(last_jump / length)
    for j, count in zip(np.r_[aliases, -aliases], np.tile(counts, 2), strict=True):
        m = f + j * length
        if (w := weights(np.abs(m))).any():
            sums += count * w * _terms(2 * np.pi * m / length, sine, cosine)
    squares, cross, own, alternating = sums / length
    coupling = np.divide(cross, squares, out=np.zeros(length), where=squares > 0)
    rest = np.maximum(own - coupling * cross, 0) + np.roll(alternating, length // 2)
    return np.repeat(np.sqrt(squares), 2), coupling, np.repeat(np.sqrt(rest), 2)


def over_aliases(
    spectrum: Callable[[Array], Array], k: Array, period: float, last_jump: float = 0
) -> Array:
    """The sum of spectrum(|ω|)/ω² over ω = k + j·period, for all whole j but 0.

    Beyond the wavenumber `last_jump`, the spectrum changes smoothly.
    """
    total = last = before = np.zeros(k.size)
    for j, count in zip(*_aliases(last_jump / period), strict=True):
        above, below = j * period + k, j * period - k
        before, last = last, count * (spectrum(above) / above**2 + spectrum(below) / below**2)
        total = total + last
    # The last blocks form a geometric series, which may fall slowly.
    return total + np.divide(last**2, before - last, out=0 * last, where=before > last)


def _aliases(last_jump: float) -> tuple[Array, Array]:
    """The j ≥ 1 that stand for all, and for how many terms each counts.

    One j can stand for a block only where the terms are smooth in j, which they are beyond
    `last_jump`. Its count makes the block's sum right for terms that fall like 1/j².
    """
    single = max(_SINGLE_ALIASES, math.ceil(last_jump) + 2)
    edges = np.unique(np.rint(np.r_[1:single, single * _BLOCK_RATIO ** np.arange(_BLOCKS)]))
    sizes, low, high = np.diff(edges), edges[:-1] - 0.5, edges[1:] - 0.5
    middles = np.rint(np.sqrt(low * high))
    return middles, np.where(sizes == 1, 1, sizes * middles**2 / low / high)


def _terms(w: Array, sine: Array, cosine: Array) -> Array:
    """What the wave of frequency w adds to the spectra of S and E, which `squares` defines.

    The rows are S with S, S with E over i, E with E, and the part of that which lies at w + π,
    since the diagonals alternate. The sine and the cosine are those of w/2, up to a common sign.
    """
    is_low = np.abs(w) < _SERIES
    x = np.where(is_low, 1.0, w)
    s, sinc = 2 * sine / x, 2 * sine * cosine / x
    own = ((1 + sinc) / 2 - 2 * s * cosine + cosine**2) / x**2
    terms = np.array([s * s, s * (s - cosine) / x, own, (1 - sinc) / (2 * x**2)])
    y = w[is_low] ** 2
    terms[:, is_low] = [
        1 - y / 12 + y * y / 360,
        w[is_low] * (1 / 12 - y / 180),
        y * (1 / 120 - y / 2520),
        1 / 12 - y / 240,
    ]
    return terms
