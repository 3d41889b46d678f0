"""Which checks a run holds, at which H, and running them in turn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from roughwave.checks.engine.catalogue import Claim, catalogue, require_known
from roughwave.checks.engine.inference import ERROR_BUDGET, ROUNDS
from roughwave.checks.engine.lab import OURS, Lab
from roughwave.checks.engine.results import CheckResult
from roughwave.checks.engine.runner import run_check, unmeasured
from roughwave.checks.engine.sampler import Sampler
from roughwave.checks.engine.study import Study
from roughwave.checks.engine.subjects import Subject
from roughwave.checks.engine.suites import STUDY, Suite
from roughwave.solver.errors import InputError
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model
from roughwave.solver.paths import simulate
from roughwave.solver.schemes import DEFAULT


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
    """All that decides a run's results, but for the seed."""

    profile: str
    hursts: tuple[float, ...]
    beyond: tuple[float, ...]
    only: tuple[str, ...]
    subject: Subject
    exact: bool
    model: Model | None
    effort: int
    study: Study | None = None
    problem: str = ""  # the declared one, in words
    notes: tuple[str, ...] = ()  # where it departs from what was asked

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
        return self.suite.grade.format(
            exact="exact" if self.exact else "convergent", courant=self.study and self.study.courant
        )

    @property
    def calls_users_code(self) -> bool:
        return self.subject.code != "ours" and any(c.about != "theory" for c, _ in self.jobs)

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
        return self.suite.advice(results) if self.calls_users_code else []

    def lacks(self, claim: Claim) -> str:
        """The flags that the claim needs, and that this run does not have."""
        return claim.needs(self.study) if self.study else ""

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
        in_profile = (claim.quick or PROFILES[self.profile].thorough) and not self.lacks(claim)
        return claim.id in self.only or (
            in_profile and (not self.only or claim.family in self.only)
        )

    def lab(self, claim: Claim, hurst: float, sampler: Sampler) -> Lab | None:
        subject, exact = self.subject, self.exact
        if self.skips(claim):
            return None
        if claim.about == "roughwave" and subject.code == "ours":
            subject, exact = OURS, True
        model = self.model and replace(self.model, hurst=hurst)
        thorough = PROFILES[self.profile].thorough
        return Lab(hurst, sampler, subject, exact, thorough, model, self.study)


def make_plan(
    profile: str = "standard",
    hursts: Sequence[float] = (),
    only: Sequence[str] = (),
    subject: Subject = OURS,
    exact: bool = False,
    model: Model | None = None,
    effort: int = 1,
) -> Plan:
    if profile not in PROFILES:
        raise InputError(f"profile={profile!r} is unknown. Use quick, standard or deep.")
    if model is not None and not isinstance(model, Model):
        raise InputError(f"model={model!r} is not a roughwave.Model.")
    if model and subject.suite is not STUDY:
        _require_the_papers_equation(model)
    chosen = tuple(hursts) or ((model.hurst,) if model else subject.suite.hursts)
    if len(chosen) > MOST_HURSTS:
        raise InputError(
            f"{len(chosen)} values of H are past the limit of {MOST_HURSTS} in one run."
        )
    require_known(only, subject.suite)
    default = PROFILES[profile]
    hursts, beyond = (chosen, ()) if chosen else (default.hursts, default.beyond)
    exact = bool(exact) or subject.scheme in (DEFAULT, "triangle")
    return Plan(profile, hursts, beyond, tuple(only), subject, exact, model, effort)


def _require_the_papers_equation(model: Model) -> None:
    if model.extra_terms:
        raise InputError(
            f"The paper's checks are for an equation without {' and '.join(model.extra_terms)}. "
            "Judge a solver of this model with `converge`."
        )
    # A fault of the model is bad input, and must not be laid on the solver.
    simulate(model, Mesh(8, 8, 0.1, 0.1, 0.1), 4, seed=0, workers=1)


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


def run_plan(
    plan: Plan, sampler: Sampler, known: Sequence[CheckResult] = ()
) -> Iterator[CheckResult]:
    """Every job's result in turn. Those of the gates, or of an interrupted run, are `known`."""
    finished = {(result.id, result.hurst): result for result in known}
    gates = [result for result in known if result.id in plan.suite.gates]
    rounds, broken = ROUNDS, next((gate for gate in gates if gate.verdict == "fail"), None)
    if broken and (broken.id, broken.hurst) in plan.left_out:
        yield broken
    for claim, hurst in plan.jobs:
        lab = plan.lab(claim, hurst, sampler)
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
        else:
            result = run_check(claim, lab, plan.share, rounds)
            raised = result.verdict == "fail" and result.estimate is None
            if raised and (plan.suite.shares_samples or sampler.hung):
                broken = result
        if plan.suite.shares_samples and result.verdict == "fail":
            rounds = _ROUNDS_AFTER_A_FAILURE
        yield result
