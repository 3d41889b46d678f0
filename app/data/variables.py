"""Among a file's named arrays: which is u, and which are its coordinates."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roughwave.checks.estimator.observations import SINGLE_SERIES
from roughwave.data.matrix import Axis, Choices, Matrix, dimensions, require_within_limit, role_of
from roughwave.data.point_lists import pivoted
from roughwave.solver.errors import InputError
from roughwave.solver.model import Array

REAL = "real numbers"
_MOST_LISTED = 12


@dataclass(frozen=True)
class Header:
    shape: tuple[int, ...]
    content: str
    axes: tuple[str, ...] = ()  # the names of its dimensions, where the format has them

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(size for size in self.shape if size > 1)

    def has(self, *ranks: int) -> bool:
        return self.content == REAL and len(self.sizes) in ranks and 0 not in self.shape

    def __str__(self) -> str:
        return f"{dimensions(self.shape) or 'scalar'}, {self.content}"


@dataclass(frozen=True)
class Variables:
    """Shapes and types come from the headers, before any data is loaded."""

    name: str
    headers: Mapping[str, Header]
    load: Callable[[str], NDArray[Any]]
    matlab: bool = False  # replicates usually run along the last axis

    def floats(self, key: str) -> Array:
        require_within_limit(self.name, self.headers[key].shape)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(np.real(self.load(key)), float).squeeze()


def matrix_of(file: Variables, choices: Choices) -> Matrix:
    if choices.decimal:
        raise InputError(
            f"{file.name} is not a text table, so --decimal does not apply. Leave it out."
        )
    if points := _points(file, choices.variable):
        return points
    meshes = _meshes(file)
    key = _choose(file, choices.variable, meshes)
    notes = [f"Read the variable {key!r}."] if key not in ("", "v") else []
    name = f"{file.name}, variable {key!r}" if key else file.name
    require_within_limit(name, file.headers[key].shape)
    array, axes = _replicate(name, file, key, choices, notes)
    top, left = choices.skip_rows or 0, choices.skip_columns or 0
    # Floats before any difference is taken: in unsigned integers, 1 − 3 wraps around.
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.ascontiguousarray(array[top:, left:], dtype=np.float64)
    if not values.size:
        raise InputError(f"{name}: nothing is left after --skip-rows and --skip-columns.")
    if not (finite := np.isfinite(values)).all():
        row, column = divmod(int(finite.argmin()), values.shape[1])
        raise InputError(
            f"{name}, row {top + row + 1}, column {left + column + 1} (counting from 1): "
            f"{str(values[row, column]).replace('nan', 'NaN')} is not a finite number. "
            "Fill the gap or crop the grid."
        )
    if points := pivoted(name, values, [], None):
        return replace(points, notes=(*notes, *points.notes))
    table = Matrix(values, tuple(notes))
    return _with_coordinates(table, file, key, axes, meshes, array.shape)


def _points(file: Variables, wanted: str | None) -> Matrix | None:
    """Vectors t, x and u of one length."""
    if any(header.has(2, 3) for header in file.headers.values()):
        return None
    vectors = {key: header.sizes for key, header in file.headers.items() if header.has(1)}
    columns = [key for key, sizes in vectors.items() if sizes == max(vectors.values())]
    if len(columns) >= 3:
        require_within_limit(file.name, (*vectors[columns[0]], len(columns)))
        rows = np.column_stack([file.floats(key) for key in columns])
        if table := pivoted(file.name, rows, columns, wanted):
            return table
    if vectors and len(vectors) + sum(h.has(0) for h in file.headers.values()) == len(file.headers):
        raise InputError(f"{file.name} has no matrix of real numbers. {SINGLE_SERIES}")
    return None


def _meshes(file: Variables) -> dict[str, tuple[int, Array]]:
    """Coordinates as from meshgrid: the axis along which each runs, and its values."""
    found = {}
    for key, header in file.headers.items():
        if role_of(key) and header.has(2):
            values = file.floats(key)
            for axis, lines in enumerate((values.T, values)):
                if (lines == lines[0]).all() and np.ptp(lines[0]) > 0:
                    found[key] = axis, lines[0].copy()
    return found


def _choose(file: Variables, wanted: str | None, meshes: Mapping[str, object]) -> str:
    name, headers = file.name, file.headers
    matrices = [key for key, header in headers.items() if header.has(2, 3)]
    fields = [key for key in matrices if key not in meshes] or matrices

    def listing(keys: list[str]) -> str:
        items = [
            f"{key!r} ({headers[key]})" if key else f"an array ({headers[key]})" for key in keys
        ]
        return ", ".join(items[:_MOST_LISTED] + ["..."] * (len(keys) > _MOST_LISTED)) or "nothing"

    if wanted is not None and (key := wanted.strip("/").replace("/", ".")) in matrices:
        return key
    if wanted in matrices:
        return wanted
    if wanted is None and len(fields) == 1:
        return fields[0]
    if wanted is None and fields:
        raise InputError(
            f"{name} holds several matrices: {listing(fields)}. Pick one with --variable NAME."
        )
    if matrices:
        raise InputError(
            f"--variable {wanted!r} is not a matrix of real numbers in {name}, "
            f"which holds {listing(list(headers))}."
        )
    raise InputError(
        f"{name} has no matrix of real numbers. It holds {listing(list(headers))}. "
        "Save the grid by itself, as a full two-dimensional numeric array."
    )


def _replicate(
    name: str, file: Variables, key: str, choices: Choices, notes: list[str]
) -> tuple[NDArray[Any], list[str]]:
    """One matrix, and the names of its two dimensions."""
    header, chosen = file.headers[key], choices.replicate
    shape, rank = header.sizes, len(header.shape)
    names = header.axes or ("",) * (rank - len(choices.axes)) + choices.axes[-rank:]
    axes = [axis for axis, size in zip(names, header.shape, strict=True) if size > 1]
    # Each language's habit, unless only the other end leaves square matrices.
    last = shape[0] == shape[1] != shape[-1] or (
        file.matlab and not shape[0] != shape[1] == shape[-1]
    )
    spare = [k for k, axis in enumerate(axes) if not role_of(axis)]
    axis = spare[0] if len(spare) == 1 else 2 if last else 0
    count = shape[axis] if len(shape) == 3 else 1
    along = f"along the {('first', 'second', 'last')[axis]} axis of {dimensions(shape)}"
    if chosen is None and count > 1:
        raise InputError(
            f"{name} holds {count} matrices, {along}. Pick one with --replicate 1 to {count}."
        )
    if (chosen or 1) > count:
        raise InputError(f"--replicate {chosen} is out of range: {name} holds {count}.")
    array = file.load(key).squeeze()
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} holds {array.dtype.name} values. Save real numbers.")
    if chosen and count > 1:
        array = array.take(chosen - 1, axis=axis)
        notes.append(f"Read replicate {chosen} of {count}, {along}.")
        del axes[axis]
    return array, axes


def _with_coordinates(
    table: Matrix,
    file: Variables,
    key: str,
    axes: list[str],
    meshes: Mapping[str, tuple[int, Array]],
    shape: tuple[int, ...],
) -> Matrix:
    """By the dimensions' names, by meshgrid's matrices, or by the vectors' names and lengths.

    `shape` is that of the matrix before rows and columns were skipped.
    """
    skipped = np.subtract(shape, table.values.shape)

    def axis(name: str, values: Array, along: int) -> Axis | None:
        kept = values[skipped[along] :]
        return Axis(f"the variable {name!r}", kept) if len(kept) > 1 else None

    placed = {
        along: (name, values) for name, (along, values) in meshes.items() if name != key
        if file.headers[name].sizes == shape
    }  # fmt: skip
    for along, name in enumerate(axes):
        if name in file.headers and file.headers[name].has(1):
            placed[along] = name, file.floats(name)
    roles = [role_of(placed[k][0] if k in placed else axes[k]) for k in (0, 1)]
    votes = {k if role == "t" else 1 - k for k, role in enumerate(roles) if role}
    labels = [axis(*placed[k], k) if k in placed else None for k in (0, 1)]

    vectors = {role: _vector(file, key, role, shape) for role in "tx"}
    if not votes:
        votes = _votes(file, vectors, shape)
    time_axis = votes.pop() if len(votes) == 1 else None
    named = []
    for role, along in zip("tx", (time_axis or 0, 1 - (time_axis or 0)), strict=True):
        vector = vectors[role]
        found = labels[along] or (axis(vector, file.floats(vector), along) if vector else None)
        named.append(found or _stepped(file, key, f"d{role}"))
    if any(labels) and time_axis is None:
        return replace(table, labels=(labels[0], labels[1]))
    return replace(table, time_axis=time_axis, named=(named[0], named[1]))


def _nearest(keys: list[str], key: str) -> str | None:
    """Where there are groups, one of u's own goes first."""
    group = key.rpartition(".")[0]
    return min(keys, key=lambda k: (k.rpartition(".")[0] != group, len(k)), default=None)


