"""Refuse a text table that is too large, long before its numbers could be read."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from roughwave.data.matrix import MOST_VALUES, Choices, require_memory
from roughwave.data.text_cells import encoding_of, require_short_line
from roughwave.data.text_rows import find_layout, sample_of
from roughwave.solver.errors import InputError

_STARTS_A_ROW = ~np.isin(np.arange(256), list(b"\0\r\n#%!/"))


def measured_text(
    start: Path, name: str, choices: Choices, pieces: Iterable[bytes]
) -> Iterator[bytes]:
    """Pass on the `pieces` of a text table, and refuse the table once it has too many values.

    `start` is a file that holds at least the first piece. The table's width is taken from it.
    """
    encoding_of(start, name)  # refuses what is no text
    width = 1
    with suppress(InputError):  # the numbers may begin later
        sample = sample_of(start, name, choices)
        layout = find_layout(name, sample, sample, choices)
        width = layout.width - layout.left
    rows, empty, line = -(choices.skip_rows or 0), 0, 0
    for piece in pieces:
        codes = np.frombuffer(piece, np.uint8)
        ends = np.flatnonzero(codes[:-1] == ord("\n" if b"\n" in piece else "\r"))
        filled = int(np.count_nonzero(_STARTS_A_ROW[codes[ends + 1]]))
        rows, empty = rows + filled, empty + len(ends) - filled
        line = 0 if len(ends) else line + len(piece)
        require_short_line(name, line)
        require_memory(name, (rows, width), "at least ")
        if empty > MOST_VALUES:
            raise InputError(
                f"{name} is too large: it has over {MOST_VALUES:,} empty lines or comments. "
                "Remove them."
            )
        yield piece
