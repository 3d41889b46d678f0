"""`roughwave plot`: the errors of one or several studies on one figure."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roughwave.commands.arguments import real
from roughwave.solver.errors import InputError

if TYPE_CHECKING:  # --help does not wait for NumPy
    from roughwave.reports.error_curves import Curve

_KINDS = ("pdf", "svg", "png")


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "plot",
        help="draw the errors of one or several studies on one log-log figure",
        description="Draw the errors that `roughwave converge` measured, with 95% error bars and "
        "slope guides. A curve takes the name of its file; for a results.json, the name of its "
        "folder; and for roughwave-report/results.json, the name of the solver.",
        epilog="Exit status: 0 the figure was written; 2 bad input.",
    )
    parser.add_argument(
        "results", metavar="RESULTS.json", type=Path, nargs="+", help="the results of a study"
    )
    parser.add_argument(
        "--out", metavar="FILE", type=Path, required=True, help="ends in .pdf, .svg or .png"
    )
    parser.add_argument(
        "--against",
        choices=("step", "time"),
        default="step",
        help="the refined step (default), or the run time of one path",
    )
    parser.add_argument(
        "--quantity",
        choices=("u", "velocity", "velocity-l2", "weak", "energy"),
        default="u",
        help="the strong error of u (default) or of v, the weak error, or the mean energy",
    )
    parser.add_argument(
        "--slope",
        metavar="P",
        type=real,
        nargs="+",
        default=(),
        help="orders of guides, such as 1/2",
    )
    parser.add_argument("--absolute", action="store_true", help="draw absolute errors")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from roughwave.reports.figure_files import figure_file
    from roughwave.reports.outline import counted, printable
    from roughwave.reports.stored.storage import require_apart, require_writable, write_files

    out, kind = options.out, options.out.suffix[1:].lower()
    if kind not in _KINDS:
        raise InputError(f"--out {out} must end in .pdf, .svg or .png.")
    paths: list[Path] = list(dict.fromkeys(options.results))
    require_apart([out], dict.fromkeys(paths, "one of the files to read"))
    curves = [curve for path in paths for curve in _curves(path, paths, options)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        content = figure_file(curves, kind, options.slope)
    require_writable(out.parent)
    write_files({out: content})
    if kind != "svg" and any("missing from" in str(each.message) for each in caught):
        _note("The font lacks some letters of the labels. An SVG file uses the viewer's fonts.")
    print(printable(f"Wrote {out}, with {counted(len(curves), 'curve')}."))
    return 0


def _curves(path: Path, paths: list[Path], options: argparse.Namespace) -> "list[Curve]":
    from roughwave.reports.error_curves import curves_of
    from roughwave.reports.outline import printable
    from roughwave.reports.stored.results_file import read_record

    if path.is_dir():
        raise InputError(f"{path} is a folder. Give {path / 'results.json'}.")
    record = read_record(path)
    is_unique = [_name(each) for each in paths].count(_name(path)) == 1
    try:
        label = _name(path) if is_unique else str(path)
        curves = curves_of(record, label, options.against, options.quantity, options.absolute)
    except InputError as error:
        raise InputError(printable(f"{path}: {error}")) from error
    if not record.passed:
        _note(printable(f'The verdict of {path} is "{record.verdict}": see its report.'))
    return curves


def _name(path: Path) -> str | None:
    """The part of the path that the user chose, if there is one."""
    name = path.resolve().parent.name if path.name == "results.json" else path.stem
    return None if name in ("", "roughwave-report") else name


def _note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)
