"""Find the columns of a text table that hold dates, clock times or durations."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from roughwave.data.names import role_of
from roughwave.data.point_lists import MOST_COLUMNS
from roughwave.data.text_cells import Dialect, number, split
from roughwave.data.time_stamps import Times, is_date, is_stamp, is_time_of_day, read_times


@dataclass(frozen=True)
class TimeColumn:
    place: slice  # of its cells in a row: two where the date stands apart from the time of day
    times: Times


def cells_of(line: str, dialect: Dialect, timed: Mapping[int, TimeColumn]) -> list[str]:
    """The cells of a line, with the times of a row of data spelled as seconds."""
    cells = split(line, dialect.separator)
    if timed and _is_data(cells, dialect):
        for column, found in timed.items():
            if (seconds := found.times.seconds.get(_joined(cells[found.place]))) is not None:
                cells[column] = repr(seconds).replace(".", dialect.decimal)
    return cells


def find_time_columns(
    dialect: Dialect, sample: Sequence[tuple[int, str]], content: Iterable[tuple[int, str]]
) -> dict[int, TimeColumn]:
    """The columns of times, by their place from 0.

    `content` has all lines of the file. It is read only if the `sample` shows such a column.
    """
    places = _places_of_times([split(line, dialect.separator) for _, line in sample], dialect)
    if not places:
        return {}
    stamps: dict[int, dict[str, None]] = {column: {} for column in places}  # ordered sets
    for _, line in content:
        if _is_data(cells := split(line, dialect.separator), dialect):
            for column, place in places.items():
                if is_stamp(stamp := _joined(cells[place])):
                    stamps[column][stamp] = None
    found = {}
    for column, texts in stamps.items():
        is_a_label = len(texts) == 1 and is_date(min(texts))  # such as the day of the run
        if texts and not is_a_label and (times := read_times(list(texts))).seconds:
            found[column] = TimeColumn(places[column], times)
    return found


def _places_of_times(rows: list[list[str]], dialect: Dialect) -> dict[int, slice]:
    """For each column in which most rows of data have a time, the cells that spell it."""
    data = [cells for cells in rows if _is_data(cells, dialect)]
    stamps = defaultdict(list)
    for cells in data:
        for column in _outer_columns(cells):
            if is_stamp(cells[column]):
                stamps[column].append(cells[column])
    columns = {column: found for column, found in stamps.items() if 2 * len(found) > len(data)}
    dates = {column for column, found in columns.items() if all(map(is_date, found))}
    places = {}
    for column in columns.keys() - dates:
        follows_its_date = column - 1 in dates and is_time_of_day(columns[column][0])
        places[column] = slice(column - 1 if follows_its_date else column, column + 1)
    # Beside another column of times, or one that is named as the time, dates are only labels.
    if places or not dates:
        return places
    named = {k for cells in rows for k in _outer_columns(cells) if role_of(cells[k]) == "t"}
    if named and named.isdisjoint(dates):
        return {}
    return {column: slice(column, column + 1) for column in dates}


def _outer_columns(cells: list[str]) -> set[int]:
    """The columns that can hold times: any of a list of points, or the last of a matrix."""
    return {*range(min(len(cells), MOST_COLUMNS)), len(cells) - 1} if cells else set()


def _is_data(cells: list[str], dialect: Dialect) -> bool:
    """Whether a row has numbers beside its times. A title may be a date alone."""
    return any(not math.isnan(number(cell, dialect.decimal)) for cell in cells[:MOST_COLUMNS])


def _joined(cells: list[str]) -> str:
    return " ".join(cell.strip() for cell in cells)
