"""The coordinates, steps and units that belong to one of a file's named arrays."""

import re
from dataclasses import dataclass, replace

import numpy as np

from roughwave.data.matrix import Matrix, Source
from roughwave.data.names import ROLES, extents_of, is_numbering, is_unit_of_time, role_of, step_of
from roughwave.data.ownership import Ownership
from roughwave.data.text_settings import stated_steps
from roughwave.data.variables import TEXT, Variables, holder, leaf
from roughwave.solver.arrays import Array

_UNITS_OF = re.compile(r"(.*?)[_ ]?units?", re.I)


@dataclass(frozen=True)
class Window:
    """Where the matrix lies in its variable."""

    axes: tuple[int, int]
    parts: tuple[slice, slice]


def with_sources(table: Matrix, file: Variables, key: str, window: Window | None) -> Matrix:
    """`window` is None for a list of points, which holds its own coordinates."""
    field = Ownership(file, key)
    if window:
        table = _with_coordinates(table, field, window)
    return _with_units(_with_steps(table, field), field)


def _with_coordinates(table: Matrix, field: Ownership, window: Window) -> Matrix:
    found = ((name, _coordinate(field, name, window)) for name in field.items.headers)
    lines = {name: line for name, line in found if line}
    shape = [field.file.headers[field.key].shape[k] for k in window.axes]
    # A vector whose length is off by one gives way to one that fits.
    exact = {name for name, line in lines.items() if len(line.values) in shape}
    served = {lines[name].role for name in exact if lines[name].role and not lines[name].is_count}
    lines = {name: line for name, line in lines.items() if name in exact or line.role not in served}
    votes = _votes(field, lines, window, shape)
    time_axis = min(votes) if len(votes) == 1 else None
    sources = []
    for line in lines.values():
        along = (time_axis or 0) ^ (line.role == "x") if line.along is None else line.along
        if len(kept := line.values[window.parts[along]]) > 1:
            sources.append(replace(line, values=kept))
    return replace(table, sources=tuple(sources), time_axis=time_axis, ordered=len(votes) < 2)


def _coordinate(field: Ownership, name: str, window: Window) -> Source | None:
    own = field.file.headers[field.key]
    if name == field.key or not field.items.headers[name].has(1, 2):
        return None
    role, numbering = field.role(name), is_numbering(leaf(name))
    tied = name in own.scales or name in field.file.references(field.key, "coordinates")
    if not (tied or ((role or numbering or name in own.axes) and field.owns(name))):
        return None
    places, values = _placed(field, name, window)
    units = field.items.units(name)
    role = role or ("t" if is_unit_of_time(units) else None)
    if not places or (len(places) == 2 and not role):
        return None
    along = places[0] if len(places) == 1 else None
    source = Source(_label(field, name), values, role, along, units, numbering)
    if role or name in own.scales:
        return source
    # Not all that a file lists beside a field is a position: stations have depths too.
    steps = np.diff(values[np.isfinite(values)])
    in_order = (steps > 0).all() or (steps < 0).all()
    return source if in_order and (source.is_count or not numbering) else None


def _placed(field: Ownership, name: str, window: Window) -> tuple[list[int], Array]:
    """The matrix's axes along which a coordinate may run, and its values."""
    own, header = field.file.headers[field.key], field.items.headers[name]
    shape = [own.shape[k] for k in window.axes]
    axes = [own.axes[k] if own.axes else "" for k in window.axes]
    dimensions = [axis for axis, size in zip(header.axes, header.shape, strict=False) if size > 1]
    by_name = all(axes) and any(dimensions)
    if header.has(2):
        fits = set(dimensions) == set(axes) if by_name else list(header.sizes) == shape
        if fits and (line := field.items.mesh_line(name)):
            return [axes.index(dimensions[line[0]]) if by_name else line[0]], line[1]
        return [], np.empty(0)
    # A vector may be one longer or shorter than its axis, as the ends of cells are.
    places = [k for k in (0, 1) if abs(header.sizes[0] - shape[k]) <= 1]
    if name in own.scales:
        places = [k for k in (0, 1) if window.axes[k] == own.scales[name]]
    elif by_name or name in axes:
        places = [k for k in (0, 1) if axes[k] in dimensions or (axes[k] == name and k in places)]
    return places, field.items.floats(name) if places else np.empty(0)


def _votes(
    field: Ownership, lines: dict[str, Source], window: Window, shape: list[int]
) -> set[int]:
    """The axes along which something says that time runs."""
    dimensions = [(k, field.file.axis_role(field.key, axis)) for k, axis in enumerate(window.axes)]
    placed = [(line.along, line.role) for line in lines.values() if line.along is not None]
    if votes := {along ^ ROLES.index(role) for along, role in dimensions + placed if role}:
        return votes
    stored = {line.role: field.items.headers[name].shape for name, line in lines.items()}
    t, x = stored.get("t", ()), stored.get("x", ())
    if shape[0] == shape[1] and len(t) == len(x) == 2 and (t[0] == 1) != (x[0] == 1):
        return {int(t[0] == 1)}  # a column beside a row, as they would be broadcast
    named = [(len(line.values), ROLES.index(line.role)) for line in lines.values() if line.role]
    misses = [sum(abs(size - shape[along ^ k]) for size, k in named) for along in (0, 1)]
    return {int(np.argmin(misses))} if misses[0] != misses[1] else set()


def _with_steps(table: Matrix, field: Ownership) -> Matrix:
    sources, notes, items = [*table.sources], [*table.notes], field.items
    extents = tuple(
        (kind, _label(field, name), float(items.floats(name)))
        for name, header in items.headers.items()
        for kind in extents_of(field.plain_name(name))
        if header.has(0) and field.owns(name)
    )
    for name, header in items.headers.items():
        if not (kind := field.kind(name)):
            continue
        label = _label(field, name)
        if not field.owns(name):
            if field.key in field.claimants(name):
                notes.append(f"Did not use {label}, which may belong to another array.")
        elif kind in ROLES:
            continue
        elif header.content == TEXT:
            sources += stated_steps(label, f"{kind} = {items.text(name)}", ".")
        else:
            role = ROLES[kind == "dx"]
            sources.append(Source(label, items.floats(name), role, None, items.units(name)))
    return replace(table, sources=tuple(sources), notes=tuple(notes), extents=extents)


def _with_units(table: Matrix, field: Ownership) -> Matrix:
    """The field's own units, and those under names such as t_units."""
    notes, units = [*table.notes], [*table.units, ("u", field.file.units(field.key))]
    for name in field.items.headers:
        found = _UNITS_OF.fullmatch(plain := field.plain_name(name))
        on_an_array = name not in field.file.headers and holder(name) in field.file.headers
        if not found or (on_an_array and holder(name) != field.key):
            continue
        if field.key in field.claimants(name) and (text := field.items.text(name)):
            if role := role_of(found[1]) or step_of(found[1]):
                units.append((role, text))
            elif found[1].lower() == "u" or (not found[1] and plain != leaf(name)):
                units.append(("u", text))
            elif not found[1] and not on_an_array:
                notes.append(f"The file gives its units as {text!r}.")
    return replace(table, notes=tuple(notes), units=tuple(units))


def _label(field: Ownership, name: str) -> str:
    if name in field.file.headers:
        return f"the variable {name!r}"
    return f"the attribute {leaf(name)!r} of {repr(holder(name)) if holder(name) else 'the file'}"
