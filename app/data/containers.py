"""Compressed files and workbooks, which are unpacked into a scratch file and read from there."""

import bz2
import csv
import gzip
import lzma
import warnings
import zipfile
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import IO, Any

from roughwave.data import text_tables
from roughwave.data.matrix import missing_extra, require_within_limit
from roughwave.solver.errors import InputError

OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_PIECE = 1 << 22
_SAMPLED_ROWS = 50


def decompress(packed: IO[bytes], name: str, target: Path) -> None:
    with packed, target.open("wb") as file:
        while piece := packed.read(_PIECE):
            file.write(piece)
            _require_bytes(name, file.tell())


def _require_bytes(name: str, size: int) -> None:
    if size > text_tables.MOST_BYTES:
        raise InputError(
            f"{name} is too large: unpacked, it passes the limit of {text_tables.MOST_BYTES:,} "
            "bytes. Use a part of it."
        )


def is_workbook(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def export_sheet(path: Path, name: str, wanted: str | None, target: Path) -> str:
    """Write one sheet as a text table with the same rows and columns, and return its title."""
    try:
        import openpyxl
    except ImportError:
        raise missing_extra(name, "an Excel workbook", "openpyxl") from None
    with zipfile.ZipFile(path) as archive:
        _require_bytes(name, sum(member.file_size for member in archive.infolist()))
    with path.open("rb") as source, warnings.catch_warnings(action="ignore"):  # of lost styles
        sheets = openpyxl.load_workbook(source, read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs store wrong ones
        sheet, width = _choose(name, sheets, wanted), 0
        with target.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter="\t")
            for count, row in enumerate(sheet.values, 1):
                width = max(width, len(row))
                require_within_limit(name, (count, width))
                writer.writerow(" ".join(c.split()) if isinstance(c, str) else c for c in row)
    return str(sheet.title)


def _choose(name: str, sheets: list[Any], wanted: str | None) -> Any:
    def has_table(sheet: Any) -> bool:
        rows = islice(sheet.values, _SAMPLED_ROWS)
        return sum(sum(isinstance(c, int | float) for c in row) > 1 for row in rows) > 2

    if wanted is None:
        fitting = sheets if len(sheets) == 1 else [sheet for sheet in sheets if has_table(sheet)]
    else:
        fitting = [sheet for sheet in sheets if sheet.title == wanted]
    if len(fitting) != 1:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        raise InputError(f"{name} has the sheets {titles}. Pick one with --variable NAME.")
    return fitting[0]
