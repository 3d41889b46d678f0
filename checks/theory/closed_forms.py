"""What the theory says, in closed form. Nothing here comes from the solver's code."""

import math
from functools import cache
from itertools import product
from typing import Any

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, hurst_index, positive, whole

_SECOND_DIFFERENCE = ((-1, -1), (0, 2), (1, -1))
_TOUCHING = 1e-12  # cells whose times overlap by less, relatively, overlap by rounding alone


def indicator_energy(hurst: float, length: float) -> float:
    """The fractional energy of an interval's indicator (equation 2.8).

    Args:
        hurst: H, in (¼, ½).
        length: That of the interval.

    Returns:
        2 · length^2H / (H (1 − 2H)).

    Example:
        >>> round(rw.indicator_energy(0.4, 1.0), 9)
        25.0
    """
    h = _rough(hurst)
    return float(2 / (h * (1 - 2 * h)) * positive("length", length) ** (2 * h))


def c_h(hurst: float) -> float:
    """The constant of the wave kernel's energy near time zero (Lemma 2.2).

    Args:
        hurst: H, in (¼, ½).

    Returns:
        C_H = 2^(2H−1) / (H (1 − 2H)(2H + 1)).

    Example:
        >>> round(rw.c_h(0.35), 4)
        4.5504
    """
    h = _rough(hurst)
    return float(2 ** (2 * h - 1) / (h * (1 - 2 * h) * (2 * h + 1)))


def a_h(hurst: float) -> float:
    """The constant of the noise's inner product (equation 2.2)."""
    return hurst * (0.5 - hurst)


def j_h(hurst: float) -> float:
    """J_H = ∫ |e^iη − 1|² |η|^(−1−2H) dη, from the proof of Lemma 2.2."""
    return 2 * math.pi / (math.gamma(2 * hurst + 1) * math.sin(math.pi * hurst))


def b_h(hurst: float) -> float:
    """The constant of the energy's Fourier form."""
    return 1 / (a_h(hurst) * j_h(hurst))


def psi(hurst: float, h1: float, h2: float) -> float:
    """The variance of the additive solution's mixed increment (Proposition 3.2).

    Args:
        hurst: H, in (¼, 1).
        h1, h2: The cell's sides, of which m is the shorter and M the longer.

    Returns:
        Ψ_H = 2^(H−5/2) · m^2H · (M − m + 2m / (2H + 1)).

    Example:
        For white noise it is a quarter of the cell's area:

        >>> rw.psi(0.5, 2.0, 3.0)
        1.5
    """
    short, long = sorted((positive("h1", h1), positive("h2", h2)))
    h = hurst_index(hurst)
    return float(2 ** (h - 2.5) * short ** (2 * h) * (long - short + 2 * short / (2 * h + 1)))


def increment_covariance(hurst: float, h1: float, h2: float, di: int, dj: int) -> float:
    """The covariance of two mixed increments Y of the additive solution (Proposition 4.1).

    Args:
        hurst: H, in (¼, 1).
        h1, h2: The sides of a cell.
        di, dj: The lag between the two cells, in cells.

    Returns:
        E[Y(i, j) Y(i + di, j + dj)]. It is exactly 0 where the two cells share no time.

    Example:
        >>> round(rw.increment_covariance(0.35, 1, 1, 1, 0) / rw.psi(0.35, 1, 1), 3)
        -0.075
    """
    hurst, h1, h2 = hurst_index(hurst), positive("h1", h1), positive("h2", h2)
    di, dj = whole("di", di, None), whole("dj", dj, None)
    if not share_time(h1, h2, di, dj) or (hurst == 0.5 and (di or dj)):
        return 0.0
    # The nine terms cancel at far lags, by about four digits for each digit of the distance.
    spread = max(h1 / h2, h2 / h1) * (1 + abs(di) + abs(dj))
    number = _context(60 + 4 * math.ceil(math.log10(spread))).mpf
    return float(cell_covariance(number(hurst), number(h1), number(h2), di, dj))


def correlations(hurst: float, h1: float, h2: float, di: ArrayLike, dj: ArrayLike) -> Array:
    """`increment_covariance` / Ψ_H on arrays of lags: fast, and good to 1e-9 up to lag 1,000."""
    i, j = np.asarray(di, dtype=float), np.asarray(dj, dtype=float)
    values = cell_covariance(hurst, h1, h2, i, j) / psi(hurst, h1, h2)
    return np.where(share_time(h1, h2, i, j), values, 0.0)


def share_time(h1: float, h2: float, di: Any, dj: Any) -> Any:
    """Whether two cells overlap in time. Those that do not are independent."""
    return abs(di * h1 + dj * h2) < (h1 + h2) * (1 - _TOUCHING)


def point_covariance(hurst: float, t: Array, x: Array, s: Array, y: Array) -> Array:
    """E[U(t, x) U(s, y)]: the sections' inner product, integrated over their common time."""
    q, gap, both, apart = 2 * hurst, x - y, t + s, np.abs(t - s)

    def primitive(z: Array) -> Array:
        return np.asarray(z * np.abs(z) ** q / (q + 1))

    across = sum(primitive(both + d) - primitive(apart + d) for d in (gap, -gap)) / 2
    along = np.minimum(t, s) * (np.abs(gap - apart) ** q + np.abs(gap + apart) ** q)
    return np.asarray((across - along) / 8)


def cell_covariance(hurst: Any, h1: Any, h2: Any, di: Any, dj: Any) -> Any:
    """Second differences, along both characteristics, of the stationary part of E[U U]."""

    def along(lag: Any, side: Any) -> list[tuple[Any, Any, Any]]:
        places = [(weight, (lag + shift) * side) for shift, weight in _SECOND_DIFFERENCE]
        return [(weight, place, abs(place) ** (2 * hurst)) for weight, place in places]

    def stationary(a: Any, power_a: Any, b: Any, power_b: Any) -> Any:
        odd = (a + b) * (power_a + power_b) / 2 - (a * power_a + b * power_b) / (2 * hurst + 1)
        sign = 2 * (a + b > 0) - 1  # in this form it works on arrays and on mpmath's numbers
        return sign * odd

    pairs = product(along(di, h1), along(dj, h2))
    return 2 ** (hurst - 3.5) * sum(v * w * stationary(*a, *b) for (v, *a), (w, *b) in pairs)


@cache
def _context(digits: int) -> Any:
    """A private mpmath context: the global one belongs to the user and to every thread."""
    context = mpmath.MPContext()
    context.dps = digits
    return context


def _rough(hurst: float) -> float:
    value = hurst_index(hurst)
    if value >= 0.5:
        raise InputError(f"hurst={value:g}: the fractional energy is finite only for H < 1/2.")
    return value
