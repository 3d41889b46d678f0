"""What a text table's header and index say of its coordinates."""

import re
from collections.abc import Mapping

import numpy as np

from roughwave.data.matrix import Source, is_counter
from roughwave.data.names import ROLES, VALUE, is_numbering, role_of, without_units
from roughwave.data.text_rows import Layout, Rows
from roughwave.data.time_stamps import is_stamp, read_times
from roughwave.solver.arrays import Array

_SETTING = re.compile(rf"([a-z]+)\s*=\s*{VALUE}", re.I)


def text_axes(
    rows: Rows,
    layout: Layout,
    indices: Mapping[int, Array],
    headers: Mapping[int, Array],
    columns: int,
) -> tuple[tuple[Source, ...], int | None]:
    """The labels as sources, and the axis along which time runs if a name tells.

    The labels are kept by the file's column or row, and `columns` counts those that hold values.
    """
    sources, top_name, width = [], "", layout.width
    for place, index in indices.items():
        cells = [line[place] for line in (rows.corner_cells, *rows.above) if len(line) == width]
        at = next((k for k, cell in enumerate(cells) if _says_something(cell)), len(cells) - 1)
        name, below = [*cells[at:], "", ""][:2]
        if len(rows.header) == 1 and {role_of(rows.header[0]), role_of(name)} == {"t", "x"}:
            # The index has its name on a line of its own.
            name, top_name = rows.header[0], name
        if both := _two_names(name):
            name, top_name = both
        # R calls any first column X, and its counts are no positions.
        name = "" if name == "X" and is_counter(index) else name
        where = "the index" if len(indices) == 1 else f"column {place + 1}"
        if place in layout.timed:
            sources.append(_in_seconds(where, index, 0, layout.timed[place].times.ambiguity))
        else:
            sources.append(_source(where, index, 0, name, below.strip(" ()[]-")))
    for row, header in headers.items():
        where = "the header" if len(headers) == 1 else f"row {row}"
        sources.append(_source(where, header, 1, top_name))
    for line in rows.above:
        settings = [found for cell in line if (found := _SETTING.search(cell))]
        if len(settings) == columns:
            values = np.array([float(each[2]) for each in settings])
            sources.append(_source("the header", values, 1, settings[0][1], settings[0][3] or ""))
        stamps = [cell for cell in line if is_stamp(cell)]
        if len(stamps) == columns and len((times := read_times(stamps)).seconds) == columns:
            seconds = np.array([times.seconds[stamp] for stamp in stamps])
            sources.append(_in_seconds("the header", seconds, 1, times.ambiguity))
    votes = {(s.along or 0) ^ ROLES.index(s.role) for s in sources if s.role}
    return tuple(sources), votes.pop() if len(votes) == 1 else None


def _source(where: str, values: Array, along: int, name: str, units: str = "") -> Source:
    units = without_units(name)[1] or units
    return Source(where, values, role_of(name), along, units, is_numbering(name))


def _in_seconds(where: str, seconds: Array, along: int, ambiguity: str) -> Source:
    return Source(where, seconds, "t", along, "s", ambiguity=ambiguity)


def _says_something(name: str) -> bool:
    return bool(role_of(name) or is_numbering(name) or _two_names(name))


def _two_names(name: str) -> list[str]:
    """As in "t/x"."""
    both = re.split(r"[\\/]", name)
    return both if len(both) == 2 and all(map(role_of, both)) else []
