"""A study's tables of errors and orders, as CSV and as LaTeX."""

import csv
import io
from collections.abc import Iterator
from fractions import Fraction

from roughwave.checks.engine.results import ERRORS_HEADER, CheckResult, Measurement, Table
from roughwave.reports.stored.fields import RecordFields

_COLUMNS = ("hurst", "noise", "dx", "dt", "error", "error_se", "order", "order_se")
_ESCAPES = str.maketrans({c: rf"\{c}" for c in "#$%&_{}"})


def tables_of(check: CheckResult) -> list[Table]:
    """The errors against the reference; then, if measured, those against the finest run."""
    return [table for table in check.tables if tuple(table.header) == ERRORS_HEADER]


def error_tables(record: RecordFields) -> Iterator[tuple[CheckResult, Table]]:
    for check in record.checks:
        yield from ((check, table) for table in tables_of(check))


def fitted_order(check: CheckResult, table: Table) -> Measurement | None:
    """The order that was fitted to the errors in `table`, if the check holds one."""
    fitted = _is_first(check, table) and check.measurements and check.measurements[0].fit
    return check.measurements[0] if fitted else None


def _is_first(check: CheckResult, table: Table) -> bool:
    return table == tables_of(check)[0]


def errors_csv(record: RecordFields) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for check, table in error_tables(record):
        name = check.id.partition(".")[2] + ("" if _is_first(check, table) else "-finest")
        for dx, dt, *figures in table.rows:
            steps = [float(Fraction(step)) for step in (dx, dt)]
            writer.writerow([check.hurst, name, *steps, *figures])
    return text.getvalue()


def errors_latex(record: RecordFields) -> str:
    tables = [latex_table(check, table) for check, table in error_tables(record)]
    return "\n".join(tables) or "% This run measured no errors.\n"


def latex_table(check: CheckResult, table: Table) -> str:
    """It needs no package, and holds no text of the user's."""
    rows = [
        rf"    ${_number(dx)}$ & ${_number(dt)}$ & "
        rf"{_plus_minus(*rest[:2])} & {_plus_minus(*rest[2:])} \\"
        for dx, dt, *rest in table.rows
    ]
    lines = [
        r"\begin{table}",
        r"  \centering",
        rf"  \caption{{{_caption(check, table)}}}",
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


def _caption(check: CheckResult, table: Table) -> str:
    text = table.title.translate(_ESCAPES)
    if any(row[3] for row in table.rows):
        paths = max((each.replicates for each in check.measurements), default=0)
        text += f", for $H = {check.hurst:g}$, with standard errors"
        text += f" from {paths} paths" if paths else ""
    order = fitted_order(check, table)
    if order and order.fit:
        text += f". The order, fitted to {order.fit.levels} grids, is ${order.estimate:.3f}$"
        if order.standard_error:
            text += r" (95\% interval ${:.3f}$ to ${:.3f}$)".format(*order.interval)
    return f"{text}."


def _plus_minus(value: str, error: str) -> str:
    if not value:
        return ""
    return rf"${_number(value)} \pm {_number(error)}$" if error else f"${_number(value)}$"


def _number(text: str) -> str:
    digits, _, power = text.partition("e")
    return rf"{digits} \times 10^{{{int(power)}}}" if power else digits
