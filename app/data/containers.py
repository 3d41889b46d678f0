"""Compressed files and workbooks, which are unpacked into a scratch file and read from there."""

import bz2
import csv
import gzip
import lzma
import shutil
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from roughwave.data.matrix import missing_extra, require_few_bytes, require_within_limit
from roughwave.solver.errors import InputError

OPENERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
PIECE = 1 << 20
_SAMPLED_ROWS = 50
_LONGEST_ROW, _LONGEST_MEMBER = 8 * PIECE, 128 * PIECE  # bytes of XML


def unpacked(path: Path, name: str, opener: Callable[[Any], Any]) -> Iterator[bytes]:
    """The content in pieces, for as long as it is within the limit."""
    length, size = path.stat().st_size, 0
    with path.open("rb") as raw:
        raw.seek(max(length - 4, 0))
        stated = int.from_bytes(raw.read(), "little") if opener is gzip.open else 0
        raw.seek(0)
        with opener(raw) as packed:
            while piece := packed.read(PIECE):
                size += len(piece)
                # gzip ends with its size modulo 2³², but a file that was cut short ends with
                # anything. So that size is believed only while the rate of unpacking bears it out.
                believed = 2 * size * length > stated * raw.tell()
                require_few_bytes(name, max(size, stated) if believed else size, "unpacked")
                yield piece


def require_room(name: str, size: int, target: Path) -> None:
    """Half of the free space is left to other programs."""
    if 2 * size > (free := shutil.disk_usage(target.parent).free):
        raise InputError(
            f"{name} unpacks to {size:,} bytes or more, and the temporary folder has only {free:,} "
            "free. Set the environment variable TMPDIR to a folder with twice the room needed."
        )


def is_workbook(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def export_sheet(path: Path, name: str, wanted: str | None, target: Path) -> tuple[str, str | None]:
    """Write one sheet as a text table with the same rows and columns.

    Returns the sheet's title, and the column if `wanted` names one.
    """
    try:
        import openpyxl
    except ImportError:
        raise missing_extra(name, "an Excel workbook", "openpyxl") from None
    with zipfile.ZipFile(path) as archive:
        require_few_bytes(name, sum(member.file_size for member in archive.infolist()), "unpacked")
        for member in archive.infolist():
            _require_short_rows(name, archive, member)
    with path.open("rb") as source, warnings.catch_warnings(action="ignore"):  # of lost styles
        sheets = openpyxl.load_workbook(source, read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs store wrong ones
        sheet, column = _choose(name, sheets, wanted)
        with target.open("w", encoding="utf-8", newline="") as file:
            writer, count, width, size = csv.writer(file, delimiter="\t"), 0, 0, 0
            for row in sheet.values:
                cells = [" ".join(c.split()) if isinstance(c, str) else c for c in row]
                while cells and cells[-1] in (None, ""):  # a style alone makes a cell exist
                    cells.pop()
                size += writer.writerow(cells)
                if cells:
                    count, width = count + 1, max(width, len(cells))
                    require_within_limit(name, (count, width))
                    require_few_bytes(name, size, "unpacked")
                    require_room(name, size, target)
    return str(sheet.title), column


def _require_short_rows(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    """openpyxl holds a whole row in memory, and a whole member that has no rows."""
    most, length = _LONGEST_ROW if "worksheets/" in member.filename else _LONGEST_MEMBER, 0
    with archive.open(member) as file:
        while piece := file.read(PIECE):
            length = 0 if most == _LONGEST_ROW and b"row>" in piece else length + len(piece)
            if length > most:
                raise InputError(
                    f"{name} is too large: a row or a part of it passes the limit of {most:,} "
                    "bytes. A workbook has at most 16,384 columns. Save the table as CSV or NPY."
                )


def _choose(name: str, sheets: list[Any], wanted: str | None) -> tuple[Any, str | None]:
    """`wanted` is SHEET, COLUMN or SHEET/COLUMN. Excel allows no slash in a sheet's title."""

    def has_table(sheet: Any) -> bool:
        rows = islice(sheet.values, _SAMPLED_ROWS)
        return sum(sum(isinstance(c, int | float) for c in row) > 1 for row in rows) > 2

    for mark in "/." if wanted else "":
        for sheet in sheets:
            if f"{wanted}/".startswith(start := sheet.title + mark):
                return sheet, str(wanted)[len(start) :] or None
    fitting = sheets if len(sheets) == 1 else [sheet for sheet in sheets if has_table(sheet)]
    if len(fitting) != 1:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        raise InputError(
            f"{name} has the sheets {titles}. Pick one with --variable SHEET, or a column in one "
            "with --variable SHEET/COLUMN."
        )
    return fitting[0], wanted
