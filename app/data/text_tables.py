"""The matrix in a text file, without its header and its index."""

import re
from collections import deque
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import mode

import numpy as np

from roughwave.data.containers import PIECE
from roughwave.data.matrix import MOST_VALUES, Choices, Matrix, is_counter, require_few_bytes
from roughwave.data.names import UNIT, role_of, without_units
from roughwave.data.point_lists import MOST_COLUMNS, blocks, pivoted
from roughwave.data.text_axes import text_axes
from roughwave.data.text_cells import all_lines, comments, lines
from roughwave.data.text_labels import (
    MOST_LABEL_LINES,
    apart,
    classify,
    evenly_spaced,
    leading_labels,
)
from roughwave.data.text_rows import SAMPLED_LINES, Layout, Rows, find_layout, read_rows, sample_of
from roughwave.data.text_settings import with_settings
from roughwave.data.text_size import measured_text
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError

_LEAST_POINTS = 9
_COLUMN_NAME = re.compile(r"[^\s,;|(\[]+(?:\s*[(\[].*?[)\]])?")  # with its unit, if it has one
_NUMBERED = re.compile(r"[^\d-]+(\d+)\s*")


def read_text(path: Path, name: str, choices: Choices) -> Matrix:
    alone = InputError(f"{name} is one text table: leave out --variable and --replicate.")
    if (choices.replicate or 1) > 1:
        raise alone
    require_few_bytes(name, size := path.stat().st_size, "as text")
    if size > MOST_VALUES:  # a smaller file cannot hold too many
        with path.open("rb") as file:
            deque(measured_text(path, name, choices, iter(partial(file.read, PIECE), b"")), 0)
    skipped, sample = choices.skip_rows or 0, sample_of(path, name, choices)
    layout = find_layout(name, sample, lines(path, name, skipped), choices)
    with np.errstate(all="ignore"):
        rows = read_rows(layout, lines(path, name, skipped), choices)
        preamble = islice(all_lines(path, name), skipped, rows.numbers[0] - 1)
        if points := _points(path, layout, rows, choices):
            points = replace(points, notes=(*rows.notes, *points.notes))
            return with_settings(points, preamble, layout.dialect.decimal)
        if choices.variable is not None and choices.sheet is not None:
            raise InputError(
                f"{name} is one matrix, and --variable {choices.variable!r} is neither a sheet "
                f"nor a column of values. Use --variable {choices.sheet!r}."
            )
        if choices.variable is not None:
            raise alone
        _refuse_stacks(layout, rows)
        if choices.decimal is None:
            _refuse_split_decimals(layout, rows)
        _refuse_lost_column(layout, rows)
        _refuse_shuffled_columns(layout, rows)
        table = _without_labels(layout, rows, choices)
    notes = [*rows.notes, *table.notes]
    line = dict(sample).get(rows.numbers[0], "")
    if layout.dialect.separator != " " and line.rstrip(" ").endswith(layout.dialect.separator):
        notes.append(f"Left out the empty cells after column {layout.width}.")
    return with_settings(replace(table, notes=tuple(notes)), preamble, layout.dialect.decimal)


def _points(path: Path, layout: Layout, rows: Rows, choices: Choices) -> Matrix | None:
    width = rows.values.shape[1]
    if rows.corner_error and {"t", "x"} <= set(map(role_of, rows.header)):
        raise rows.corner_error  # under such a header the first row is no header of numbers
    if width > MOST_COLUMNS or rows.corner or len(rows.values) < _LEAST_POINTS:
        return None
    remarks = comments(path, layout.name)
    times_repeat = len(np.unique(rows.values[:, 0])) < len(rows.values)
    if width == 2 and times_repeat and {"t", "x"} <= set(map(role_of, rows.header)):
        raise InputError(f"{layout.name} has t and x, but no values of u. Add them as a column.")
    if width <= 2:
        return blocks(layout.name, rows.values, rows.numbers, remarks)
    above = [text for row, text in remarks.items() if row < rows.numbers[0]][::-1]
    split_up = [_COLUMN_NAME.findall(text) for text in above]
    worded = [line[layout.left :] for line in rows.above[::-1]] or [[]]
    headers = [*worded, ["", *rows.header], *split_up]
    header = next((h for h in headers if len(h) == width and any(map(role_of, h))), None)
    header = header or (worded[0] if len(worded[0]) == width else [])
    below = headers[headers.index(header) - 1] if header in headers[1:] else []
    units = [cell.strip(" ()[]-") for cell in below]
    units = units if len(units) <= width and any(re.fullmatch(UNIT, u) for u in units) else []
    timed = {column - layout.left: found.times for column, found in layout.timed.items()}
    return pivoted(layout.name, rows.values, header, choices, units, timed)


