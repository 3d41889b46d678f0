"""Which checks a run holds, at which H, and running them in turn."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.catalogue import Claim, catalogue, require_known
from roughwave.checks.engine.inference import ERROR_BUDGET, ROUNDS
from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.results import CheckResult, Verdict
from roughwave.checks.engine.runner import run_check, unmeasured
from roughwave.checks.engine.sampler import FirstPaths, Sampler, Witness
from roughwave.checks.engine.subjects import Subject
from roughwave.checks.engine.suites import Suite
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError


@dataclass(frozen=True)
class Profile:
    hursts: tuple[float, ...]
    beyond: tuple[float, ...] = ()  # outside the paper's range: only the claims marked for it
    thorough: bool = True
    effort: int = 1


PROFILES = {
    "quick": Profile((0.35,), thorough=False),
    "standard": Profile((0.30, 0.35, 0.45), (0.5, 0.75)),
    "deep": Profile((0.26, 0.30, 0.35, 0.45, 0.49), (0.5, 0.75), effort=4),
}
MOST_HURSTS = 50
_BUDGETED_HURSTS = 7  # the deep profile's: a check's verdict does not depend on what runs beside it
_ROUNDS_AFTER_A_FAILURE = 2  # where the checks share their samples

Key = tuple[str, float]


@dataclass(frozen=True)
class Plan:
    """All that decides a run's results, but for the seed. A suite may extend it."""

    subject: Subject
    profile: str = "standard"
    chosen_hursts: tuple[float, ...] = ()  # in place of the suite's or the profile's
    only: tuple[str, ...] = ()
    effort: int = 1
    exact: bool = False
    setting: Any = None  # what else the suite's checks are posed in
    courant: float | None = None
    problem: str = ""  # the declared one, in words
    equation: str = "wave"
    index: str = "H"  # the name of the noise's regularity
    notes: tuple[str, ...] = ()  # where it departs from what was asked

    def __post_init__(self) -> None:
        if self.profile not in PROFILES:
            raise InputError(f"profile={self.profile!r} is unknown. Use quick, standard or deep.")
        if len(self.hursts) > MOST_HURSTS:
            raise InputError(
                f"{len(self.hursts)} values of H are past the limit of {MOST_HURSTS} in one run."
            )
        require_known(self.only, self.suite)

    @property
    def hursts(self) -> tuple[float, ...]:
        return self.chosen_hursts or self.suite.hursts or PROFILES[self.profile].hursts

    @property
    def beyond(self) -> tuple[float, ...]:
        return () if self.chosen_hursts or self.suite.hursts else PROFILES[self.profile].beyond

    @property
    def thorough(self) -> bool:
        return PROFILES[self.profile].thorough

    @property
    def suite(self) -> Suite:
        return self.subject.suite

    @property
    def claims(self) -> list[Claim]:
        return list(catalogue(self.suite.name))

    @property
    def jobs(self) -> list[tuple[Claim, float]]:
        return [(claim, hurst) for claim, hurst in self._all() if self._wants(claim, hurst)]

    @property
    def left_out(self) -> tuple[Key, ...]:
        return tuple((c.id, hurst) for c, hurst in self._all() if not self._wants(c, hurst))

    @property
    def grade(self) -> str:
        """How the subject is judged, to follow its name."""
        return ""

    @property
    def calls_users_code(self) -> bool:
        return self.subject.code != "ours" and any(c.about != "theory" for c, _ in self.jobs)

    def forecast(self, trial_seconds: float, stop: threading.Event) -> float:
        """About how many seconds the run will take on one worker; 0 if that is not known."""
        return 0

    @property
    def total_effort(self) -> int:
        return self.effort * PROFILES[self.profile].effort

    @property
    def share(self) -> float:
        """Each check's chance of a false failure. Together they take half of the error budget.

        The other half covers staying unsettled, which the last round's sample makes rarer still.
        """
        count = sum(not self.lacks(claim) for claim in self.claims)
        return ERROR_BUDGET / 2 / count / max(_BUDGETED_HURSTS, len(self.hursts))

    def advice(self, results: Sequence[CheckResult]) -> list[str]:
        """What the user should know of the results as a whole."""
        if all(result.verdict == "not-applicable" for result in results):
            return ["None of the chosen checks applies here, so nothing was verified."]
        return []

    def lacks(self, claim: Claim) -> str:
        """The flags that the claim needs, and that this run does not have."""
        return claim.needs(self.setting)

    def awaited(self, claim: Claim) -> tuple[str, ...]:
        """The ids of the checks that must pass before a failure of this one has a sure cause.

        If one of them fails, this one is not run.
        """
        return ()

    def skips(self, claim: Claim) -> bool:
        """The claim is about roughwave itself, and the solver is somebody else's."""
        return (
            claim.about == "roughwave" and self.subject.code != "ours" and claim.id not in self.only
        )

    def _all(self) -> list[tuple[Claim, float]]:
        return [(claim, hurst) for hurst in self.hursts + self.beyond for claim in self.claims]

    def _wants(self, claim: Claim, hurst: float) -> bool:
        if hurst in self.beyond and not claim.beyond:
            return False
        in_profile = (claim.quick or self.thorough) and not self.lacks(claim)
        return claim.id in self.only or (
            in_profile and (not self.only or claim.family in self.only)
        )

    def lab(self, claim: Claim, hurst: float, sampler: Sampler) -> Lab | None:
        """None for a check that it `skips`."""
        return Lab(hurst, sampler, self.subject, self.exact, self.thorough)

    def trial(self, seed: int, stop: threading.Event) -> Array:
        return self.subject.trial(self.hursts[0], self.setting, seed, stop)

    def trial_seconds(self, stop: threading.Event) -> float:
        return self.subject.trial_seconds(self.hursts[0], self.setting, stop)


