"""Tell a row or column of numeric labels (0, 1, 2, … or coordinates) from the field beside it.

Labels are evenly spaced and have nothing to do with their neighbours. A line of the field is
rough, and close to the next one. What fits neither picture is left to the user.
"""

from typing import Literal

import numpy as np

from roughwave.solver.arrays import Array

Kind = Literal["labels", "unsure", "data"]

MOST_LABEL_LINES = 3
_EVEN = 0.1  # of a step: room for coordinates printed to a few significant digits
_CLEARLY = 5  # neighbouring lines of one field differ by like amounts, not by this factor
_LEAST_LENGTH = 4  # fewer values are in order too often by chance


def leading_labels(table: Array) -> tuple[int, Kind]:
    """How many of the first rows are, or may be, labels. Transpose to ask about columns."""
    run = 0
    while run < min(len(table) - 1, MOST_LABEL_LINES) and evenly_spaced(table[run]):
        run += 1
    for count in range(max(run, 1), 0, -1):
        kinds = {classify(line, table[count:]) for line in table[:count]}
        if "data" not in kinds:
            return count, "unsure" if "unsure" in kinds else "labels"
    return 0, "data"


def classify(line: Array, field: Array) -> Kind:
    """`field` holds the lines after `line`, nearest first."""
    if len(line) < _LEAST_LENGTH or not len(field):
        return "data"
    steps = np.diff(line)
    odd_one_out = _whole(line) and not _whole(field[0]) and steps.any()
    if evenly_spaced(line):
        if _bend(field[0]) <= _CLEARLY * _bend(line) + 1e-9 and not apart(line, field):
            return "data"  # a smooth field
        counts = odd_one_out and line[0] in (0, 1) and steps[0] == 1
        return "labels" if counts or apart(line, field) else "unsure"
    in_order = (steps >= 0).all() or (steps <= 0).all()
    return "unsure" if (in_order or odd_one_out) and apart(line, field) else "data"


def evenly_spaced(line: Array) -> bool:
    steps = np.diff(line)
    if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
        return False
    rounding = next((10.0**-k for k in range(1, 7) if _whole(line * 10**k)), 0.0)
    return _bend(line) <= max(_EVEN, 0 if _whole(line) else rounding / abs(steps.mean()))


def apart(line: Array, field: Array) -> bool:
    """Is the jump from `line` to the field far larger, or far rougher, than those within it?"""
    if len(field) < 2 or len(line) < _LEAST_LENGTH:
        return False
    jump, inner = line - field[0], np.diff(field[:4], axis=0)
    pairs = ((jump, inner), (np.diff(jump), np.diff(inner)))
    return any(np.abs(a).mean() > _CLEARLY * np.abs(b).mean() > 0 for a, b in pairs)


def _bend(line: Array) -> float:
    """The largest distance from the chord, in steps."""
    step = abs(line[-1] - line[0]) / (len(line) - 1)
    distance = np.abs(line - np.linspace(line[0], line[-1], len(line))).max()
    return float(distance / step) if step else np.inf


def _whole(line: Array) -> bool:
    return bool((np.abs(line - np.rint(line)) < 1e-9).all())
