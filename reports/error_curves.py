"""The curves of a study's figure: its errors against the step or the run time, one for each H."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from roughwave.checks.engine.results import CheckResult, Measurement, Table
from roughwave.reports.error_tables import fitted_order, tables_of
from roughwave.reports.stored.fields import RecordFields
from roughwave.solver.errors import InputError

Against = Literal["step", "time"]

# Each check's step on the axis. Of these checks, the first that measured errors is drawn.
_STEPS = {
    "convergence.time": "Δt",
    "convergence.space": "Δx",
    "convergence.additive": "Δx",
    "convergence.multiplicative": "Δx",
    "convergence.equation": "Δx",
}
_RUN_TIMES = "Error against run time"
_BAR = 1.96  # standard errors in half of a 95% interval


@dataclass(frozen=True, order=True)
class ErrorPoint:
    x: float
    error: float
    bar: float  # half of the error's 95% interval; 0 where nothing is random


@dataclass(frozen=True, kw_only=True)
class Curve:
    label: str
    against: Against
    points: tuple[ErrorPoint, ...]  # by rising x
    order: Measurement | None
    measure: str  # what the error is
    step: str  # "Δx" or "Δt"
    other_step: str  # how the other step was chosen, in words
    hurst: float
    problem: str


def leading_check(record: RecordFields) -> str:
    """The id of the check whose errors stand for the study; empty if none has any."""
    measured = {check.id for check in record.checks if tables_of(check)}
    return next((id for id in _STEPS if id in measured), "")


def curves_of(
    record: RecordFields, label: str | None = None, against: Against = "step"
) -> list[Curve]:
    """A record without errors raises InputError."""
    if against not in ("step", "time"):
        raise InputError(f'against={against!r} is unknown. Use "step" or "time".')
    label = record.solver if label is None else str(label)
    if not (lead := leading_check(record)):
        raise InputError(f"The record has no errors to plot: {_why_none(record)}")
    measured = [check for check in record.checks if check.id == lead and tables_of(check)]
    try:
        curves = [_curve(record, check, label, against) for check in measured]
    except (ValueError, ArithmeticError, IndexError) as error:
        raise InputError(f"The errors of {lead} are damaged. Repeat the study.") from error
    if drawable := [curve for curve in curves if curve.points]:
        return drawable
    if against == "time":
        raise InputError(f"The record has no run times for {lead}. Plot it against the step.")
    raise InputError(f"No error of {lead} is above 0 and finite, so a log axis can show none.")


def _why_none(record: RecordFields) -> str:
    way_out = "Errors come from `roughwave converge` with --solver or --command."
    if record.suite != "convergence":
        kind = "`roughwave verify`" if record.suite == "paper" else "a test of a noise generator"
        return f"it comes from {kind}. {way_out}"
    if failed := [check for check in record.checks if check.verdict == "fail"]:
        return f"the study measured none, and {failed[0].id} failed. {failed[0].message}"
    return (
        "none of its checks compares paths with a reference. "
        "Repeat the study without --only and without --own-noise."
    )


def _curve(record: RecordFields, check: CheckResult, label: str, against: Against) -> Curve:
    table, step = tables_of(check)[0], _STEPS[check.id]
    points = _by_step(table, step) if against == "step" else _by_time(check)
    shown = [p for p in points if 0 < p.x < math.inf and 0 < p.error < math.inf]
    return Curve(
        label=label,
        against=against,
        points=tuple(sorted(shown)),
        order=fitted_order(check, table),
        measure=table.title,
        step=step,
        other_step=_other_step(record, check, table),
        hurst=check.hurst,
        problem=record.problem,
    )


def _by_step(table: Table, step: str) -> Iterable[ErrorPoint]:
    for dx, dt, error, spread, *_ in table.rows:
        x = float(Fraction(dt if step == "Δt" else dx))
        yield ErrorPoint(x, float(error), _BAR * float(spread or 0))


def _by_time(check: CheckResult) -> Iterable[ErrorPoint]:
    for plot in check.plots:
        if plot.title == _RUN_TIMES:
            own = plot.series[0]
            yield from map(ErrorPoint, own.x, own.y, own.error or [0.0] * len(own.y))


def _other_step(record: RecordFields, check: CheckResult, table: Table) -> str:
    dx, dt, *_ = table.rows[0]
    if check.id == "convergence.time":
        return f"Δt refined at Δx = {dx}"
    if check.id == "convergence.space":
        return f"Δx refined at Δt = {dt}"
    return f"Courant number {record.courant:.4g}" if record.courant else "Δx and Δt refined"
