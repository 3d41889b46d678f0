"""The files of a report."""

from pathlib import Path

from roughwave.checks.engine.findings import Suite
from roughwave.reports.error_tables import errors_csv, errors_latex
from roughwave.reports.html.page import report_html
from roughwave.reports.junit import junit_xml
from roughwave.reports.stored.history import read_history
from roughwave.reports.stored.record import Record
from roughwave.reports.stored.results_file import results_json
from roughwave.reports.stored.storage import require_writable, write_texts
from roughwave.reports.summary import summary_markdown


def files_of(suite: Suite) -> tuple[str, ...]:
    tables = ("errors.csv", "errors.tex") if suite == "convergence" else ()
    return ("index.html", "results.json", "junit.xml", "summary.md", *tables)


def write_report(record: Record, folder: Path, history: Path | None = None) -> None:
    """Replace the report in `folder` as one set. `history` is only read: append to it first."""
    folder = Path(folder)
    require_writable(folder)
    runs = None if history is None else read_history(history)
    texts = {
        "index.html": report_html(record, runs),
        "results.json": results_json(record),
        "junit.xml": junit_xml(record),
        "summary.md": summary_markdown(record),
        "errors.csv": errors_csv(record),
        "errors.tex": errors_latex(record),
    }
    write_texts({folder / name: texts[name] for name in files_of(record.suite)})
