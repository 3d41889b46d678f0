"""Carry a plan out: try the contract, resume, and tell a listener how it goes."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from roughwave.checks.engine.plans import Plan, broken_contract, run_plan
from roughwave.checks.engine.results import CheckResult
from roughwave.reports.outline import counted
from roughwave.run.checkpoint import Checkpoint
from roughwave.run.pools import Pools
from roughwave.run.request import Request


class Listener:
    """Hears how a run is going. This one is silent."""

    def planned(self, plan: Plan, request: Request) -> None: ...

    def noted(self, note: str) -> None: ...

    def drew(self, replicates: int) -> None: ...

    def checked(self, result: CheckResult) -> None: ...


@dataclass
class Outcome:
    results: list[CheckResult] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # on the run as a whole
    checkpoint: Checkpoint | None = None


def execute(
    plan: Plan,
    request: Request,
    listener: Listener,
    out: Path | None,
    each: Callable[[CheckResult], None] | None,
) -> Outcome:
    """`each` gets every result as it comes."""
    outcome = Outcome()

    def note(words: str) -> None:
        outcome.notes.append(words)
        listener.noted(words)

    with ExitStack() as stack:
        pools = Pools(plan, request, stack)
        listener.planned(plan, request)
        for words in request.notes(plan):
            note(words)
        broken = broken_contract(plan, pools.first())
        draws = not broken and any(claim.about != "theory" for claim, _ in plan.jobs)
        sampler = pools.main(note, draws)
        sampler.progress = listener.drew
        finished = {}
        if out and request.resumable and not broken:
            # Only now, since a solver may import its modules when it is first called.
            outcome.checkpoint = Checkpoint(out, request.command(plan), pools.sources())
            finished = outcome.checkpoint.finished()
        if finished:
            note(
                f"Resumed an interrupted run, which had finished {counted(len(finished), 'check')}."
            )
        for result in run_plan(plan, sampler, finished, broken):
            if outcome.checkpoint and (result.id, result.hurst) not in finished:
                outcome.checkpoint.add(result)
            outcome.results.append(result)
            listener.checked(result)
            if each:
                each(result)
    if all(result.verdict == "not-applicable" for result in outcome.results):
        note("None of the chosen checks applies here, so nothing was verified.")
    if plan.subject.code == "function" and _looks_dispersive(outcome.results):
        note(
            "This solver fails in the way that dispersion does. Finite differences, elements and "
            "spectral methods have it, and then miss the paper's theorems on the lattice's own "
            "scale however right they are. Judge such a solver with `roughwave converge`."
        )
    return outcome


def _looks_dispersive(results: list[CheckResult]) -> bool:
    """Smooth waves are right, but short ones do not keep to the characteristics."""
    failed = {result.id: result for result in results if result.verdict == "fail"}
    measured = {name for name, result in failed.items() if result.estimate is not None}
    rate = failed.get("linearization.rate")
    no_rate = rate is not None and (rate.estimate or 0) < 0
    return "solution.free-wave" not in failed and ("solution.localization" in measured or no_rate)
