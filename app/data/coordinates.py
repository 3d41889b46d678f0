"""From a file's coordinates and the user's flags to a grid's orientation and steps.

The rule is the same for every format. A count is no source of a step. All other sources must
agree, and one must be left. A step that is only stated must also fit the array, since a solver may
save only some of its steps. A flag outranks them all.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from roughwave.checks.estimator.diagnosis import Diagnosis
from roughwave.checks.estimator.grid_cells import LONGEST_STRIDE, RATIO_ROUNDING
from roughwave.data.matrix import Matrix, Source, dimensions
from roughwave.data.names import ROLES, Role
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.magnitudes import require_moderate

_DRIFT = 0.01  # of a step: what adding up steps in single precision can leave
_MOST_ROUNDING = 0.4  # of a step; a missing row puts its neighbours half a step off the line
_THREE_DIGITS = 0.005  # the rounding of a step that is stated with three digits
_LINES = ("rows", "columns")


@dataclass(frozen=True)
class OrientedGrid:
    """`u` has the times down its rows, and both coordinates rising."""

    u: Array
    dt: float
    dx: float
    time_axis: int
    notes: list[str]
    warnings: list[Diagnosis]
    x0: float | None  # the first position, if the file has the positions
    t0: float | None  # the first time, likewise


@dataclass(frozen=True)
class _Step:
    size: float
    doubt: float  # relative, from the rounding of the coordinates
    slack: float = 0.0  # relative: how far another source may be off and still agree
    origin: str = ""


def oriented(
    name: str, table: Matrix, dt: float | None, dx: float | None, time_axis: int | None
) -> OrientedGrid:
    along, why = _orientation(name, table, time_axis, bare=dt is None or dx is None)
    u = (table.values if table.paths is None else table.paths).swapaxes(-2, along - 2)
    notes = [f"Took {_LINES[along]} as times and {_LINES[1 - along]} as positions{why}."]
    steps, warnings, lacking = [], [], []
    for index, (role, given) in enumerate(zip(ROLES, (dt, dx), strict=True)):
        sources = table.sources_of(role, along)
        leading = min(sources, key=lambda s: (not s.values.ndim, s.is_count), default=None)
        if leading and _falls(leading.values):
            u = np.flip(u, index - 2)
            notes.append(f"Reversed the order of {leading.name}, which decreases.")
        found = []
        for source in sources:
            if source.ambiguity and given is None:
                raise InputError(f"{name}: in {source.name}, {source.ambiguity}")
            if source.ambiguity or source.is_count:
                continue
            try:
                found.append(_step(source))
            except InputError as uneven:
                if given is None:
                    raise InputError(f"{name}: {uneven}") from None
                warnings.append(Diagnosis("uneven-coordinates", str(uneven)))
        if given is not None:
            steps.append(_Step(given, 0.0))
            others = dict.fromkeys(f"{s.size:g}" for s in found if not _agree(s, steps[-1]))
            notes += [f"Used --d{role} {given:g} in place of the file's {size}." for size in others]
        elif found:
            steps.append(step := _settled(name, role, found))
            if all(source.is_count or not source.values.ndim for source in sources):
                _require_fit(name, role, step, sources, table, along ^ index)
            require_moderate(f"{name}: d{role} from {step.origin}", step.size)
            notes.append(f"Took d{role} = {step.size:g} from {step.origin}.")
        else:
            lacking.append(role)
    if lacking:
        raise _no_steps(name, {role: table.sources_of(role, along) for role in lacking})
    _refuse_blank_end(
        name,
        u[0] if u.ndim == 3 else u,
        _LINES[along],
        "; or if they are not times, use --time-axis",
    )
    x0, t0 = _first_of(table.sources_of("x", along)), _first_of(table.sources_of("t", along))
    return OrientedGrid(u, *_commensurate(*steps), along, notes, warnings, x0, t0)


def _first_of(sources: Sequence[Source]) -> float | None:
    """Give the least coordinate of the first source that lists them, if there is one."""
    listed = [each.values for each in sources if each.values.ndim and not each.is_count]
    return float(listed[0].min()) if listed and np.isfinite(listed[0]).all() else None


def mesh_sides(
    name: str, table: Matrix, l1: float, l2: float, notes: list[str]
) -> dict[str, float]:
    """The sides are those of the whole array, of which a run may have written only a part."""
    sides = {"l1": l1, "l2": l2}
    for axis, (side, lost) in enumerate(zip(sides, table.unwritten, strict=True)):
        _refuse_blank_end(name, table.values.swapaxes(0, axis), _LINES[axis])
        if lost:
            sides[side] *= (cells := table.values.shape[axis] - 1) / (cells + lost)
            notes.append(f"Took --{side} for all {_LINES[axis]}. Those left span {sides[side]:g}.")
    return sides


def _falls(values: Array) -> bool:
    return bool(values[-1] < values[0] if values.ndim else values < 0)


def _agree(one: _Step, other: _Step) -> bool:
    return abs(one.size / other.size - 1) <= one.slack + other.slack + RATIO_ROUNDING


def _settled(name: str, role: Role, found: list[_Step]) -> _Step:
    best = min(found, key=lambda step: step.slack)
    against = [f"{step.origin} gives {step.size:.7g}" for step in found if not _agree(step, best)]
    if against:
        raise _disagreement(name, role, best, against)
    return best


def _require_fit(
    name: str, role: Role, step: _Step, sources: list[Source], table: Matrix, axis: int
) -> None:
    size = table.values.shape[axis] + table.unwritten[axis]
    against = [
        f"{_origin(source)} counts in steps of {stride:g}"
        for source in (each for each in sources if each.is_count)
        if (stride := np.rint(np.abs(np.diff(source.values)).max())) != 1
    ]
    # A stated count or length may include the two ends, which a file often leaves out.
    most = {f"n{role}": size + 2, f"L{role}": (size + 2) * step.size, f"k{role}": 1}
    for kind, where, value in table.extents:
        if value > most.get(kind, math.inf):
            is_stride = kind == f"k{role}"
            held = "" if is_stride else f" for {size} {_LINES[axis]}"
            against.append(f"{where} is {value:g}{held}")
    if against:
        raise _disagreement(name, role, step, against)


def _disagreement(name: str, role: Role, step: _Step, against: list[str]) -> InputError:
    return InputError(
        f"{name}: the sources of d{role} disagree: {step.origin} gives {step.size:.7g}, but "
        f"{' and '.join(against)}. Give the step between the saved values with --d{role}, and "
        f"check {'--dx' if role == 't' else '--dt'} and --time-axis."
    )


def _no_steps(name: str, lacking: dict[Role, list[Source]]) -> InputError:
    what = " or ".join({"t": "times", "x": "positions"}[role] for role in lacking)
    flags = [f"--d{role}" for role in lacking]
    counts = [_origin(source) for sources in lacking.values() for source in sources]
    message = (
        f"{name} does not give the {what} of this field. A time-by-space grid needs both --dt and "
        f"--dx, from the file or from you: add {' and '.join(flags)}."
    )
    if counts:
        message += (
            f" A count such as 0, 1, 2, ... or 0, 8, 16, ... gives no step, and that is all there "
            f"is in {' and '.join(counts)}. Give the step between the saved values, even if 1."
        )
    return InputError(message)


def _refuse_blank_end(name: str, u: Array, lines: str, otherwise: str = "") -> None:
    """An array that was made in advance keeps its zeros where a run did not get to."""
    if not (u[-1] == u[-1, -1]).all():
        return
    if count := int((u[::-1] == u[-1, -1]).all(axis=1).argmin()):
        raise InputError(
            f"{name}: in the last {count} {lines} every value is {u[-1, -1]:g}, as if the run "
            f"stopped early. Crop those {lines}{otherwise}."
        )


def _orientation(name: str, table: Matrix, flag: int | None, bare: bool) -> tuple[int, str]:
    """The axis along which time runs, and the reason."""
    if flag is not None:
        return flag, ", as --time-axis says"
    if table.time_axis is not None:
        return table.time_axis, ", as the file's coordinates show"
    rows, columns = table.values.shape
    t, x = ([s for s in table.sources_of(role, 0) if not s.is_count] for role in ROLES)
    if bare and t and x:
        placed = t[0].along is not None and x[0].along is not None
        like_space = placed and t[0].values.min() < 0 <= x[0].values.min()
        if rows == columns or like_space or not table.ordered:
            kind = "square grid" if rows == columns else f"grid of {dimensions((rows, columns))}"
            raise InputError(
                f"{name}: nothing settles the orientation of this {kind}, and a wrong one gives a "
                "wrong θ. Say along which axis time runs: --time-axis rows, or --time-axis columns."
            )
    return 0, "; if it is the other way round, use --time-axis columns"


def _origin(source: Source) -> str:
    return f"{source.name} (in {source.units})" if source.units else source.name


def _step(source: Source) -> _Step:
    values, origin = source.values, _origin(source)
    if not values.ndim:
        if not 0 < (size := abs(float(values))) < math.inf:
            raise InputError(f"{origin} is {size:g}, which is no step. Give --d{source.role}.")
        rounding = _last_digit(values.reshape(1)) / (2 * size)
        return _Step(size, 0.0, min(rounding, _THREE_DIGITS), origin)
    if not (finite := np.isfinite(values)).all():
        raise InputError(
            f"value {finite.argmin() + 1} of {origin} is missing or not finite. Fill the gap or "
            "crop the grid."
        )
    places = np.arange(len(values))
    slope, start = np.polyfit(places, values - values[0], 1)
    size, off = abs(float(slope)), float(np.abs(values - values[0] - start - slope * places).max())
    if not off < max(_DRIFT * size, min(0.75 * _last_digit(values), _MOST_ROUNDING * size)):
        gaps = np.diff(values)
        k = int(np.abs(gaps - np.median(gaps)).argmax())
        raise InputError(
            f"{origin} is unevenly spaced: it goes from {values[k]:g} to {values[k + 1]:g}, and "
            f"most steps are {np.median(gaps):g}. The estimate needs an even grid with nothing "
            "missing. Crop it to an even part, and do not interpolate; or save more digits."
        )
    doubt = 3 * off / (size * (len(values) - 1)) + 1e-12
    simplest = _simplest(size, doubt)
    is_round = simplest.denominator * simplest.numerator * doubt < 0.05  # and not so by chance
    return _Step(float(simplest) if is_round else size, doubt, doubt, origin)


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
