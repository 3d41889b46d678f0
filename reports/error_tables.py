"""A study's tables of errors and orders, as CSV and as LaTeX."""

import csv
import io
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from roughwave.checks.engine.results import ERRORS_HEADER, CheckResult, Table
from roughwave.reports.stored.fields import RecordFields

_COLUMNS = ("hurst", "noise", "dx", "dt", "error", "error_se", "order", "order_se")
_SYMBOLS = {"⁻": "$^{-", "¹": "1}$", "²": "$^2$"}
_ESCAPES = str.maketrans({c: rf"\{c}" for c in "#$%&_{}"} | _SYMBOLS)


def tables_of(check: CheckResult) -> list[Table]:
    """Its tables of errors. Earlier releases had those of u, and then those to the finest run."""
    found = [table for table in check.tables if tuple(table.header) == ERRORS_HEADER]
    if found and not found[0].quantity:
        first = check.measurements[0] if check.measurements and check.measurements[0].fit else None
        order = (first.estimate, first.standard_error) if first else None
        return [
            replace(found[0], quantity="u", order=order),
            *(replace(table, quantity="finest") for table in found[1:]),
        ]
    return found


def error_tables(record: RecordFields) -> Iterator[tuple[CheckResult, Table]]:
    for check in record.checks:
        yield from ((check, table) for table in tables_of(check))


def errors_csv(record: RecordFields) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for check, table in error_tables(record):
        name = check.id.partition(".")[2]
        if table.quantity != "u":
            name = table.quantity if table.quantity.startswith(name) else f"{name}-{table.quantity}"
        for dx, dt, *figures in table.rows:
            steps = [float(Fraction(step)) for step in (dx, dt)]
            writer.writerow([check.hurst, name, *steps, *figures])
    return text.getvalue()


def errors_latex(record: RecordFields) -> str:
    tables = [latex_table(check, table, record.index) for check, table in error_tables(record)]
    return "\n".join(tables) or "% This run measured no errors.\n"


def latex_table(check: CheckResult, table: Table, index: str = "H") -> str:
    """It needs no package, and holds no text of the user's."""
    rows = [
        rf"    ${_number(dx)}$ & ${_number(dt)}$ & "
        rf"{_plus_minus(*rest[:2])} & {_plus_minus(*rest[2:])} \\"
        for dx, dt, *rest in table.rows
    ]
    lines = [
        r"\begin{table}",
        r"  \centering",
        rf"  \caption{{{_caption(check, table, index)}}}",
        r"  \begin{tabular}{cccc}",
        r"    \hline",
        r"    $\Delta x$ & $\Delta t$ & error & order \\",
        r"    \hline",
        *rows,
        r"    \hline",
        r"  \end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _caption(check: CheckResult, table: Table, index: str) -> str:
    text = table.title.translate(_ESCAPES)
    if any(row[3] for row in table.rows):
        paths = max((each.replicates for each in check.measurements), default=0)
        symbol = "H" if index == "H" else r"\beta"
        text += f", for ${symbol} = {check.hurst:g}$, with standard errors"
        text += f" from {paths} paths" if paths else ""
    if table.order:
        order, error = table.order
        text += f". The fitted order is ${order:.3f}$"
        if error:
            text += rf" (95\% interval ${order - 2 * error:.3f}$ to ${order + 2 * error:.3f}$)"
    return f"{text}."


def _plus_minus(value: str, error: str) -> str:
    if not value:
        return ""
    return rf"${_number(value)} \pm {_number(error)}$" if error else f"${_number(value)}$"


def _number(text: str) -> str:
    digits, _, power = text.partition("e")
    return rf"{digits} \times 10^{{{int(power)}}}" if power else digits