def _vector(file: Variables, key: str, role: str, shape: tuple[int, ...]) -> str | None:
    """It may be one longer or shorter than its axis, as the ends of cells are."""
    for slack in (0, 1):
        fitting = [
            name
            for name, header in file.headers.items()
            if role_of(name) == role and header.has(1)
            if min(abs(header.sizes[0] - size) for size in shape) <= slack
        ]
        if fitting:
            return _nearest(fitting, key)
    return None


def _votes(file: Variables, vectors: Mapping[str, str | None], shape: tuple[int, ...]) -> set[int]:
    """The axes along which time may run."""
    t, x = (file.headers[name].shape if name else None for name in vectors.values())
    if t and x and shape[0] == shape[1] and len(t) == len(x) == 2 and (t[0] == 1) != (x[0] == 1):
        return {int(t[0] == 1)}  # a column beside a row, as they would be broadcast
    misses = [
        sum(abs(math.prod(v) - shape[k]) for v, k in ((t, along), (x, 1 - along)) if v)
        for along in (0, 1)
    ]
    return {along for along in (0, 1) if misses[along] == min(misses)}


def _stepped(file: Variables, key: str, step: str) -> Axis | None:
    """From a scalar dt or dx."""
    keys = [k for k, h in file.headers.items() if k.rpartition(".")[2].lower() == step and h.has(0)]
    name = _nearest(keys, key)
    return (
        Axis(f"the variable {name!r}", float(file.floats(name)) * np.arange(2.0)) if name else None
    )
