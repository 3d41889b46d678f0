"""Pictures of one solution beside the reference, with no more numbers than a page can show."""

import math
from typing import Any

import numpy as np

from roughwave.checks.engine.results import Map, Plot, Series
from roughwave.solver.arrays import Array

_MOST_POINTS, _MOST_COLUMNS = 260, 66


def path_figures(title: str, t: Array, x: Array, u: Array, true: Array) -> list[Plot | Map]:
    """The final u beside the true one; and the error over time and space, if there are rows. Odd
    strides keep a mode that changes sign at every step in view."""
    few, fewer = (slice(None, None, x.size // most | 1) for most in (_MOST_POINTS, _MOST_COLUMNS))
    curves = {"this solver": u[-1, few], "the reference": true[-1, few]}
    series = [Series(name, _short(x[few], 5), _short(y, 4), "line") for name, y in curves.items()]
    figures: list[Plot | Map] = [Plot(f"{title}: u at the end", "x", "u", series, of_a_path=True)]
    if len(u) > 1:
        where, error = (_short(x[None, fewer], 5), _short(t[:, None], 5)), (u - true)[:, fewer]
        figures.append(Map(f"{title}: the error", "x", "t", *where, _short(error, 3), True))
    return figures


def _short(values: Array, digits: int) -> Any:
    """As lists, with that many digits of their range."""
    size = float(np.ptp(values))
    return np.round(values, digits - math.ceil(math.log10(size)) if size else digits).tolist()