def _without_labels(layout: Layout, rows: Rows, choices: Choices) -> Matrix:
    top, left = _labels(layout, rows, choices)
    values, notes = rows.values[top:, left:], []
    indices = {layout.left + k: rows.values[top:, k] for k in range(left)}
    if layout.width - 1 in layout.timed:
        indices[layout.width - 1], values = values[:, -1], values[:, :-1]
    elif choices.skip_columns is None and leading_labels(values.T[::-1]) == (1, "labels"):
        notes.append(
            f"Took the last column ({_span(values[:, -1])}) as an index. If it is data, use "
            f"--skip-columns {layout.left + left}."
        )
        indices[layout.width - 1], values = values[:, -1], values[:, :-1]
    if among_the_values := layout.timed.keys() - indices.keys():
        raise InputError(
            f"{layout.name}, column {min(among_the_values) + 1}: these are times, and they stand "
            "among the values. Make them the first column, and leave out --skip-columns."
        )
    if top:
        notes.append(
            f"Took row {rows.numbers[top - 1]} ({_span(rows.values[top - 1, left:])}) as a "
            f"header. If it is data, use --skip-rows {rows.numbers[0] - 1}."
        )
    if layout.left + left - 1 in layout.timed:
        notes.append(f"Took column {layout.left + left} as times, in seconds from the earliest.")
    elif left:
        notes.append(
            f"Took column {layout.left + left} ({_span(rows.values[top:, left - 1])}) as an "
            f"index. If it is data, use --skip-columns {layout.left}."
        )
    elif layout.left:
        mark = "decimal comma" if layout.dialect.decimal == "," else "decimal point"
        notes.append(f"Left out the first {layout.left} column(s): no numbers with a {mark}.")
    headers = {rows.numbers[k]: rows.values[k, left:][: values.shape[1]] for k in range(top)}
    sources, time_axis = text_axes(rows, layout, indices, headers, values.shape[1])
    units = (("u", _shared_unit(layout, rows, left)),)
    return Matrix(np.ascontiguousarray(values), tuple(notes), sources, time_axis, units=units)


def _shared_unit(layout: Layout, rows: Rows, left: int) -> str:
    """The columns of u may all have one unit, in their names or in a row of its own."""
    cells = rows.header[layout.left + left :] if len(rows.header) == layout.width else []
    found = {without_units(cell)[1] or cell.strip() for cell in cells if "=" not in cell}
    return min(found) if len(found) == 1 and re.fullmatch(UNIT, min(found)) else ""


def _labels(layout: Layout, rows: Rows, choices: Choices) -> tuple[int, int]:
    """How many of the first rows and columns of numbers are labels."""
    values = rows.values
    columns_given = choices.skip_columns is not None
    if rows.corner_error and (columns_given or not _is_header(values[:, rows.corner :])):
        raise rows.corner_error
    if rows.corner_error and rows.corner > 1 and not evenly_spaced(values[1:, rows.corner - 1]):
        raise rows.corner_error
    top, left = min(rows.corner, 1), rows.corner
    index_sure, header_sure = True, True
    if not columns_given:
        # Without the first row, which may be a header with any number in its corner.
        count, kind = leading_labels(values[1:].T if len(values) > 4 else values[top:].T)
        named = left or int(_names_an_index(layout, rows))
        timed = [column - layout.left + 1 for column in layout.timed]
        named = max([named, *(place for place in timed if place <= MOST_LABEL_LINES)])
        left = max(count, named)
        index_sure = (kind == "labels" and count == left) or left == named
    if choices.skip_rows is None and not top:
        top, kind = leading_labels(values[:, left:])
        header_sure = kind == "labels"
    if top and left:  # even on both axes at once is no chance
        index_sure = header_sure = True
    if top and not (header_sure and evenly_spaced(values[top - 1, left:])):
        last = rows.numbers[top - 1]
        raise InputError(
            f"{layout.name}, row {last} ({_span(values[top - 1, left:])}) is ambiguous: it could "
            f"be a header or data{_unevenness(values[top - 1, left:])}. Use --skip-rows {last} "
            f"if it is a header, or --skip-rows {rows.numbers[0] - 1} if it is data."
        )
    is_timed = layout.left + left - 1 in layout.timed  # then a gap is a fault of the steps
    if left and not is_timed and not (index_sure and evenly_spaced(values[top:, left - 1])):
        line, last = values[top:, left - 1], layout.left + left
        raise InputError(
            f"{layout.name}, column {last} ({_span(line)}) is ambiguous: it could be an index or "
            f"data{_unevenness(line)}. Use --skip-columns {last} if it is an index, or "
            f"--skip-columns {layout.left} if it is data."
        )
    return top, left


