"""Among a file's named arrays: which is u, and which part of it is read."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roughwave.checks.estimator.admission import SINGLE_SERIES
from roughwave.data.conventions import Gap, decoded
from roughwave.data.field_sources import Window, with_sources
from roughwave.data.matrix import Choices, Matrix, dimensions, require_memory
from roughwave.data.ownership import Ownership
from roughwave.data.point_lists import pivoted
from roughwave.data.variables import Variables, leaf
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError

_MOST_LISTED = 12


def matrix_of(file: Variables, choices: Choices) -> Matrix:
    if choices.decimal:
        raise InputError(
            f"{file.name} is not a text table, so --decimal does not apply. Leave it out."
        )
    file = file.stacked()
    if points := _points(file, choices.variable):
        return points
    key = _choose(file, choices.variable)
    notes = [f"Read the variable {key!r}."] if key not in ("", "v") else []
    name, header = file.title(key), file.headers[key]
    require_memory(name, header.shape)
    if choices.axes:
        axes = (("",) * len(header.shape) + choices.axes)[-len(header.shape) :]
        file = replace(file, headers={**file.headers, key: replace(header, axes=axes)})
    array, (down, across) = _replicate(name, file, key, choices.replicate, notes)
    top, left = choices.skip_rows or 0, choices.skip_columns or 0
    paths, array = None, array[..., top:, left:]
    if array.ndim == 3:
        paths, array = decoded(name, array, header.attributes, file.netcdf)[0], array[0]
    values, gaps = decoded(name, array, header.attributes, file.netcdf)
    if not values.size:
        raise InputError(f"{name}: nothing is left after --skip-rows and --skip-columns.")
    (rows, columns), values = values.shape, _written(name, values, gaps, notes)
    _require_finite(name, values, gaps, top, left)
    if points := pivoted(name, values, [], Choices()):
        return with_sources(replace(points, notes=(*notes, *points.notes)), file, key, None)
    parts = slice(top, top + len(values)), slice(left, left + values.shape[1])
    unwritten = rows - len(values), columns - values.shape[1]
    table = Matrix(values, tuple(notes), unwritten=unwritten, paths=paths)
    return with_sources(table, file, key, Window((down, across), parts))


def _written(name: str, values: Array, gaps: list[Gap], notes: list[str]) -> Array:
    """Without the last rows or columns, if a run stopped before it wrote them."""
    for gap in (gap for gap in gaps if gap.unwritten):
        if gap.where.all():
            raise InputError(f"{name} was never written: it holds only {gap.cause}.")
        for lines, blank in (("row", gap.where), ("column", gap.where.T)):
            if count := int(np.argmin(blank[::-1].all(axis=1))):
                note = f"Left out the last {count} {lines}(s): they hold only {gap.cause}"
                last = blank[-count - 1]
                half_written = bool(last[-1] and last[last.argmax() :].all())
                also = f" The {lines} before them is incomplete, and was left out too."
                notes.append(f"{note}, as if the run stopped early.{also * half_written}")
                end = len(blank) - count - half_written
                if not end:
                    raise InputError(f"{name} has no full {lines}: the rest holds {gap.cause}.")
                return values[:end] if lines == "row" else values[:, :end]
    return values


def _require_finite(name: str, values: Array, gaps: list[Gap], top: int, left: int) -> None:
    if (finite := np.isfinite(values)).all():
        return
    row, column = divmod(int(finite.argmin()), values.shape[1])
    problem = f"{str(values[row, column]).replace('nan', 'NaN')} is not a finite number"
    if gap := next((gap for gap in gaps if gap.where[row, column]), None):
        problem = f"the value is missing, for the file has {gap.cause} there"
    if not finite[row:].any():
        problem += f". The last {len(values) - row} row(s) hold no number, as if the run stopped"
    raise InputError(
        f"{name}, row {top + row + 1}, column {left + column + 1} (counting from 1): {problem}. "
        "Fill the gap or crop the grid."
    )


def _named(wanted: str | None, keys: list[str]) -> str | None:
    """A member of a group is run/u or run.u; and u too, if no other group has one."""
    if wanted is None or wanted in keys:
        return wanted
    dotted = wanted.strip("/").replace("/", ".")
    found = [key for key in keys if key.replace("/", ".") == dotted]
    found = found or [key for key in keys if leaf(key) == wanted]
    return found[0] if len(found) == 1 else None


def _points(file: Variables, wanted: str | None) -> Matrix | None:
    """Vectors t, x and u of one length."""
    if any(header.has(2, 3) for header in file.headers.values()):
        return None
    sizes = {key: header.sizes[0] for key, header in file.headers.items() if header.has(1)}
    fields = [key for key in sizes if not file.role(key)]
    chosen = _named(wanted, fields)
    if fields:
        key = chosen or max(fields, key=lambda k: (sizes[k], leaf(k).lower() == "u"))
        owns = Ownership(file, key).owns
        columns = [k for k in sizes if sizes[k] == sizes[key] and (k in fields or owns(k))]
        require_memory(file.name, (sizes[key], len(columns)))
        rows = np.column_stack([file.floats(k) for k in columns])
        if {"t", "x"} <= set(map(file.role, columns)) and not np.isfinite(rows).all():
            row, column = np.argwhere(~np.isfinite(rows))[0]
            raise InputError(
                f"{file.title(columns[column])}: value {row + 1} is missing or not finite. "
                "Fill the gap or crop the grid."
            )
        names = [k.replace("/", ".") for k in columns]
        choice = Choices(names[columns.index(key)] if chosen else wanted)
        if table := pivoted(file.name, rows, names, choice, [file.units(k) for k in columns]):
            return with_sources(table, file, key, None)
    if sizes and len(sizes) + sum(h.has(0) for h in file.headers.values()) == len(file.headers):
        raise InputError(f"{file.name} has no matrix of real numbers. {SINGLE_SERIES}")
    return None


def _choose(file: Variables, wanted: str | None) -> str:
    name, headers = file.name, file.headers
    matrices = [key for key, header in headers.items() if header.has(2, 3)]
    fields = [key for key in matrices if key not in file.auxiliary] or matrices

    def listing(keys: list[str]) -> str:
        items = [
            f"{key!r} ({headers[key]})" if key else f"an array ({headers[key]})" for key in keys
        ]
        if len(items) > _MOST_LISTED:
            items = [*items[:_MOST_LISTED], "..."]
        return ", ".join(items) or "nothing"

    if (key := _named(wanted, matrices)) is not None:
        return key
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
    name: str, file: Variables, key: str, chosen: int | None, notes: list[str]
) -> tuple[NDArray[Any], list[int]]:
    """One matrix or all of them, and which two of the variable's axes it has."""
    header = file.headers[key]
    shape, kept = header.sizes, [k for k, size in enumerate(header.shape) if size > 1]
    # Each language's habit, unless only the other end leaves square matrices.
    last = shape[0] == shape[1] != shape[-1] or (
        file.matlab and not shape[0] != shape[1] == shape[-1]
    )
    spare = [place for place, k in enumerate(kept) if not file.axis_role(key, k)]
    if len(spare) != 1:  # the lengths of t and x may show it
        known = sorted(h.sizes[0] for k, h in file.headers.items() if h.has(1) and file.role(k))
        spare = [k for k in range(len(shape)) if sorted(np.delete(shape, k)) == known]
    axis = spare[0] if len(spare) == 1 else 2 if last else 0
    count = shape[axis] if len(shape) == 3 else 1
    along = f"along the {('first', 'second', 'last')[axis]} axis of {dimensions(shape)}"
    if chosen is None and count > 1:
        raise InputError(
            f"{name} holds {count} matrices, {along}. Pick one with --replicate 1 to {count}, "
            "or pool them with --replicate all."
        )
    if (chosen or 1) > count:
        raise InputError(f"--replicate {chosen} is out of range: {name} holds {count}.")
    array = file.load(key).squeeze()
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} holds {array.dtype.name} values. Save real numbers.")
    if count > 1:
        array = array.take(chosen - 1, axis=axis) if chosen else np.moveaxis(array, axis, 0)
        notes.append(f"Read {f'replicate {chosen} of' if chosen else 'all'} {count}, {along}.")
        del kept[axis]
    return array, kept
