"""The rows of numbers in a text file, between its titles and its footnotes.

Rows and columns in messages are the file's own, counted from 1 as an editor counts them.
"""

import math
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from roughwave.data.matrix import Choices, require_within_limit
from roughwave.data.names import role_of
from roughwave.data.text_cells import Dialect, lines, number, sniff
from roughwave.data.text_labels import MOST_LABEL_LINES, evenly_spaced
from roughwave.data.time_columns import TimeColumn, cells_of, find_time_columns
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError

SAMPLED_LINES = 200
_SAMPLED_CELLS = 64  # of each line
_SUMMARY = re.compile(r"\s*(?:grand )?(?:totals?|sum|mean|average)\W*", re.I)


@dataclass(frozen=True)
class Layout:
    """How the rows of a file are laid out."""

    name: str
    dialect: Dialect
    width: int
    left: int  # columns before the first that holds numbers
    remarks: bool  # columns of words follow the `width` that count
    timed: dict[int, TimeColumn]  # the columns of dates or durations, from `left` on


@dataclass(frozen=True)
class Rows:
    """`values` is finite but for its first `corner` cells, which a header may leave open."""

    values: Array
    numbers: list[int]  # the file's row for each row of `values`
    above: list[list[str]]  # the last lines of words above them: a header, and perhaps its units
    corner: int
    corner_cells: list[str]  # the first row as text, if it has such cells
    corner_error: InputError | None  # stands unless the first row proves to be a header
    notes: list[str]

    @property
    def header(self) -> list[str]:
        return self.above[-1] if self.above else []


def sample_of(path: Path, name: str, choices: Choices) -> list[tuple[int, str]]:
    return list(islice(lines(path, name, choices.skip_rows or 0), SAMPLED_LINES))


def find_layout(
    name: str,
    sample: Sequence[tuple[int, str]],
    content: Iterable[tuple[int, str]],
    choices: Choices,
) -> Layout:
    """Find the layout of a table from the `sample` of its first lines.

    `content` has all lines of the file. It is read only if there is a column of times.
    """
    dialect = sniff(name, sample, choices.decimal)
    timed = find_time_columns(dialect, sample, content)

    def starting_at(left: int) -> Layout:
        kept = {column: found for column, found in timed.items() if column >= left}
        return Layout(name, dialect, width - remarks, left, remarks > 0, kept)

    def is_remark(cell: str) -> bool:
        return cell.strip()[:1].isalpha() and dialect.is_word(cell)  # not (0.5) or 0.5-

    heads, widths, last_words = [], Counter[int](), Counter[int]()
    for _, line in sample:
        cells = cells_of(line, dialect, timed)
        head = cells[:_SAMPLED_CELLS]
        mostly_numbers = _count_numbers(head, dialect) > sum(map(dialect.is_word, head))
        widths[len(cells)] += len(cells) if mostly_numbers else 0
        heads.append((len(cells), head, mostly_numbers))
        if mostly_numbers:
            last_words[sum(1 for _ in takewhile(is_remark, reversed(cells)))] += len(cells)
    if not widths.total():
        seen = f" Row {sample[-1][0]} starts with {sample[-1][1][:40]!r}." if sample else ""
        raise InputError(
            f"{name} has no rows of real numbers near its start.{seen} Give a matrix whose values "
            "are separated by commas, semicolons, tabs or spaces; --skip-rows skips a preamble."
        )
    width, remarks = widths.most_common(1)[0][0], last_words.most_common(1)[0][0]
    if choices.skip_columns is not None:
        if choices.skip_columns >= width - remarks:
            raise InputError(f"--skip-columns leaves none of the {width} columns of {name}.")
        return starting_at(choices.skip_columns)
    full = [head for size, head, _ in heads if size == width]
    data = [head for size, head, mostly_numbers in heads if size == width and mostly_numbers]
    left = 0
    while left < len(full[0]) - 1 and not any(head[left].strip() for head in full):
        left += 1
    for column in range(left, min(left + MOST_LABEL_LINES, len(full[0]) - 1, width - remarks - 1)):
        if 2 * sum(dialect.is_word(head[column]) for head in data) > len(data):
            left = column + 1
    return starting_at(left)


