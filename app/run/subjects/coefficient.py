"""Recognise an F of the form a + b·u + c·tanh(d·u + e), which a program can be told of."""

import math
from contextlib import suppress
from dataclasses import astuple
from functools import lru_cache

import numpy as np

from roughwave.solver.terms.calls import Function, coordinates_of, evaluate
from roughwave.solver.terms.functions import Coefficient

_POINTS = np.sinh(np.linspace(-6, 6, 241))
_SAME = 1e-10


def five_numbers(F: Function) -> tuple[float, ...]:
    """a to e; or NaN for each, if F has not that form."""
    if isinstance(F, Coefficient):
        return astuple(F)
    if coordinates_of(F):
        return (math.nan,) * 5
    with np.errstate(all="ignore"):
        return _fitted(evaluate("F", F, _POINTS).tobytes())


@lru_cache(maxsize=8)
def _fitted(packed: bytes) -> tuple[float, ...]:
    """Far out on both sides the tanh is ±1, which gives a, b and c."""
    u, values = _POINTS, np.frombuffer(packed)
    b = (values[-1] - values[-2]) / (u[-1] - u[-2])
    low, high = (values - b * u)[[0, -1]]
    a, c, d, e = (low + high) / 2, (high - low) / 2, 0.0, 0.0
    wave = (values - a - b * u) / c
    if abs(c) < _SAME * np.abs(values).max():
        c = 0.0
    elif (steep := np.abs(wave) < 0.99).sum() > 1:
        with suppress(np.linalg.LinAlgError):
            d, e = np.polyfit(u[steep], np.arctanh(wave[steep]), 1)
    numbers = tuple(float(f"{number:.11f}") for number in (a, b, c, d, e))
    fits = np.allclose(Coefficient(*numbers)(u), values, 1e-8, 1e-8)
    return numbers if fits else (math.nan,) * 5
