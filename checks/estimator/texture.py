"""What kind of field a time-by-space grid holds, judged from its values alone.

The diagnoses of a fit assume a rough wave, and ask how it was spoiled. For a smooth field or a
diffusion they would name a false cause. The tests here need neither the steps nor F.

All of them rest on the *growth* of a difference: its mean square over two steps, divided by that
over one step. For a field with the Hölder exponent α the growth is 4^α, if the difference has an
order above α. So it is 1 for independent errors, 2 for Brownian motion, and 4^order for a smooth
function.
"""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from roughwave.checks.estimator.increments import peak
from roughwave.solver.arrays import Array

Texture = Literal[
    "smooth",  # nothing is rough, apart from the last digits
    "errors",  # at the finest scale there is nothing but rounding or independent errors
    "diffusion",  # no inertia, and rougher in time than in space
    "no-inertia",  # as a diffusion, but also as a wave that was watched too briefly
    "other",  # all that may be a rough wave
]
_Field = NDArray[np.inexact]  # values, or complex Fourier coefficients

_TIME, _SPACE = 0, 1
_FEWEST_LINES = 17  # each way: a fourth difference over four steps spans that many
_MOST_ROWS, _MOST_COLUMNS = 1024, 512  # are looked at: more would add time, and no certainty

# Differences of a high order take off a smooth part, such as the decay of u0. The fourth leave
# more values to average over, and the sixth take off more.
_ORDER, _FINEST_ORDER = 4, 6
_SMOOTH_GROWTH = 256  # α = 4. Noise that is white in time leaves α ≤ 2, even in a damping scheme
_PURELY_SMOOTH = 4**_FINEST_ORDER / 2  # half of the largest growth that there is
_TWICE_DIFFERENTIABLE = 12  # the growth of second differences: three quarters of their limit of 16
_ERRORS_GROWTH = (0.8, 1.2)  # around 1, and below the 1.41 of a wave with H = 1/4
_ARITHMETIC = 1e-14  # of the largest value: what some dozens of operations on doubles can lose

_BROWNIAN_GROWTH = 2.0
_INERTIA_ERRORS = 2.5  # standard errors beyond that growth, since dozens of scales are tried
_ROUGHNESS_ERRORS = 2.0  # fewer, since this only chooses between two names for bad data
_SHARED = 0.5  # a correlation between neighbours, which errors that matter would not leave
_DIFFUSIVE_SHARE = 0.75  # of α in time over α in space: midway between ½ for heat and 1 for waves
_LEAST_EXPONENT = 0.15  # in space. A solution has 1/4 or more, and errors in the values have 0


def texture_of(u: Array) -> Texture:
    """Classify one path, whose rows are times."""
    if min(u.shape) < _FEWEST_LINES or not np.ptp(u):
        return "other"
    u = _sample(u)
    finest = {_finest_scale(u, axis) for axis in (_TIME, _SPACE)}
    if finest == {"smooth"}:
        return "smooth"
    if finest <= {"smooth", "rounding"}:
        return "errors"
    # An explicit scheme near its limit of stability has a zigzag, which spoils the lag 1.
    in_space = _exponent(max(_growth(u, _SPACE, _ORDER, lag) for lag in (1, 2)))
    may_be_heat = in_space > _LEAST_EXPONENT and not _has_inertia(u)
    if may_be_heat and _is_rougher_in_time(u, _DIFFUSIVE_SHARE * min(in_space, 1)):
        return "diffusion"
    if "rough" not in finest:
        return "errors"
    return "no-inertia" if may_be_heat else "other"


