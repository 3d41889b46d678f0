"""A study's tables of errors and orders, as CSV and as LaTeX."""

import csv
import io
from collections.abc import Iterator
from fractions import Fraction

from roughwave.checks.engine.results import ERRORS_HEADER, CheckResult, Table
from roughwave.reports.stored.record import Record

_COLUMNS = ("hurst", "noise", "dx", "dt", "error", "error_se", "order", "order_se")


def error_tables(record: Record) -> Iterator[tuple[CheckResult, Table]]:
    for check in record.checks:
        yield from ((check, t) for t in check.tables if tuple(t.header) == ERRORS_HEADER)


def errors_csv(record: Record) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for check, table in error_tables(record):
        for dx, dt, *figures in table.rows:
            steps = [float(Fraction(step)) for step in (dx, dt)]
            writer.writerow([check.hurst, check.id.partition(".")[2], *steps, *figures])
    return text.getvalue()


def errors_latex(record: Record) -> str:
    tables = [latex_table(check, table) for check, table in error_tables(record)]
    return "\n".join(tables) or "% This run measured no errors.\n"


def latex_table(check: CheckResult, table: Table) -> str:
    """It needs no package, and holds no text of the user's."""
    order = check.measurements[0]
    low, high = order.interval
    rows = [
        rf"    ${dx}$ & ${dt}$ & {_plus_minus(*rest[:2])} & {_plus_minus(*rest[2:])} \\"
        for dx, dt, *rest in table.rows
    ]
    lines = [
        r"\begin{table}",
        r"  \centering",
        rf"  \caption{{{table.title}, for $H = {check.hurst:g}$, with standard errors from "
        rf"{order.replicates} paths. The order on the three finest grids is ${order.estimate:.3f}$ "
        rf"(95\% interval ${low:.3f}$ to ${high:.3f}$).}}",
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


def _plus_minus(value: str, error: str) -> str:
    return rf"${_number(value)} \pm {_number(error)}$" if value else ""


def _number(text: str) -> str:
    digits, _, power = text.partition("e")
    return rf"{digits} \times 10^{{{int(power)}}}" if power else digits
