"""The four files of a report."""

from pathlib import Path

from roughwave.reports.html.page import report_html
from roughwave.reports.junit import junit_xml
from roughwave.reports.stored.history import read_history
from roughwave.reports.stored.record import Record
from roughwave.reports.stored.results_file import results_json
from roughwave.reports.stored.storage import require_writable, write_texts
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
