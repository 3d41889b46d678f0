"""Pictures of one solution beside the reference, with no more numbers than a page can show."""

import math
from typing import Any

import numpy as np

from roughwave.checks.engine.results import Map, Plot, Series
from roughwave.solver.arrays import Array

# A grid with more points than this is thinned, to roughly that many.
_POINTS_OF_A_CURVE = 260
_COLUMNS_OF_A_MAP = 66
# Digits that are stored, counted from the range of the values.
_DIGITS_OF_AN_AXIS = 5
_DIGITS_OF_A_CURVE = 4
_DIGITS_OF_A_MAP = 3


def path_figures(title: str, t: Array, x: Array, u: Array, true: Array) -> list[Plot | Map]:
    """Plot the final u beside the true one. If u has several rows, also map its error."""
    figures: list[Plot | Map] = [_final_rows(title, x, u[-1], true[-1])]
    if len(u) > 1:
        figures.append(_error_map(title, t, x, u - true))
    return figures


def _final_rows(title: str, x: Array, u: Array, true: Array) -> Plot:
    shown = _thinning(x.size, _POINTS_OF_A_CURVE)
    series = []
    for name, row in (("this solver", u), ("the reference", true)):
        places = _rounded(x[shown], _DIGITS_OF_AN_AXIS)
        series.append(Series(name, places, _rounded(row[shown], _DIGITS_OF_A_CURVE), "line"))
    return Plot(f"{title}: u at the end", "x", "u", series, of_a_path=True)


def _error_map(title: str, t: Array, x: Array, error: Array) -> Map:
    shown = _thinning(x.size, _COLUMNS_OF_A_MAP)
    places = _rounded(x[None, shown], _DIGITS_OF_AN_AXIS)
    times = _rounded(t[:, None], _DIGITS_OF_AN_AXIS)
    values = _rounded(error[:, shown], _DIGITS_OF_A_MAP)
    return Map(f"{title}: the error", "x", "t", places, times, values, signed=True)


def _thinning(points: int, wanted: int) -> slice:
    """Pick roughly `wanted` of so many points, at equal distances."""
    stride = points // wanted
    if stride % 2 == 0:
        stride += 1  # an even stride would hide a mode that changes sign at every point
    return slice(None, None, stride)


def _rounded(values: Array, digits: int) -> Any:
    """Give the values as lists, rounded to that many digits of their range."""
    spread = float(np.ptp(values))
    decimals = digits
    if spread != 0:
        decimals -= math.ceil(math.log10(spread))
    return np.round(values, decimals).tolist()
