"""How a text file spells its cells: encoding, comments, separator and decimal mark."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import chardet
import numpy as np

from roughwave.data.time_stamps import is_date, is_stamp
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError

_LONGEST_LINE = 1 << 26
_SNIFFED_BYTES = 1 << 16
# A table has too few letters to tell one legacy code page from another. Its digits are the same in
# all of them, so any other costs at most the spelling of a title.
_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    "cp1252",
)
_SNIFFED_CHARACTERS = 1000  # of each line
_SEPARATORS = (";", "\t", "|", ",", " ")  # the earlier wins a tie; " " is any run of white space
# A spreadsheet's #N/A or ##### is a lost value. Taken for a comment, it would lose its whole row.
_ERROR_VALUE = r"#(?:N/A|NV|[A-Z/0]+[!?]|#+(?=[,;\t] *-?\d))"
_COMMENT = re.compile(
    rf"\s*+(?:(?!{_ERROR_VALUE})#|[%!]|//|(?=[-=+|: ]*+$).*[-=]{{3}}|\"?sep=.\"?$)"
)
_END_COMMENT = re.compile(rf"(?<=[\d.,;])\s++(?!{_ERROR_VALUE})#.*")
_MISSING = re.compile(rf"[-+]?(?:nan?|n/a|null|none|missing|inf\w*)|[-?.*#]*|{_ERROR_VALUE}", re.I)
_QUOTED_OR_BARE = re.compile(r'"[^"]*"|\S+')
_RUN_TOGETHER = re.compile(r"-(?<=\d-)(?=\d*\.\d)")  # Fortran's full-width fields: 0.25-0.50
_BARE_EXPONENT = re.compile(r"(\.\d+)([-+]\d{3})(?!\d)")  # Fortran drops the letter in 1.0-103
_MATHEMATICA = re.compile(r"(?<=[\d.])`[\d.]*")  # the precision in 0.5`16.*^-3
_LETTERS = str.maketrans("dDqQ−", "eeee-")
_GROUPS = " '’\u00a0\u202f"
_GROUPED = {
    mark: re.compile(
        rf"[-+]?[1-9]\d{{0,2}}([{other}{_GROUPS}])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal: str

    def numbers(self, cells: Sequence[str]) -> Array:
        """NaN where a cell is not a number. A whole row is converted at once where it can be."""
        text = "\n".join(cells)
        if "_" not in text and (self.decimal == "." or "." not in text):
            if self.decimal == ",":
                text = text.replace(",", ".")
            with suppress(ValueError):
                return np.array(cells if self.decimal == "." else text.split("\n"), dtype=float)
            with suppress(ValueError):
                return np.array(_respell(text).split("\n"), dtype=float)
        return np.array([number(cell, self.decimal) for cell in cells])

    def is_word(self, cell: str) -> bool:
        """Neither a number nor the mark of a missing one."""
        return math.isnan(number(cell, self.decimal)) and not _MISSING.fullmatch(cell.strip())


def all_lines(path: Path, name: str) -> Iterator[tuple[int, str]]:
    """Each line, with the number that an editor shows."""
    with path.open(encoding=encoding_of(path, name), errors="replace") as file:
        for row, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            require_short_line(name, len(line))
            yield row, line.strip("\n\ufeff\x1a")


def require_short_line(name: str, length: int) -> None:
    if length >= _LONGEST_LINE:
        raise InputError(
            f"{name} is too large: one line passes the limit of {_LONGEST_LINE:,} characters. "
            "Give each row of the matrix a line of its own."
        )


def lines(path: Path, name: str, after: int) -> Iterator[tuple[int, str]]:
    """The lines after that row which are neither empty nor comments."""
    for row, line in all_lines(path, name):
        if row > after and line.strip() and not _COMMENT.match(line):
            yield row, _END_COMMENT.sub("", line) if "#" in line else line


def comments(path: Path, name: str) -> dict[int, str]:
    """The comment lines without their marks."""
    marked = ((row, line.lstrip()) for row, line in all_lines(path, name))
    return {row: line.lstrip("#%!/").strip() for row, line in marked if line[:1] in tuple("#%!/")}


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without the empty ones at its end."""
    if separator == " ":
        line = _RUN_TOGETHER.sub(" -", line).rstrip("; \t")
        quoted = '"' in line
        cells = [c.strip('"') for c in _QUOTED_OR_BARE.findall(line)] if quoted else line.split()
    else:
        cells = line.split(separator)
        if '"' in line:
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def number(cell: str, decimal: str) -> float:
    text = _respell(cell.strip())
    if grouped := _GROUPED[decimal].fullmatch(text):
        text = text.replace(grouped[1], "")
    if "_" in text or (decimal == "," and "." in text):  # float would read 1_0 as 10
        return math.nan
    try:
        return float(_respell(text.replace(",", ".")) if decimal == "," else text)
    except ValueError:
        return math.nan


def sniff(name: str, sample: Sequence[tuple[int, str]], decimal: str | None) -> Dialect:
    """The separator that yields the most numbers, and the decimal mark that those need."""

    def heads(separator: str) -> Iterator[tuple[int, list[str]]]:
        for row, line in sample:
            cells = split(line[:_SNIFFED_CHARACTERS], separator)
            yield row, cells[:-1] if len(line) > _SNIFFED_CHARACTERS else cells

    def score(cells: list[str]) -> int:
        return max(0, sum(_evidence(cell) for cell in cells if cell.strip()))

    separator = max(_SEPARATORS, key=lambda s: sum(score(cells) for _, cells in heads(s)))
    if decimal:
        return Dialect(separator, "." if decimal == "point" else ",")
    lead, two_ways = 0, None
    for row, cells in heads(separator):
        for column, cell in enumerate(cells if score(cells) else (), 1):
            point, comma = number(cell, "."), number(cell, ",")
            lead += math.isnan(comma) - math.isnan(point)
            if abs(point - comma) > 0:
                two_ways = two_ways or (row, column, cell.strip(), point, comma)
    if lead or not two_ways:
        return Dialect(separator, "," if lead < 0 else ".")
    row, column, cell, point, comma = two_ways
    usual = "," if separator == ";" else "."
    if usual in cell:
        return Dialect(separator, usual)
    raise InputError(
        f"{name}, row {row}, column {column}: {cell!r} is ambiguous. Use --decimal point if it "
        f"means {point:g}, or --decimal comma if it means {comma:g}."
    )


def _evidence(cell: str) -> int:
    """How much a cell speaks for the separator that gave it: 1 for a number, and −1 for a word."""
    if any(not math.isnan(number(cell, mark)) for mark in ".,"):
        return 1
    if is_date(cell) and " " not in cell.strip():
        return 0
    # Spaces must not win by cutting "1 Mar 2024 12:00" into numbers.
    return len(cell.split()) if is_stamp(cell) else -1


def _respell(text: str) -> str:
    return _BARE_EXPONENT.sub(
        r"\1e\2", _MATHEMATICA.sub("", text).replace("*^", "e").translate(_LETTERS)
    )


def encoding_of(path: Path, name: str) -> str:
    with path.open("rb") as file:
        start = file.read(_SNIFFED_BYTES)
    if encoding := chardet.detect(start, include_encodings=_ENCODINGS)["encoding"]:
        return encoding
    raise InputError(f"{name} is neither text nor a known format. Save it as NPY, MAT or CSV.")
