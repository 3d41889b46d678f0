"""From a file's coordinates and the user's flags to a grid's orientation and steps."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from roughwave.checks.estimator.diagnosis import Diagnosis
from roughwave.checks.estimator.grid_cells import LONGEST_STRIDE, RATIO_ROUNDING
from roughwave.data.matrix import Axis, Matrix, dimensions
from roughwave.solver.errors import InputError
from roughwave.solver.model import Array

_DRIFT = 0.01  # of a step: what adding up steps in single precision can leave
_MOST_ROUNDING = 0.4  # of a step; a missing row puts its neighbours half a step off the line
_LINES = ("rows", "columns")


@dataclass(frozen=True)
class OrientedGrid:
    """`u` has the times down its rows, and both coordinates rising."""

    u: Array
    dt: float
    dx: float
    notes: list[str]
    warnings: list[Diagnosis]


@dataclass(frozen=True)
class _Step:
    size: float
    doubt: float  # relative, from the rounding of the coordinates


def oriented(
    name: str, table: Matrix, dt: float | None, dx: float | None, time_axis: int | None
) -> OrientedGrid:
    """A flag outranks the file."""
    along, why = _orientation(name, table, time_axis, bare=dt is None or dx is None)
    t, x = table.coordinates(along)
    u, warnings = table.values.T if along else table.values, []
    notes = [f"Took {_LINES[along]} as times and {_LINES[1 - along]} as positions{why}."]
    steps = []
    for index, (flag, given, axis) in enumerate((("dt", dt, t), ("dx", dx, x))):
        found = None
        if axis is not None:
            if axis.values[-1] < axis.values[0]:
                u = np.flip(u, index)
                notes.append(f"Reversed the order of {axis.name}, which falls.")
            try:
                found = _step(axis)
            except InputError as uneven:
                if given is None:
                    raise InputError(f"{name}: {uneven}") from None
                warnings.append(Diagnosis("uneven-coordinates", str(uneven)))
        if given is not None:
            if found and abs(given / found.size - 1) > found.doubt + RATIO_ROUNDING:
                notes.append(f"Used --{flag} {given:g} in place of the file's {found.size:g}.")
            found = _Step(given, 0.0)
        elif found is None or axis is None:
            lacks = ("times", "positions")[index]
            raise InputError(
                f"{name} does not give its {lacks}. A time-by-space grid then needs both --dt and "
                f"--dx, or the one that the file lacks: add --{flag}."
            )
        else:
            notes.append(f"Took {flag} = {found.size:g} from {axis.name}.")
        steps.append(found)
    return OrientedGrid(u, *_commensurate(*steps), notes, warnings)


def _orientation(name: str, table: Matrix, flag: int | None, bare: bool) -> tuple[int, str]:
    """The axis along which time runs, and the reason."""
    if flag is not None:
        return flag, ", as --time-axis says"
    if table.time_axis is not None:
        return table.time_axis, ", as the file's coordinates show"
    rows, columns = table.values.shape
    first, second = table.labels
    if bare and all(axis is not None for axis in table.coordinates(0)):
        like_space = first and second and first.values.min() < 0 <= second.values.min()
        if rows == columns or like_space or not table.ordered:
            kind = "square grid" if rows == columns else f"grid of {dimensions((rows, columns))}"
            raise InputError(
                f"{name}: nothing settles the orientation of this {kind}, and a wrong one gives a "
                "wrong θ. Say along which axis time runs: --time-axis rows, or --time-axis columns."
            )
    return 0, "; if it is the other way round, use --time-axis columns"


def _step(axis: Axis) -> _Step:
    values, places = axis.values, np.arange(len(axis.values))
    if not np.isfinite(values).all():
        raise InputError(f"{axis.name} holds a value that is not a finite number.")
    slope, start = np.polyfit(places, values, 1)
    size, off = abs(float(slope)), float(np.abs(values - start - slope * places).max())
    if not off < max(_DRIFT * size, min(0.75 * _last_digit(values), _MOST_ROUNDING * size)):
        gaps = np.diff(values)
        k = int(np.abs(gaps - np.median(gaps)).argmax())
        raise InputError(
            f"{axis.name} is unevenly spaced: it goes from {values[k]:g} to {values[k + 1]:g}, and "
            f"most steps are {np.median(gaps):g}. The estimate needs an even grid with nothing "
            "missing. Crop it to an even part, and do not interpolate; or save more digits."
        )
    doubt = 3 * off / (size * (len(values) - 1)) + 1e-12
    simplest = _simplest(size, doubt)
    is_round = simplest.denominator * simplest.numerator * doubt < 0.05  # and not so by chance
    return _Step(float(simplest) if is_round else size, doubt)


def _last_digit(values: Array) -> float:
    """The unit of the last digit with which the largest value was printed or stored."""
    largest = np.abs(values).max() or 1.0
    for digits in range(1, 8):
        if all(math.isclose(v, float(f"{v:.{digits}g}"), rel_tol=2e-7) for v in values.tolist()):
            break
    return float(10.0 ** (math.floor(math.log10(largest)) + 1 - digits))


def _simplest(value: float, doubt: float) -> Fraction:
    """The fraction with the least denominator within that relative distance."""

    def between(low: Fraction, high: Fraction) -> Fraction:
        if math.ceil(low) <= high:
            return Fraction(math.ceil(low))
        return math.floor(low) + 1 / between(1 / (high % 1), 1 / (low % 1))

    return between(Fraction(value / (1 + doubt)), Fraction(value * (1 + doubt)))


def _commensurate(dt: _Step, dx: _Step) -> tuple[float, float]:
    """Within their rounding, the steps are in a simple ratio. The surer one is kept."""
    ratio = _simplest(dt.size / dx.size, dt.doubt + dx.doubt + RATIO_ROUNDING / 2)
    if min(ratio.as_integer_ratio()) > LONGEST_STRIDE or not dt.doubt + dx.doubt:
        return dt.size, dx.size
    if dt.doubt < dx.doubt:
        return dt.size, dt.size / float(ratio)
    return dx.size * float(ratio), dx.size