def _is_header(table: Array) -> bool:
    """For a first row with an open corner, which could also be data with a gap."""
    if min(table.shape) < 2:
        return False
    return is_counter(table[0]) or classify(table[0], table[1:]) != "data"


def _names_an_index(layout: Layout, rows: Rows) -> bool:
    """The header's first name is absent, or unlike the others, above evenly spaced numbers."""
    names = [_stem(cell) for cell in rows.header[layout.left :]]
    if len(rows.header) == layout.width - 1 and not layout.left:
        names = ["", *names]
    if len(names) != layout.width - layout.left or len(names) < 3:
        return False
    stands_out = names[0] != names[1] and (not names[0] or names[1] == names[2])
    return stands_out and evenly_spaced(rows.values[:, 0])


def _refuse_stacks(layout: Layout, rows: Rows) -> None:
    values = rows.values
    after_a_break = np.flatnonzero(np.diff(rows.numbers) > 1) + 1
    for k in after_a_break[after_a_break > 4]:
        if apart(values[k - 1], values[k:]) and apart(values[k], values[k - 1 :: -1]):
            raise InputError(
                f"{layout.name} seems to hold several matrices: the values jump at the break "
                f"before row {rows.numbers[k]}. Keep one in the file, or pass the first with "
                f"--skip-rows {rows.numbers[k] - 1}. If it is all one matrix, remove the break."
            )


def _refuse_split_decimals(layout: Layout, rows: Rows) -> None:
    """0,512,0,498 parses as four whole numbers, and is two with decimal commas."""
    some = rows.values[-SAMPLED_LINES:]
    if layout.dialect.separator != "," or some.shape[1] % 2 or some.shape[1] < 4:
        return
    units, decimals = np.abs(some[:, ::2]).mean(axis=0), some[:, 1::2].mean(axis=0)
    if (some % 1 == 0).all() and 5 * units.max() < decimals.min():
        raise InputError(
            f"{layout.name} is ambiguous: its commas seem to mark decimals as well as to separate "
            "cells. Save it with semicolons, or use --decimal point if these are whole numbers."
        )


def _refuse_lost_column(layout: Layout, rows: Rows) -> None:
    """An empty last column looks like trailing separators, unless the header names it."""
    names = [_stem(cell) for cell in rows.header[layout.width - 1 :]]
    if layout.dialect.separator != " " and len(names) > 1 and names[0] == names[1]:
        raise InputError(
            f"{layout.name}, row {rows.numbers[0]}, column {layout.width + 1}: the header names "
            "this column, but it is empty. Fill the gap, or crop the grid with "
            f"--skip-rows {rows.numbers[0] - 1}."
        )


def _refuse_shuffled_columns(layout: Layout, rows: Rows) -> None:
    """Names sorted as text run u1, u10, u11, u2, and a matrix's columns count by their place."""
    stems = [_stem(cell) for cell in rows.header]
    if not stems or len(stems) not in (layout.width, layout.width - 1):
        return
    common = mode(stems)
    found = [_NUMBERED.fullmatch(c) for c, s in zip(rows.header, stems, strict=True) if s == common]
    names = [match for match in found if match]
    steps = np.diff([float(match[1]) for match in names])
    if len(names) > 2 and np.median(np.abs(steps)) == 1 and (steps != 1).any():
        k = int((steps != 1).argmax())
        raise InputError(
            f"{layout.name}: in the header, {names[k + 1][0]!r} follows {names[k][0]!r}, so "
            "columns seem missing or out of order. Put them in order, or read them as they "
            f"stand with --skip-rows {rows.numbers[0] - 1}."
        )


def _stem(name: str) -> str:
    return re.sub(r"[-+]?\d[\d.,]*(?:e[-+]\d+)?", "0", name.strip())


def _span(line: Array) -> str:
    start = ", ".join(f"{x:g}" for x in line[:2])
    return f"{start}, ..., {line[-1]:g}" if len(line) > 2 else start


def _unevenness(line: Array) -> str:
    steps = np.diff(line)
    if evenly_spaced(line) or not steps.any():
        return ""
    k = np.abs(steps - np.median(steps)).argmax()
    return (
        f". It steps unevenly from {line[k]:g} to {line[k + 1]:g}, "
        "and the estimate needs an even grid with nothing missing"
    )
