"""A record as Python prints it, and as a notebook shows it."""

from markupsafe import Markup

from roughwave.reports.digits import stated
from roughwave.reports.headlines import headlines
from roughwave.reports.outline import WORDS, grade, groups_of, printable, tally
from roughwave.reports.stored.fields import RecordFields

_HEADER = ("", "Verdict", "H", "Measured", "Compared with")
_MOST_OTHERS = 5


def record_text(record: RecordFields) -> str:
    rows, more = _rows(record)
    widths = [max(map(len, column)) for column in zip(_HEADER, *rows, strict=True)]
    table = ["  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in (_HEADER, *rows)]
    return printable("\n".join([*_opening(record), *table, *more]))


def record_html(record: RecordFields) -> str:
    rows, more = _rows(record)

    def each(tag: str, texts: tuple[str, ...] | list[str]) -> Markup:
        return Markup("").join(Markup("<{0}>{1}</{0}>").format(tag, text) for text in texts)

    table = each("tr", [each("th", _HEADER), *(each("td", row) for row in rows)])
    return printable(each("p", _opening(record)) + each("table", [table]) + each("p", more))


def _opening(record: RecordFields) -> list[str]:
    return [
        f"Record: {WORDS[record.verdict]}. {tally(record)}",
        f"{record.solver}, {grade(record)}; {record.profile} profile, seed {record.seed}.",
    ]


def _rows(record: RecordFields) -> tuple[list[tuple[str, ...]], list[str]]:
    """The headlines, then a few checks that did not pass; and a line on those left out."""
    leading = headlines(record)
    others = [group for group in groups_of(record) if group.troubled or not leading]
    rows: list[tuple[str, ...]] = [
        (each.title, WORDS[each.verdict], each.at, each.shown.estimate, each.shown.against)
        for each in leading
    ]
    for group in others[:_MOST_OTHERS]:
        shown, at = stated(group.lead, brief=True), f"{group.lead.hurst:g}"
        rows.append((group.id, WORDS[group.verdict], at, shown.estimate, shown.against))
    left = len(others) - _MOST_OTHERS
    return rows, [f"And {left} more: see `checks`."] * (left > 0)
