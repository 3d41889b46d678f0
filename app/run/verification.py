"""`roughwave.verify`: plan a run, carry it out, compare it and write it down."""

import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from roughwave.checks.engine.inference import ERROR_BUDGET
from roughwave.checks.engine.lattice_solvers import Solve
from roughwave.checks.engine.plans import Plan
from roughwave.reports.baselines.baseline import compare, read_baseline
from roughwave.reports.baselines.thresholds import require_thresholds
from roughwave.reports.output import write_report
from roughwave.reports.stored.history import append_run, read_history
from roughwave.reports.stored.record import Record, run_verdict
from roughwave.run import provenance
from roughwave.run.drawing import Drawing
from roughwave.run.execution import Listener, Outcome, execute
from roughwave.run.request import File, Request
from roughwave.solver.errors import InputError
from roughwave.solver.model import Model

_MANY_CHECKS = 20  # with fewer, there are too few figures to be worth a process


def verify(
    *,
    profile: str = "standard",
    hurst: float | Iterable[float] | None = None,
    seed: int = 0,
    only: str | Iterable[str] | None = None,
    solver: Solve | str | None = None,
    exact: bool = False,
    model: Model | None = None,
    effort: int = 1,
    baseline: File | None = None,
    thresholds: Mapping[str, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: File | None = None,
    history: File | None = None,
    time_limit: float | None = None,
) -> Record:
    """Test the paper's theorems on a solver, as `roughwave verify` does.

    Args:
        profile: "quick", "standard" or "deep".
        hurst: One H or several, each in (¼, 1), in place of the profile's own.
        seed: Decides every number.
        only: Ids of checks, or their families.
        solver: "corrected", "triangle" or "paper"; or a function `(model, mesh, rng) -> v`, or its
            name as "FILE.py:NAME". The default is the baseline's scheme, or else "corrected".
        exact: Demand the exact law on every mesh, and not only convergence.
        model: Your own F, θ and initial data, for the checks that hold for any model.
        effort: Draw this many times the paths, 1,000 at most.
        baseline: A file of slopes. One that has moved raises an alert, which fails the run.
        thresholds: For some ids, the change of a slope beyond which there is an alert.
        workers: Threads, or processes for a named solver. The default is one a core, up to 8.
        scheduler: The address of a Dask scheduler to run on.
        executor: A `concurrent.futures` executor to run on, whose size is `workers`.
        out: The folder for the report. Without it and `history`, nothing is written.
        history: The file to append the slopes to. The default is `history.jsonl` in `out`.
        time_limit: Seconds for one call of a named solver, 120 by default.

    Returns:
        The record of the run. In a test, end with `record.assert_passed()`.

    Example:
        >>> record = rw.verify(profile="quick", only="linearization.rate")
        >>> record.verdict, record.checks[0].expected
        ('pass', 0.35)
    """
    return run_verification(Listener(), Request(**locals()))


def run_verification(listener: Listener, request: Request) -> Record:
    started, created = time.perf_counter(), datetime.now(UTC).isoformat(timespec="seconds")
    pinned = None if request.baseline is None else read_baseline(Path(request.baseline))
    if pinned:
        request = request.against(pinned)
    plan, thresholds = request.plan(), request.thresholds or {}
    if pinned:
        require_thresholds(thresholds, pinned.slope_ids)
    out, history = request.destinations(plan)
    with ExitStack() as stack:
        drawing = None
        if out and request.worker_count > 1 and len(plan.jobs) >= _MANY_CHECKS:
            with suppress(OSError):
                stack.callback((drawing := Drawing()).close)
        outcome = execute(plan, request, listener, out, drawing.ahead if drawing else None)
        record = _record(plan, request, outcome, created, time.perf_counter() - started)
        if pinned:
            changes = compare(pinned, record, thresholds)
            verdict, name = run_verdict(record.checks, changes), str(request.baseline)
            record = replace(record, baseline=name, changes=changes, verdict=verdict)
        runs = None
        if history:
            try:
                append_run(history, record)
                runs = read_history(history)
            except InputError as error:
                note = f"The history lacks this run. {error}"
                listener.noted(note)
                record = replace(record, notes=(*record.notes, note))
        if out:
            write_report(record, out, runs, drawing.draw if drawing else None)
    if outcome.checkpoint:
        outcome.checkpoint.discard()
    return record


def _record(plan: Plan, request: Request, outcome: Outcome, created: str, seconds: float) -> Record:
    checks = [replace(r, rerun=request.command(plan, (r.id, r.hurst))) for r in outcome.results]
    return Record(
        verdict=run_verdict(checks),
        checks=tuple(checks),
        profile=plan.profile,
        seed=int(request.seed),
        solver=request.solver_name,
        exact=plan.exact,
        hursts=plan.hursts + plan.beyond,
        only=plan.only,
        left_out=plan.left_out,
        courant=float(plan.courant) if plan.suite == "convergence" else None,
        error_budget=ERROR_BUDGET,
        notes=tuple(outcome.notes),
        command=request.command(plan),
        created=created,
        seconds=seconds,
        commit=provenance.commit(),
        versions=provenance.versions(),
        machine=provenance.machine(),
    )
