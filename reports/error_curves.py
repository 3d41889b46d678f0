"""The curves of a study's figure: its errors against the step or the run time, one for each H."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NoReturn

from roughwave.checks.engine.results import CheckResult, Table
from roughwave.reports.error_tables import error_tables, tables_of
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
# What can be drawn, and what each needs.
QUANTITIES = {
    "u": "a study",
    "velocity": "a solver that returns (u, v)",
    "velocity-l2": "a solver that returns (u, v), and a noise of finite trace",
    "weak": "a study on noise, by release 0.3 or later",
    "energy": "a study with --energy",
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
    against: Against | Literal["t"]  # the last is for the energy
    points: tuple[ErrorPoint, ...]  # by rising x
    order: tuple[float, float] | None  # with its standard error
    measure: str  # what the error is
    step: str  # "Δx" or "Δt"
    other_step: str  # how the other step was chosen, in words
    noise: str  # its regularity, in words
    problem: str
    exact: tuple[tuple[float, ...], ...] = ()  # the theory's line: its x, and its y


def leading_check(record: RecordFields) -> str:
    """The id of the check whose errors stand for the study; empty if none has any."""
    measured = {check.id for check in record.checks if tables_of(check)}
    return next((id for id in _STEPS if id in measured), "")


def curves_of(
    record: RecordFields,
    label: str | None = None,
    against: Against = "step",
    quantity: str = "u",
    absolute: bool = False,
) -> list[Curve]:
    """A record without those errors raises InputError."""
    if against not in ("step", "time"):
        raise InputError(f'against={against!r} is unknown. Use "step" or "time".')
    if quantity not in QUANTITIES:
        raise InputError(f"quantity={quantity!r} is unknown. Use {', '.join(QUANTITIES)}.")
    if against == "time" and quantity == "energy":
        raise InputError("The energy is drawn against t, and not against the run time.")
    label, lead = record.solver if label is None else str(label), leading_check(record)
    if quantity == "energy":
        measured = [check for check in record.checks if check.id == "convergence.energy"]
        found = [_energy(record, check, label) for check in measured if check.plots]
        return found or _lacking(quantity)
    if not lead:
        raise InputError(f"The record has no errors to plot: {_why_none(record)}")
    ids = (lead, "convergence.velocity")
    tables = [(c, t) for c, t in error_tables(record) if c.id in ids and t.quantity == quantity]
    if absolute and not all(table.absolute for _, table in tables):
        raise InputError("These results hold only relative errors. Repeat the study.")
    # Of several problems, the first is drawn.
    firsts = {check.hurst: (check, table) for check, table in reversed(tables)}
    try:
        curves = [
            _curve(record, *each, label, against, absolute) for each in reversed(firsts.values())
        ]
    except (ValueError, ArithmeticError, IndexError, StopIteration) as error:
        raise InputError(f"The errors of {lead} are damaged. Repeat the study.") from error
    if drawable := [curve for curve in curves or _lacking(quantity) if curve.points]:
        return drawable
    if against == "time":
        raise InputError(f"The record has no run times for {lead}. Plot it against the step.")
    raise InputError(f"No error of {lead} is above 0 and finite, so a log axis can show none.")


def _lacking(quantity: str) -> NoReturn:
    raise InputError(f"The record has no {quantity} to plot. It needs {QUANTITIES[quantity]}.")


def _why_none(record: RecordFields) -> str:
    way_out = "Errors come from `roughwave converge` with --solver or --command."
    if record.suite != "convergence":
        kinds = {"paper": "`roughwave verify`", "audit": "an audit"}
        return f"it comes from {kinds.get(record.suite, 'a test of a noise generator')}. {way_out}"
    if failed := [check for check in record.checks if check.verdict == "fail"]:
        return f"the study measured none, and {failed[0].id} failed. {failed[0].message}"
    return (
        "none of its checks compares paths with a reference. "
        "Repeat the study without --only and without --own-noise."
    )


def _curve(
    record: RecordFields,
    check: CheckResult,
    table: Table,
    label: str,
    against: Against,
    absolute: bool,
) -> Curve:
    lead = leading_check(record)
    step, relative = _STEPS[lead], [(float(row[2]), float(row[3] or 0)) for row in table.rows]
    xs = [float(Fraction(row[step == "Δt"])) for row in table.rows]
    if against == "time":
        xs = _run_times(next(c for c in record.checks if (c.id, c.hurst) == (lead, check.hurst)))
    points = [
        ErrorPoint(x, error, _BAR * spread)
        for x, (error, spread) in zip(xs, table.absolute if absolute else relative, strict=True)
    ]
    return Curve(
        label=label,
        against=against,
        points=tuple(sorted(p for p in points if 0 < p.x < math.inf and 0 < p.error < math.inf)),
        order=table.order,
        measure=re.sub(r": relative$|relative ", "", table.title) if absolute else table.title,
        step=step,
        other_step=_other_step(record, lead, table),
        noise=f"{record.index} = {check.hurst:g}",
        problem=record.problem,
    )


def _run_times(check: CheckResult) -> list[float]:
    """For each grid. The plot leaves out times that were too short to measure."""
    own = next((plot.series[0] for plot in check.plots if plot.title == _RUN_TIMES), None)
    known = list(zip(own.x, own.y, strict=True)) if own else []
    return [
        next((x for x, y in known if math.isclose(y, float(row[2]), rel_tol=1e-3)), math.nan)
        for row in tables_of(check)[0].rows
    ]


def _energy(record: RecordFields, check: CheckResult, label: str) -> Curve:
    own, exact = check.plots[0].series
    return Curve(
        label=label,
        against="t",
        points=tuple(map(ErrorPoint, own.x, own.y, own.error or [])),
        order=None,
        measure="Mean energy",
        step="t",
        other_step=f"Courant number {record.courant:.4g}",
        noise=f"{record.index} = {check.hurst:g}",
        problem=re.sub(r" up to t = [^,]*", "", record.problem),
        exact=(tuple(exact.x), tuple(exact.y)),
    )


def _other_step(record: RecordFields, lead: str, table: Table) -> str:
    dx, dt, *_ = table.rows[0]
    if lead == "convergence.time":
        return f"Δt refined at Δx = {dx}"
    if lead == "convergence.space":
        return f"Δx refined at Δt = {dt}"
    return f"Courant number {record.courant:.4g}" if record.courant else "Δx and Δt refined"
