"""tanh, sin and cos in loops without branches, which LLVM vectorises on any processor.

NumPy's are several times slower unless the processor has AVX-512. Each function here takes an
array of doubles, is within a few units in the last place, and never warns.
"""

import math

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.jit import fused, jit
from roughwave.solver.terms.calls import Substitutes

_ROUND = 1.5 * 2.0**52  # x + _ROUND has the whole number nearest to x in its last bits
_SATURATED = 20.0  # from here on tanh rounds to 1
_HALF_LOG_2 = math.log(2) / 2
# π in three parts. The first two have 33 bits, so their multiples are exact up to _MOST_ANGLE.
_PI = (3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21)
_MOST_ANGLE = 2.0**20
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, 0, -1))


@fused
def _tanh_family(u: Array, a: float, b: float, c: float, d: float, e: float, out: Array) -> None:
    """With |x| = n log(2)/2 + r, the addition formula joins tanh(n log(2)/2) = (2ⁿ − 1)/(2ⁿ + 1)
    and tanh r = p/q, six terms of Lambert's continued fraction, in one division."""
    for m in range(out.size):
        x = d * u[m] + e
        size = _SATURATED if abs(x) > _SATURATED else abs(x)
        rounded = size * (1 / _HALF_LOG_2) + _ROUND
        r = size - (rounded - _ROUND) * _HALF_LOG_2
        power = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
        z = r * r
        p = r + r * z * (4 / 33 + z * (1 / 495))
        q = 1 + z * (5 / 11 + z * (2 / 99 + z * (1 / 10395)))
        ratio = ((power - 1) * q + (power + 1) * p) / ((power + 1) * q + (power - 1) * p)
        value = c * math.copysign(1.0 if ratio > 1 else ratio, x)
        out[m] = value + (a + b * u[m]) if a != 0 or b != 0 else value


@jit
def _line(u: Array, a: float, b: float, out: Array) -> None:
    for m in range(out.size):
        out[m] = a + b * u[m]


@fused
def _sine(x: Array, shift: float, out: Array) -> int:
    """sin(x + shift · π), by Taylor's series about the nearest zero. Counts the x out of range."""
    too_large = 0
    for m in range(out.size):
        rounded = (x[m] * (1 / math.pi) + shift) + _ROUND
        turns = (rounded - _ROUND) - shift
        r = x[m] - turns * _PI[0] - turns * _PI[1] - turns * _PI[2]
        z, series = r * r, 0.0
        for term in _SINE:
            series = (series + term) * z
        value = r * (1 + series)
        value = math.copysign(1.0, value) if abs(value) > 1 else value
        out[m] = -value if np.float64(rounded).view(np.int64) & 1 else value
        too_large += abs(x[m]) > _MOST_ANGLE
    return too_large


def tanh_family(u: Array, a: float, b: float, c: float, d: float, e: float) -> Array:
    """a + b·u + c·tanh(d·u + e)."""
    out = np.empty(u.shape)
    if c:
        _tanh_family(u.ravel(), float(a), float(b), float(c), float(d), float(e), out.ravel())
    else:
        _line(u.ravel(), float(a), float(b), out.ravel())
    return out


def tanh(x: Array) -> Array:
    return tanh_family(x, 0.0, 0.0, 1.0, 1.0, -0.0)


def sin(x: Array) -> Array:
    return _shifted_sine(x, 0.0, np.sin)


def cos(x: Array) -> Array:
    return _shifted_sine(x, 0.5, np.cos)


def _shifted_sine(x: Array, shift: float, exact: np.ufunc) -> Array:
    out = np.empty(x.shape)
    if _sine(x.ravel(), shift, out.ravel()):
        with np.errstate(invalid="ignore"):
            exact(x, out=out, where=np.abs(x) > _MOST_ANGLE)
    return out


IN_PLACE_OF: Substitutes = {np.tanh: tanh, np.sin: sin, np.cos: cos}
