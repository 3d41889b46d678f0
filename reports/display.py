"""A record as Python prints it, and as a notebook shows it."""

from collections.abc import Iterable

from markupsafe import Markup

from roughwave.checks.engine.results import SEEN_TERMS
from roughwave.reports.digits import number, stated
from roughwave.reports.error_tables import error_tables
from roughwave.reports.headlines import headlines
from roughwave.reports.outline import (
    WORDS,
    grade,
    groups_of,
    printable,
    profile_and_seed,
    tally,
    troubles,
)
from roughwave.reports.stored.fields import RecordFields

Rows = list[tuple[str, ...]]
_HEADER = ("", "Verdict", "H", "Measured", "Compared with")
_MOST_OTHERS, _MOST_CAUSES = 5, 10


def record_text(record: RecordFields) -> str:
    table = [f"  {line}" for line in aligned(_table(record))]
    return printable("\n".join([*_opening(record), *table, *_closing(record)]))


def record_html(record: RecordFields) -> str:
    def each(tag: str, texts: Iterable[str]) -> Markup:
        return Markup("").join(Markup("<{0}>{1}</{0}>").format(tag, text) for text in texts)

    header, *rows = _table(record)
    table = each("tr", [each("th", header), *(each("td", row) for row in rows)])
    return printable(
        each("p", _opening(record)) + each("table", [table]) + each("p", _closing(record))
    )


def aligned(rows: Rows) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def headline_rows(record: RecordFields) -> Rows:
    """With a header, as all rows here have."""
    return [
        _HEADER,
        *(
            (h.title, WORDS[h.verdict], h.at, h.shown.estimate, h.shown.against)
            for h in headlines(record)
        ),
    ]


def order_rows(record: RecordFields) -> Rows:
    """A row for each table of errors, but for a weak error that was not asked for. A ± is that of a
    95% interval."""
    rows: Rows = []
    hidden = ("finest", "" if "--functional" in record.settings else "weak")
    for check, table in (each for each in error_tables(record) if each[1].quantity not in hidden):
        shown = f"{table.order[0]:z.2f}" if table.order else "none"
        if table.order and table.order[1]:
            shown = f"{table.order[0]:.3f} ± {2 * table.order[1]:.3f}"
        error = float(table.rows[-1][2])
        finest = f"{error:.1%}" if 0.001 <= error < 100 else number(error, 2)
        rows.append((table.title.partition(":")[0], f"{check.hurst:g}", shown, finest))
    return [("", record.index, "Order", "Relative error on the finest grid"), *rows] if rows else []


def seen_rows(record: RecordFields) -> Rows:
    """Join the checks' tables of how well each term was seen. With several H, rows name it."""
    rows: Rows = []
    header: tuple[str, ...] = ()
    for check in record.checks:
        at = f", {record.index} = {check.hurst:g}" if len(record.hursts) > 1 else ""
        for table in (table for table in check.tables if table.title == SEEN_TERMS):
            header = tuple(table.header)
            rows += [(term + at, *others) for term, *others in table.rows]
    return [header, *rows] if rows else []


def _opening(record: RecordFields) -> list[str]:
    lines = [
        f"Record: {WORDS[record.verdict]}. {tally(record)}",
        f"{record.solver}, {grade(record)}{profile_and_seed(record)}.",
    ]
    if record.problem:
        lines.append(f"The problem: {record.problem}.")
    return lines


def _table(record: RecordFields) -> Rows:
    """A study's orders, how well each term was seen, the headlines, or the first few checks."""
    if orders := order_rows(record):
        return orders
    if record.verdict != "fail" and (seen := seen_rows(record)):
        return seen
    rows = headline_rows(record)
    if len(rows) > 1:  # the first row is the heading
        return rows
    for group in groups_of(record)[:_MOST_OTHERS]:
        shown, at = stated(group.lead, brief=True), f"{group.lead.hurst:g}"
        rows.append((group.id, WORDS[group.verdict], at, shown.estimate, shown.against))
    return rows


def _closing(record: RecordFields) -> list[str]:
    found = troubles(record)
    lines = [
        f"{c.id} at {record.index} = {c.hurst:g}, {WORDS[c.verdict]}: {c.message}" for c in found
    ]
    lines += [f"Alert: {change.message}" for change in record.alerts]
    if not found:
        lines[:0] = dict.fromkeys(check.remarks for check in record.checks if check.remarks)
    left = len(lines) - _MOST_CAUSES
    if left > 0:
        return [*lines[:_MOST_CAUSES], f"And {left} more: see `checks` and `alerts`."]
    return lines
