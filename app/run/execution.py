"""Carry a plan out: find workers, forecast, resume, and tell a listener how it goes."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from roughwave.checks.engine.findings import CheckResult
from roughwave.checks.engine.lab import Sampler
from roughwave.checks.engine.plans import Plan, broken_contract, run_plan
from roughwave.reports.outline import counted
from roughwave.run import pacing
from roughwave.run.checkpoint import Checkpoint
from roughwave.run.cluster import Cluster
from roughwave.run.program import Program
from roughwave.run.request import Request
from roughwave.solver.paths import worker_count

_SLOW = 60  # seconds of forecast from which a Python caller is told
_DEFAULT_THREADS = 8  # more wait for the GIL, and each holds a batch in memory


class Listener:
    """Hears how a run is going. This one is silent but for a long forecast."""

    def planned(self, plan: Plan, request: Request) -> None: ...

    def noted(self, note: str) -> None: ...

    def checked(self, result: CheckResult) -> None: ...

    def forecast(self, seconds: float, words: str) -> None:
        if seconds > _SLOW:
            logging.getLogger("roughwave").warning(words)


def execute(
    plan: Plan, request: Request, listener: Listener, checkpoint: Checkpoint | None
) -> tuple[list[CheckResult], list[str]]:
    """The results, and the notes on the run as a whole."""
    results, notes = [], []

    def note(words: str) -> None:
        notes.append(words)
        listener.noted(words)

    with _pool(request, wait=isinstance(plan.solver, Program)) as (pool, workers):
        listener.planned(plan, request)
        for words in request.notes(plan):
            note(words)
        broken = broken_contract(plan, Sampler(pool, workers, request.seed))
        draws = not broken and any(claim.about != "theory" for claim, _ in plan.jobs)
        if draws and not isinstance(plan.solver, str | Program):
            if isinstance(pool, ThreadPoolExecutor) and request.executor is None and workers > 1:
                safe, faster = pacing.thread_trial(plan)
                if not safe:
                    who = "generator" if plan.suite == "noise" else "solver"
                    note(
                        f"The {who} could not be shown to be thread-safe, so it ran on one thread."
                    )
                if not safe or (not faster and request.workers is None):
                    workers = 1
            if callable(plan.solver):
                seconds = pacing.forecast(plan, plan.solver) / workers
                listener.forecast(seconds, _forecast_words(seconds, workers))
        finished = checkpoint.finished() if checkpoint else {}
        if finished:
            note(
                f"Resumed an interrupted run, which had finished {counted(len(finished), 'check')}."
            )
        sampler = Sampler(pool, workers, request.seed, plan.total_effort)
        for result in run_plan(plan, sampler, finished, broken):
            if checkpoint and (result.id, result.hurst) not in finished:
                checkpoint.add(result)
            results.append(result)
            listener.checked(result)
    if all(result.verdict == "not-applicable" for result in results):
        note("None of the chosen checks applies here, so nothing was verified.")
    if callable(plan.solver) and _looks_dispersive(results):
        note(
            "This solver fails in the way that dispersion does. Finite differences, elements and "
            "spectral methods have it, and then miss the paper's theorems on the lattice's own "
            "scale however right they are. Judge such a solver with `roughwave converge`."
        )
    return results, notes


def _looks_dispersive(results: list[CheckResult]) -> bool:
    """Smooth waves are right, but short ones do not keep to the characteristics."""
    failed = {result.id: result for result in results if result.verdict == "fail"}
    measured = {name for name, result in failed.items() if result.estimate is not None}
    rate = failed.get("linearization.rate")
    no_rate = rate is not None and (rate.estimate or 0) < 0
    return "solution.free-wave" not in failed and ("solution.localization" in measured or no_rate)


def _forecast_words(seconds: float, workers: int) -> str:
    units = ((7200, 3600, "hours"), (90, 60, "minutes"), (0, 1, "seconds"))
    size, unit = next((size, unit) for least, size, unit in units if seconds >= least)
    return (
        f"Forecast: this solver will take about {max(seconds / size, 2):.0f} {unit} on "
        f"{workers} worker{'s' * (workers > 1)}; longer if a check is close or must refine."
    )


@contextmanager
def _pool(request: Request, wait: bool) -> Iterator[tuple[Executor, int]]:
    """`wait` is for threads that stop at once when told, and have a program to stop first."""
    workers = request.workers or min(worker_count(None), _DEFAULT_THREADS)
    if request.executor is not None:
        yield request.executor, workers
        return
    pool = ThreadPoolExecutor(workers) if request.scheduler is None else Cluster(request.scheduler)
    try:
        yield pool, pool.workers if isinstance(pool, Cluster) else workers
    finally:
        pool.shutdown(wait=wait, cancel_futures=True)
