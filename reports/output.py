"""The four files of a report."""

from pathlib import Path

from roughwave.reports.history import read_history
from roughwave.reports.junit import junit_xml
from roughwave.reports.page import report_html
from roughwave.reports.record import Record
from roughwave.reports.results_file import results_json
from roughwave.reports.storage import require_writable, write_texts
from roughwave.reports.summary import summary_markdown

FILES = ("index.html", "results.json", "junit.xml", "summary.md")


def write_report(record: Record, folder: Path, history: Path | None = None) -> None:
    """Replace the report in `folder` as one set. `history` is only read: append to it first."""
    folder = Path(folder)
    require_writable(folder)
    texts = (
        report_html(record, None if history is None else read_history(history)),
        results_json(record),
        junit_xml(record),
        summary_markdown(record),
    )
    write_texts({folder / name: text for name, text in zip(FILES, texts, strict=True)})