def _sample(u: Array) -> Array:
    """The later rows and the middle columns, in units in which squares cannot overflow.

    The first quarter of the rows is left out, since u0 may have jumps that a solution soon loses.
    """
    rows = min(max(3 * len(u) // 4, _FEWEST_LINES), _MOST_ROWS)
    margin = max(0, (u.shape[1] - _MOST_COLUMNS) // 2)
    part = u[-rows:, margin : u.shape[1] - margin]
    return np.asarray(part / peak(part))


def _finest_scale(u: Array, axis: int) -> Literal["smooth", "rounding", "white", "rough"]:
    """What makes up the differences between neighbours along that axis."""
    growth = _growth(u, axis, _FINEST_ORDER)
    if growth > _SMOOTH_GROWTH or _is_rounding(u, axis, 2, _ARITHMETIC):
        return "smooth"
    last_digit = max(np.diff(np.unique(u)).min(), _ARITHMETIC)
    has_a_smooth_bend = _growth(u, axis, 2) > _TWICE_DIFFERENTIABLE
    if _is_rounding(u, axis, _FINEST_ORDER, last_digit):
        return "smooth" if has_a_smooth_bend else "rounding"
    if _ERRORS_GROWTH[0] < growth < _ERRORS_GROWTH[1]:
        return "smooth" if has_a_smooth_bend else "white"
    # The last digits of a smooth field may still show over one step, but not over two.
    return "smooth" if _growth(u, axis, _FINEST_ORDER, lag=2) > _PURELY_SMOOTH else "rough"


def _is_rounding(u: Array, axis: int, order: int, unit: float) -> bool:
    """Whether errors of half a `unit` in each value can explain the differences of that order."""
    of_errors = math.comb(2 * order, order) * (unit / 2) ** 2
    return _mean_square(u, axis, order, 1) <= of_errors


def _has_inertia(u: Array) -> bool:
    """Whether the waves of some octave are smoother in time than Brownian motion, over some lag.

    Each Fourier mode of a wave has a velocity, so its growth in time reaches 8 or more. A mode of
    the heat equation only decays and takes up noise, so its growth is at most 2, also in a scheme.
    """
    modes = _tapered_modes(u)
    edges = [2**power for power in range(1, int(math.log2(modes.shape[1])))]
    for octave in np.split(modes, edges, axis=_SPACE):
        for lag in _lags(len(u)):
            # An octave has few values, and the fewest are those over twice the lag.
            error = _error_of_log_growth(octave, 2 * lag)
            bound = _BROWNIAN_GROWTH * np.exp(_INERTIA_ERRORS * error)
            if _growth(octave, _TIME, _ORDER, lag) > bound:
                return True
    return False


def _is_rougher_in_time(u: Array, exponent: float) -> bool:
    """Whether, at some lag and apart from errors, α in time is clearly below `exponent`.

    Errors in the values add one constant to the mean squares m at all lags. So unless neighbouring
    columns show that there are none, the growth is taken as (m(4) − m(2)) / (m(2) − m(1)).
    """
    modes, bound = _tapered_modes(u), 4**exponent
    for lag in _lags(len(u)):
        near, middle, far = (_mean_square(u, _TIME, 2, step * lag) for step in (1, 2, 4))
        doubt = _ROUGHNESS_ERRORS * _error_of_log_growth(modes, lag)
        bends = _differences(u, _TIME, 2, lag)
        if np.mean(bends[:, 1:] * bends[:, :-1]) > _SHARED * near:
            shortfall = bound * near - middle * (1 + doubt)
        else:
            shortfall = bound * (middle - near) - (far * (1 + doubt) - middle)
        if shortfall > 0:
            return True
    return False


def _tapered_modes(u: Array) -> _Field:
    """The Fourier coefficients of each row. The taper hides the jump between its two ends."""
    return np.fft.rfft(u * np.hanning(u.shape[1]))


def _lags(rows: int) -> list[int]:
    """1, 2, 4, … steps, as long as a difference over twice the lag spans half of the rows."""
    return [2**power for power in range(int(math.log2(rows / (4 * _ORDER))) + 1)]


def _differences(u: _Field, axis: int, order: int, lag: int) -> _Field:
    u = u.swapaxes(0, axis)
    for _ in range(order):
        u = u[lag:] - u[:-lag]
    return u.swapaxes(0, axis)


def _mean_square(u: _Field, axis: int, order: int, lag: int) -> float:
    return float(np.mean(np.abs(_differences(u, axis, order, lag)) ** 2))


def _growth(u: _Field, axis: int, order: int, lag: int = 1) -> float:
    """The mean square of the differences over twice the lag, divided by that over the lag.

    It is NaN if the differences are all 0, or if the axis is too short for them.
    """
    if u.shape[axis] <= 2 * lag * order:
        return math.nan
    near, far = (_mean_square(u, axis, order, step) for step in (lag, 2 * lag))
    return far / near if near else math.nan


def _exponent(growth: float) -> float:
    """The Hölder exponent α for which growth = 4^α."""
    return float(np.log(growth) / np.log(4))


def _error_of_log_growth(modes: _Field, lag: int) -> float:
    """The standard error of the logarithm of a growth in time: about 2 / √n for n values.

    Rows count as independent if they are `lag` apart. A few large values count for fewer than many
    equal ones, so n is 2 (Σ s)² / Σ s², where s are the squares of the differences.
    """
    squares = np.abs(_differences(modes, _TIME, _ORDER, lag)) ** 2
    count = 2 * squares.sum() ** 2 / (squares**2).sum() / lag
    return float(2 / np.sqrt(count))
