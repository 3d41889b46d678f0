"""Tables that list one point to a row: t, x, u in any order, or gnuplot's blocks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations, zip_longest

import numpy as np
from numpy.typing import NDArray

from roughwave.checks.estimator.admission import SINGLE_SERIES
from roughwave.data.matrix import Choices, Matrix, Source, is_counter
from roughwave.data.names import ROLES, VALUE, is_numbering, role_of, step_of, without_units
from roughwave.data.time_stamps import Times
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError

MOST_COLUMNS = 12
_NARROW = 4  # columns: too few for any estimate, if they were positions
_SAME = 1e-9  # of their range: coordinates that were computed twice may differ by rounding
_NEARLY_FULL = 0.9
_SETTING = re.compile(rf"([a-z]+)\s*[=:]?\s*{VALUE}", re.I)

_Distinct = tuple[Array, NDArray[np.intp]]  # a coordinate's distinct values, and each row's place


def pivoted(
    name: str,
    rows: Array,
    header: Sequence[str],
    choices: Choices,
    units: Sequence[str] = (),
    timed: Mapping[int, Times] | None = None,
) -> Matrix | None:
    """Arrange a list of points as a matrix. Return None if the rows are not points.

    `header` names the columns, or is empty.
    The columns in `timed` were dates or durations, and are now seconds.
    """
    timed = timed or {}
    if not 3 <= rows.shape[1] <= MOST_COLUMNS or not np.isfinite(rows).all():
        return None
    names = [cell.strip() for cell in header] or [f"{k + 1}" for k in range(rows.shape[1])]
    roles, levels = [role_of(cell) for cell in names], [_levels(column) for column in rows.T]
    if timed and "t" not in roles:
        roles[min(timed)] = "t"
    named = roles.count("t") == 1 == roles.count("x")
    if named and rows.shape[1] > _NARROW:  # the words may be a remark above a thin grid
        times, places = levels[roles.index("t")][0], levels[roles.index("x")][0]
        named = len(times) * len(places) < 2 * len(rows)
    pair = (roles.index("t"), roles.index("x")) if named else _coordinates(levels, len(rows))
    if pair is None:
        return None
    # The outer loop of a program is over time, unless a name says otherwise.
    jumps = [np.count_nonzero(np.diff(levels[k][1])) for k in pair]
    by_name = [roles[pair[k]] == "t" or roles[pair[1 - k]] == "x" for k in (0, 1)]
    first, second = pair[::-1] if (by_name[1] if any(by_name) else jumps[1] < jumps[0]) else pair
    units = [without_units(a)[1] or b for a, b in zip_longest(names, units, fillvalue="")]
    sources = {}
    for k, column in enumerate(rows.T):
        where = f"column {names[k]!r}"
        if step_of(names[k]) and len(levels[k][0]) == 1:
            sources[k] = Source(where, np.array(column[0]), step_of(names[k]), None, units[k])
        for along, axis in enumerate((first, second)):
            line = _line(levels[k], levels[axis])
            if line is not None and (roles[k] or not roles[axis] or is_numbering(names[k])):
                sources[k] = Source(where, line, roles[k], along, units[k], is_numbering(names[k]))
    for k in sources.keys() & timed.keys():
        sources[k] = replace(sources[k], units="s", ambiguity=timed[k].ambiguity)
    others = {names[k]: k for k in range(len(names)) if k not in sources and k not in timed}
    value = _value_column(name, rows, others, choices)
    u = _matrix(name, rows[:, value], levels[first], levels[second], (names[first], names[second]))
    note = (
        f"Read one point to a row: u from column {names[value]!r}, in rows by {names[first]!r} "
        f"and columns by {names[second]!r}."
    )
    ordered = bool(min(jumps) < max(u.shape))
    time_axis, unit = 0 if any(by_name) else None, ("u", units[value])
    return Matrix(u, (note,), tuple(sources.values()), time_axis, ordered, (unit,))


def _line(column: _Distinct, axis: _Distinct) -> Array | None:
    """A column's values along an axis, if it has one of its own for each place."""
    if len(column[0]) != len(axis[0]):
        return None
    if (column[1] == axis[1]).all():
        return column[0]
    return column[0][::-1] if (column[1] + axis[1] == len(axis[0]) - 1).all() else None


def _levels(column: Array) -> _Distinct:
    distinct, place = np.unique(column, return_inverse=True)
    new = np.append(True, np.diff(distinct) > _SAME * np.ptp(distinct))
    return distinct[new], (np.cumsum(new) - 1)[place]