def run_gates(plan: Plan, sampler: Sampler) -> list[CheckResult]:
    """Try a user's code before anything rests on it, up to the first failure."""
    results = []
    for claim in plan.claims if plan.calls_users_code else ():
        lab = plan.lab(claim, plan.hursts[0], sampler)
        if lab and claim.id in plan.suite.gates and not plan.lacks(claim):
            results.append(run_check(claim, lab, plan.share))
            if results[-1].verdict == "fail":
                break
    return results


def witness_of(plan: Plan, key: Key, sampler: FirstPaths) -> Witness:
    """Repeat the first paths of a check."""
    claim = next(claim for claim in plan.claims if claim.id == key[0])
    if lab := plan.lab(claim, key[1], sampler):
        with np.errstate(all="ignore"):  # so few paths have no standard error
            run_check(claim, lab, rounds=1)
    return sampler.witness()


def run_plan(
    plan: Plan, sampler: Sampler, known: Sequence[CheckResult] = ()
) -> Iterator[CheckResult]:
    """Every job's result in turn. Those of the gates, or of an interrupted run, are `known`."""
    finished = {(result.id, result.hurst): result for result in known}
    gates = [result for result in known if result.id in plan.suite.gates]
    rounds, broken = ROUNDS, next((gate for gate in gates if gate.verdict == "fail"), None)
    verdicts: dict[Key, Verdict] = {}
    if broken and (broken.id, broken.hurst) in plan.left_out:
        yield broken
    for claim, hurst in plan.jobs:
        lab = plan.lab(claim, hurst, sampler)
        awaited = {id: verdicts.get((id, hurst), "inconclusive") for id in plan.awaited(claim)}
        stopper = next((id for id, verdict in awaited.items() if verdict == "fail"), None)
        if (claim.id, hurst) in finished:
            result = finished[claim.id, hurst]
        elif lab is None:
            reason = "This check tests roughwave's own code. To run it anyway, name it in --only."
            result = unmeasured(claim, hurst, "not-applicable", reason)
        elif plan.lacks(claim):
            result = unmeasured(
                claim, hurst, "not-applicable", f"This check needs {plan.lacks(claim)}."
            )
        elif broken and claim.about != "theory":
            result = unmeasured(claim, hurst, "inconclusive", f"Not run: {broken.id} failed.")
        elif stopper:
            result = unmeasured(claim, hurst, "inconclusive", f"Not run: {stopper} failed.")
        else:
            is_explained = plan.suite.shares_samples and (
                verdicts.get((claim.rests_on, hurst)) == "fail"
            )
            result = run_check(claim, lab, plan.share, rounds, is_explained)
            result = _with_doubts(result, awaited)
            raised = result.verdict == "fail" and result.estimate is None
            if raised and (plan.suite.shares_samples or sampler.hung):
                broken = result
        if plan.suite.shares_samples and result.verdict == "fail":
            rounds = _ROUNDS_AFTER_A_FAILURE
        verdicts[claim.id, hurst] = result.verdict
        yield result


def _with_doubts(result: CheckResult, awaited: Mapping[str, Verdict]) -> CheckResult:
    """Say that a failure's cause is not sure, if a check that it awaits did not pass."""
    unsettled = [id for id, verdict in awaited.items() if verdict == "inconclusive"]
    if result.verdict != "fail" or not unsettled:
        return result
    doubt = f"That cause assumes what these checks did not confirm: {', '.join(unsettled)}."
    first_line, _, others = result.message.partition("\n")
    return replace(result, message=f"{first_line} {doubt}\n{others}".rstrip())
