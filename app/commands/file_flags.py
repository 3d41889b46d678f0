"""The flags that say how a file of values is read. `estimate` and `audit` share them."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roughwave.commands.arguments import real, whole_from

if TYPE_CHECKING:  # --help does not wait for NumPy
    from roughwave.data.matrix import Choices

AXES = ("rows", "columns")
FILE_FLAGS = (
    "dt",
    "dx",
    "time_axis",
    "variable",
    "replicate",
    "skip_rows",
    "skip_columns",
    "decimal",
)


def add_file(parser: argparse.ArgumentParser) -> None:
    formats = "NPY, NPZ, MAT, HDF5, NetCDF, XLSX or text; also gzipped"
    parser.add_argument("file", type=Path, metavar="FILE", help=formats)


def add_steps(add: Any) -> None:
    """Add the flags of a time-by-space grid, with a group's `add_argument`."""
    add("--dt", type=real, metavar="STEP", help="time-by-space grid: the step in time")
    add("--dx", type=real, metavar="STEP", help="time-by-space grid: the step in space")
    add("--time-axis", choices=AXES, help="time-by-space grid: which of them are the times")


def add_choices(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for files that can be read in several ways").add_argument
    add("--variable", metavar="NAME", help="the matrix, sheet, column or SHEET/COLUMN with u")
    add("--replicate", type=_replicate, metavar="K", help="the path to read, from 1; or all")
    add("--skip-rows", type=whole_from(0), metavar="N", help="the data start after row N")
    add("--skip-columns", type=whole_from(0), metavar="N", help="the data start after column N")
    add("--decimal", choices=("point", "comma"), help="the decimal mark of a text file")


def choices_of(options: argparse.Namespace) -> "Choices":
    from roughwave.data.matrix import Choices

    return Choices(
        options.variable,
        options.replicate,
        options.skip_rows,
        options.skip_columns,
        options.decimal,
    )


def time_axis_of(options: argparse.Namespace) -> int | None:
    return None if options.time_axis is None else AXES.index(options.time_axis)


def _replicate(text: str) -> int:
    return 0 if text.lower() == "all" else whole_from(1)(text)
