"""A stationary noise on a ring, from its line spectrum, on the squares of a lattice.

The noise has the covariance Σ w(|m|) e^(2πimx/P) / P over all whole m, so w = 1 is white noise.
A lattice of N squares sees m only modulo N, and the aliases are summed.
"""

from collections.abc import Callable

import numpy as np

from roughwave.solver.arrays import Array

# The aliases m + jN for j ≥ 1. From the 16th on, one stands for a block of them, since the terms
# are smooth in j. At the roughest spectrum the rest is under 10⁻⁴.
_EDGES = np.unique(np.rint(np.r_[1:16, 16 * 1.4 ** np.arange(56)]))
_COUNTS = np.diff(_EDGES)
_ALIASES = np.rint(np.sqrt((_EDGES[:-1] - 0.5) * (_EDGES[1:] - 0.5)))
_SHARES = np.where(
    _COUNTS == 1, 1, _COUNTS * _ALIASES**2 / (_EDGES[:-1] - 0.5) / (_EDGES[1:] - 0.5)
)
_SERIES = 0.05  # below this frequency the closed forms cancel


def ring_factors(weights: Callable[[Array], Array], length: int) -> tuple[Array, Array, Array]:
    """For `draw_squares`, on a ring of that many unit squares. The length is even."""
    f = np.fft.fftfreq(length, 1 / length)
    sine, cosine = np.sin(np.pi * f / length), np.cos(np.pi * f / length)
    sums = weights(np.abs(f)) * _terms(2 * np.pi * f / length, sine, cosine)
    for j, share in zip(np.r_[_ALIASES, -_ALIASES], np.tile(_SHARES, 2), strict=True):
        m = f + j * length
        if (w := weights(np.abs(m))).any():
            sums += share * w * _terms(2 * np.pi * m / length, sine, cosine)
    squares, cross, own, alternating = sums / length
    coupling = np.divide(cross, squares, out=np.zeros(length), where=squares > 0)
    rest = np.maximum(own - coupling * cross, 0) + np.roll(alternating, length // 2)
    return np.repeat(np.sqrt(squares), 2), coupling, np.repeat(np.sqrt(rest), 2)


def over_aliases(spectrum: Callable[[Array], Array], k: Array, period: float) -> Array:
    """The sum of spectrum(|ω|)/ω² over ω = k + j·period, for all whole j but 0."""
    total = last = before = np.zeros(k.size)
    for j, share in zip(_ALIASES, _SHARES, strict=True):
        above, below = j * period + k, j * period - k
        before, last = last, share * (spectrum(above) / above**2 + spectrum(below) / below**2)
        total = total + last
    # The last blocks form a geometric series, which may fall slowly.
    return total + np.divide(last**2, before - last, out=0 * last, where=before > last)


def _terms(w: Array, sine: Array, cosine: Array) -> Array:
    """For the wave of frequency w: S with S, S with E over i, E with E, and the part of that which
    lies at w + π, since the diagonals alternate. The sine and the cosine are those of w/2, up to a
    common sign."""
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
