"""The files of a report."""

import html
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from roughwave.checks.engine.suites import SUITES
from roughwave.reports.error_curves import curves_of
from roughwave.reports.error_tables import errors_csv, errors_latex
from roughwave.reports.figure_files import figure_file
from roughwave.reports.html.page import report_html
from roughwave.reports.junit import junit_xml
from roughwave.reports.own_files import digests_of
from roughwave.reports.stored.history import History
from roughwave.reports.stored.record import Record
from roughwave.reports.stored.results_file import results_json
from roughwave.reports.stored.storage import as_bytes, require_writable, write_files
from roughwave.reports.summary import summary_markdown
from roughwave.solver.errors import InputError


def write_report(record: Record, folder: Path, history: History | None = None) -> None:
    """Replace the report in `folder` as one set."""
    folder = Path(folder)
    require_writable(folder)
    makers: dict[str, Callable[[], str | bytes]] = {
        "index.html": lambda: _page(record, history),
        "junit.xml": lambda: junit_xml(record),
        "summary.md": lambda: summary_markdown(record),
        "errors.csv": lambda: errors_csv(record),
        "errors.tex": lambda: errors_latex(record),
        "errors.pdf": lambda: _figure(record),
    }
    names = SUITES[record.suite].files
    contents = {name: as_bytes(make()) for name, make in makers.items() if name in names}
    contents["results.json"] = as_bytes(results_json(record, digests_of(contents, folder)))
    write_files({folder / name: content for name, content in contents.items()})


def _figure(record: Record) -> bytes:
    """A run without errors has the file too, so that an earlier run's figure does not stay."""
    try:
        with warnings.catch_warnings(), suppress(InputError):
            warnings.filterwarnings("ignore", "Glyph .* missing")
            return figure_file(curves_of(record), "pdf")
        return figure_file([], "pdf")
    except Exception:  # as for the page
        traceback.print_exc()
        return b""


def _page(record: Record, history: History | None) -> str:
    try:
        return report_html(record, history)
    except Exception:  # a fault of ours must not cost a long run its results
        traceback.print_exc()
        return (
            '<!doctype html><meta charset="utf-8"><title>roughwave</title><p>roughwave could not '
            f"make this page. The verdict is “{record.verdict}”: see summary.md and results.json."
            f"<pre>{html.escape(traceback.format_exc())}</pre>"
        )