def read_rows(layout: Layout, content: Iterable[tuple[int, str]], choices: Choices) -> Rows:
    buffer = array("d")
    numbers: list[int] = []
    above: list[list[str]] = []
    corner_cells: list[str] = []
    words: list[int] = []
    empty: list[int] = []
    corner, corner_error = 0, None
    footnote: InputError | None = None  # stands if numbers follow it
    size_line: tuple[list[float], InputError] | None = None
    for row, line in content:
        if not (cells := cells_of(line, layout.dialect, layout.timed)):
            empty.append(row)
            continue
        if layout.remarks and not _count_numbers(cells[layout.width :], layout.dialect):
            del cells[layout.width :]
        values = layout.dialect.numbers(cells[layout.left :])
        if len(cells) != layout.width or not np.isfinite(values).all():
            started = len(numbers) > bool(corner)
            error = _refusal(layout, row, cells, values, first=not numbers)
            if above and not numbers and {cell.strip() for cell in cells} == {"-"}:
                words.append(row)  # the units of quantities that have none
                continue
            if _is_prose(layout, cells, started):
                words.append(row)
                above = above if started else [*above[-2:], cells]
                footnote = footnote or (error if started else None)
                continue
            if corner_error and not evenly_spaced(np.array(buffer[corner : len(values)])):
                raise corner_error  # the earlier fault
            if numbers:
                raise footnote or error
            if len(cells) <= 2 < layout.width - 1 and not size_line:
                size_line = (values.tolist(), error)
                continue
            values, corner = _open_corner(layout, cells)
            if choices.skip_rows is not None or not len(values):
                raise error
            corner_error = error if corner else None
            if corner and len(cells) == layout.width:
                corner_cells = cells
        elif footnote:
            raise footnote
        elif layout.left and _SUMMARY.fullmatch(cells[layout.left - 1]):
            label = cells[layout.left - 1]
            raise InputError(f"{layout.name}, row {row}: {label!r} is not data. Remove that row.")
        buffer.frombytes(values.tobytes())
        numbers.append(row)
        require_within_limit(layout.name, (len(numbers), len(values)), "at least ")
    matrix = np.frombuffer(buffer).reshape(-1, layout.width - layout.left)
    notes = [f"Left out {len(words)} row(s) of words, from row {words[0]}."] if words else []
    if size_line:
        if sorted(size_line[0]) not in (sorted(matrix.shape), sorted(set(matrix.shape))):
            raise size_line[1]
        notes.append("Left out the row that gives the matrix's size.")
    if not numbers:
        raise InputError(f"{layout.name} has no full row of numbers. Check its separators.")
    if layout.remarks:
        notes.append(f"Left out the words after column {layout.width}.")
    if inside := [row for row in empty if numbers[0] < row < numbers[-1]]:
        notes.append(
            f"Took {len(inside)} row(s) of empty cells, from row {inside[0]}, as spacing. "
            "If values are missing there, crop the grid."
        )
    return Rows(matrix, numbers, above, corner, corner_cells, corner_error, notes)


def _count_numbers(cells: Iterable[str], dialect: Dialect) -> int:
    return sum(not math.isnan(number(cell, dialect.decimal)) for cell in cells)


def _is_prose(layout: Layout, cells: list[str], started: bool) -> bool:
    """A title, a header or a footnote, as against a row of data with faults."""
    dialect, body = layout.dialect, cells[layout.left :]
    first = next((cell for cell in cells if cell.strip()), "")
    if started and (len(cells) == layout.width or not dialect.is_word(first)):
        return False
    numbers, words = _count_numbers(body, dialect), sum(map(dialect.is_word, body))
    if not body:
        return any(map(dialect.is_word, cells))
    return words > 0 and (words >= numbers or 2 * numbers < layout.width - layout.left)


def _open_corner(layout: Layout, cells: list[str]) -> tuple[Array, int]:
    """A first row that lacks only the cells above an index, and how many; else an empty row."""
    if len(cells) == layout.width - 1 and evenly_spaced(layout.dialect.numbers(cells)):
        cells = ["", *cells]  # R's write.table and pandas' to_string leave out the corner
    values = layout.dialect.numbers(cells[layout.left :])
    missing = ~np.isfinite(values)
    corner = int(missing.sum())
    if len(cells) != layout.width or corner > MOST_LABEL_LINES or missing[corner:].any():
        return np.empty(0), 0
    return values, corner


def _is_numeric_header(cells: list[str], values: Array) -> bool:
    """But for its gaps."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < 3:
        return False
    filled = np.interp(np.arange(known[0], known[-1] + 1), known, values[known])
    return bool(role_of(cells[0])) or evenly_spaced(filled) or evenly_spaced(values[known])


def _refusal(layout: Layout, row: int, cells: list[str], values: Array, first: bool) -> InputError:
    faults = np.flatnonzero(~np.isfinite(values[: layout.width - layout.left]))
    if first and faults.size and _is_numeric_header(cells[layout.left :], values):
        # The corner above the index needs no number, so it is blamed only if nothing else is wrong.
        corner = int((faults == np.arange(len(faults))).sum())
        sound = corner == len(faults) and len(cells) == layout.width
        faults = faults[corner - sound :]
    if faults.size:
        column = layout.left + int(faults[0])
        cell = cells[column].strip()
        what = f"{cell[:40]!r} is not a finite number" if cell else "the cell is empty"
        problem = f"{what}. Fill the gap or crop the grid"
    else:
        column = min(len(cells), layout.width)
        way_out = "Fill the gap" if len(cells) < layout.width else "Remove the excess"
        problem = (
            f"this row has {len(cells)} cell(s), and most rows have {layout.width}. "
            f"{way_out} or crop the grid"
        )
    hint = f"; if this row is not data, use --skip-rows {row}" if first else ""
    return InputError(f"{layout.name}, row {row}, column {column + 1}: {problem}{hint}.")