def _coordinates(levels: list[_Distinct], count: int) -> tuple[int, int] | None:
    """Two columns whose values, each with each, make up the rows. Counters come last."""
    found = [
        (a, b)
        for a, b in combinations(range(len(levels)), 2)
        if min(sizes := (len(levels[a][0]), len(levels[b][0]))) > 2
        and _NEARLY_FULL < sizes[0] * sizes[1] / count < 1 / _NEARLY_FULL
        and len(np.unique(levels[a][1] * sizes[1] + levels[b][1])) > _NEARLY_FULL * count
    ]
    return min(found, key=lambda pair: sum(is_counter(levels[k][0]) for k in pair), default=None)


def _value_column(name: str, rows: Array, others: Mapping[str, int], choices: Choices) -> int:
    wanted = choices.variable
    if not others:
        raise InputError(f"{name} lists points, but no column varies with both t and x, as u does.")
    if wanted is not None and wanted in others:
        return others[wanted]
    fields = {key: k for key, k in others.items() if not is_counter(np.unique(rows[:, k]))}
    bare = {k: without_units(key)[0] for key, k in fields.items()}
    usual = [k for k in bare if bare[k].lower() == "u"] or list(bare)
    if len(found := usual if wanted is None else [k for k in bare if bare[k] == wanted]) == 1:
        return found[0]
    sheet = "" if choices.sheet is None else f"{choices.sheet}/"
    raise InputError(
        f"{name} lists one point to a row. Pick the column that holds u with --variable NAME: "
        f"{', '.join(repr(sheet + key) for key in others)}."
    )


def _matrix(
    name: str, u: Array, down: _Distinct, across: _Distinct, names: tuple[str, str]
) -> Array:
    shape = len(down[0]), len(across[0])
    if min(shape) == 1:
        raise InputError(f"{name}: {SINGLE_SERIES}")
    place = down[1] * shape[1] + across[1]
    distinct, counts = np.unique(place, return_counts=True)
    if counts.max() > 1 or len(u) < shape[0] * shape[1]:
        gaps = np.append(distinct != np.arange(len(distinct)), True)
        twice = counts.max() > 1
        i, j = divmod(int(distinct[counts.argmax()] if twice else gaps.argmax()), shape[1])
        problem = "is listed more than once" if twice else "is missing"
        raise InputError(
            f"{name}: the point with {down[0][i]:g} in column {names[0]!r} and {across[0][j]:g} in "
            f"column {names[1]!r} {problem}. The estimate needs each point of a full grid, once."
        )
    matrix = np.empty(len(u))
    matrix[place] = u
    return matrix.reshape(shape)


def blocks(name: str, rows: Array, numbers: Sequence[int], comments: Mapping[int, str]) -> Matrix:
    """One or two columns: a block of "x u" or of u for each time, perhaps under "# t = 0.1".

    `numbers` holds each row's line in the file, by which `comments` are also kept.
    """
    inner = rows[:, 0] if rows.shape[1] == 2 else None
    breaks = np.diff(numbers) > 1 if inner is None else inner[1:] == inner[0]
    starts = np.flatnonzero(np.append(True, breaks))
    sizes = np.diff(starts, append=len(rows))
    if len(starts) < 3 or np.median(sizes) < 3:
        raise InputError(f"{name}: {SINGLE_SERIES}")
    alike = sizes == sizes[0]
    if alike.all() and inner is not None:
        alike = np.isclose(inner.reshape(len(starts), -1), inner[: sizes[0]], 1e-6, 0).all(axis=1)
    if not alike.all():
        row = numbers[int(starts[alike.argmin()])]
        raise InputError(
            f"{name}, row {row}: this block does not have the points "
            "of the first. The estimate needs the same points at every time."
        )
    settings = [_setting(comments, numbers[k - 1] if k else 0, numbers[k]) for k in starts.tolist()]
    roles = {setting[0] if setting else None for setting in settings}
    role = roles.pop() if len(roles) == 1 else None
    sources = [] if inner is None else [Source("the first column", inner[: sizes[0]], along=1)]
    if role:
        outer = np.array([setting[1] for setting in settings if setting])
        units = settings[0][2] if settings[0] else ""
        sources.append(Source("the blocks' comments", outer, ROLES[role == "x"], 0, units))
    note = f"Read {len(starts)} blocks of {sizes[0]} points, each as a row."
    time_axis = None if role is None else int(role == "x")
    return Matrix(rows[:, -1].reshape(len(starts), -1).copy(), (note,), tuple(sources), time_axis)


def _setting(comments: Mapping[int, str], after: int, before: int) -> tuple[str, float, str] | None:
    """The last time, or else position, that a comment between two lines gives."""
    found = {
        role: (role, float(number), units)
        for line in range(after + 1, before)
        for word, number, units in _SETTING.findall(comments.get(line, ""))
        if (role := role_of(word))
    }
    return min(found.values(), default=None)
