"""The files of a report."""

import html
import traceback
from pathlib import Path

from roughwave.checks.engine.suites import SUITES
from roughwave.reports.error_tables import errors_csv, errors_latex
from roughwave.reports.html.page import Draw, report_html
from roughwave.reports.junit import junit_xml
from roughwave.reports.stored.history import History
from roughwave.reports.stored.record import Record
from roughwave.reports.stored.results_file import results_json
from roughwave.reports.stored.storage import require_writable, write_texts
from roughwave.reports.summary import summary_markdown


def write_report(
    record: Record, folder: Path, history: History | None = None, draw: Draw | None = None
) -> None:
    """Replace the report in `folder` as one set."""
    folder = Path(folder)
    require_writable(folder)
    texts = {
        "index.html": _page(record, history, draw),
        "results.json": results_json(record),
        "junit.xml": junit_xml(record),
        "summary.md": summary_markdown(record),
        "errors.csv": errors_csv(record),
        "errors.tex": errors_latex(record),
    }
    write_texts({folder / name: texts[name] for name in SUITES[record.suite].files})


def _page(record: Record, history: History | None, draw: Draw | None) -> str:
    try:
        return report_html(record, history, draw)
    except Exception:  # a fault of ours must not cost a long run its results
        traceback.print_exc()
        return (
            '<!doctype html><meta charset="utf-8"><title>roughwave</title><p>roughwave could not '
            f"make this page. The verdict is “{record.verdict}”: see summary.md and results.json."
            f"<pre>{html.escape(traceback.format_exc())}</pre>"
        )
