"""What a text table's header and index say of its coordinates."""

import re

import numpy as np

from roughwave.data.matrix import Axes, Axis, is_counter, role_of
from roughwave.data.text_rows import Rows
from roughwave.solver.model import Array

_SETTING = re.compile(r"([a-z]+)\s*=\s*([-+]?\.?\d+\.?\d*(?:e[-+]?\d+)?)", re.I)


def text_axes(
    rows: Rows, width: int, index: Array | None, place: int, header: Array | None, columns: int
) -> tuple[Axes, int | None]:
    """The labels that are coordinates, and the axis along which time runs if a name tells.

    `place` is the index's column in the file, and `columns` counts those that hold values.
    """
    name, top_name = rows.corner_text, ""
    if len(rows.header) == width:
        name = rows.header[place] if index is not None else ""
    elif len(rows.header) == 1 and {role_of(rows.header[0]), role_of(name)} == {"t", "x"}:
        # The index has its name on a line of its own.
        name, top_name = rows.header[0], name
    both = re.split(r"[\\/]", name)  # as in "t/x"
    if len(both) == 2 and all(map(role_of, both)):
        name, top_name = both
    settings = [found for cell in rows.header if (found := _SETTING.search(cell))]
    if header is None and len(settings) == columns:
        header, top_name = np.array([float(each[2]) for each in settings]), settings[0][1]
    # R calls any first column X, and its counts are no positions.
    down = None if name == "X" and is_counter(index) else role_of(name)
    across = role_of(top_name)
    labels = (
        _axis("the index", index, named=bool(down)),
        _axis("the header", header, named=bool(across)),
    )
    votes = {int(role != time) for role, time in ((down, "t"), (across, "x")) if role}
    return labels, votes.pop() if len(votes) == 1 else None


def _axis(name: str, line: Array | None, named: bool) -> Axis | None:
    return None if line is None or (is_counter(line) and not named) else Axis(name, line)
