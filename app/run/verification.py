"""`roughwave.verify`: plan a run, carry it out, compare it and write it down."""

import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from roughwave.checks.engine.experiments import Solver
from roughwave.checks.engine.inference import ERROR_BUDGET
from roughwave.reports.baselines.baseline import compare, read_baseline
from roughwave.reports.baselines.thresholds import require_thresholds
from roughwave.reports.output import write_report
from roughwave.reports.stored.history import append_run
from roughwave.reports.stored.record import Record, overall_verdict
from roughwave.run import provenance
from roughwave.run.checkpoint import Checkpoint
from roughwave.run.execution import Listener, execute
from roughwave.run.request import File, Request
from roughwave.solver.model import Model


def verify(
    *,
    profile: str = "standard",
    hurst: float | Iterable[float] | None = None,
    seed: int = 0,
    only: str | Iterable[str] | None = None,
    solver: Solver | str | None = None,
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
) -> Record:
    """Run the checks, as `roughwave verify` does, and return the record.

    The arguments are the command's flags, with three more or wider: `solver` may be a function
    `(model, mesh, rng) -> v`; `model` puts your own F, θ and data into the checks that hold for
    any model; `executor` runs the batches in place of threads. Files are written only if `out`
    or `history` is given. In a test, end with `record.assert_passed()`.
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
    checkpoint = Checkpoint(out, request.command(plan)) if out and request.resumable else None

    results, notes = execute(plan, request, listener, checkpoint)
    checks = tuple(replace(r, rerun=request.command(plan, (r.id, r.hurst))) for r in results)
    record = Record(
        verdict=overall_verdict(checks),
        checks=checks,
        profile=plan.profile,
        seed=int(request.seed),
        solver=request.solver_name,
        exact=plan.exact,
        hursts=plan.hursts + plan.beyond,
        only=plan.only,
        left_out=plan.left_out,
        courant=float(plan.courant) if plan.suite == "convergence" else None,
        error_budget=ERROR_BUDGET,
        notes=tuple(notes),
        command=request.command(plan),
        created=created,
        seconds=time.perf_counter() - started,
        commit=provenance.commit(),
        versions=provenance.versions(),
        machine=provenance.machine(),
    )
    if pinned:
        changes = compare(pinned, record, thresholds)
        verdict = overall_verdict(checks, changes)
        record = replace(record, baseline=str(request.baseline), changes=changes, verdict=verdict)
    if history:
        append_run(history, record)
    if out:
        write_report(record, out, history)
    if checkpoint:
        checkpoint.discard()
    return record
