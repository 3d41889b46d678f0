"""The plan of a run of `verify`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roughwave.checks.engine.catalogue import Claim
from roughwave.checks.engine.plans import Plan
from roughwave.checks.engine.results import CheckResult
from roughwave.checks.engine.sampler import Sampler
from roughwave.checks.engine.subjects import Subject
from roughwave.checks.engine.suites import OF_A_MODEL
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.paper.solvers import OURS
from roughwave.solver.equations import in_words
from roughwave.solver.errors import InputError
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model
from roughwave.solver.noise.base import Noise
from roughwave.solver.paths import simulate
from roughwave.solver.terms.calls import evaluate, require_function_of_u
from roughwave.solver.wave.schemes import DEFAULT


@dataclass(frozen=True)
class PaperPlan(Plan):
    model: Model | None = None  # the user's own F, θ and data

    @property
    def claims(self) -> list[Claim]:
        """The gates, and then those that are about the user's own model."""
        first = (*self.suite.gates, *OF_A_MODEL) if self.model else ()
        return sorted(super().claims, key=lambda claim: claim.id not in first)

    @property
    def grade(self) -> str:
        return " as exact" if self.exact else " as convergent"

    def advice(self, results: Sequence[CheckResult]) -> list[str]:
        return super().advice(results) or _on_dispersion(results) * self.calls_users_code

    def lab(self, claim: Claim, hurst: float, sampler: Sampler) -> PaperLab | None:
        subject, exact = self.subject, self.exact
        if self.skips(claim):
            return None
        if claim.about == "roughwave" and subject.code == "ours":
            subject, exact = OURS, True
        model = self.model and self.model.with_hurst(hurst)
        return PaperLab(hurst, sampler, subject, exact, self.thorough, model=model)


def make_plan(
    profile: str = "standard",
    hursts: Sequence[float] = (),
    only: Sequence[str] = (),
    subject: Subject = OURS,
    exact: bool = False,
    model: Model | None = None,
    effort: int = 1,
) -> PaperPlan:
    if model:
        _require_the_papers_equation(model)
    exact = exact or subject.scheme in (DEFAULT, "triangle")
    problem = "{}; {}".format(*in_words(model)) if model else ""
    chosen = tuple(hursts), tuple(only)
    return PaperPlan(subject, profile, *chosen, effort, exact, problem=problem, model=model)


def _require_the_papers_equation(model: Model) -> None:
    if isinstance(model.noise, Noise):
        raise InputError(
            f"The paper's checks are for fractional noise, and not for one with {model.noise}. "
            "Judge a solver of this model with `converge`."
        )
    if model.equation != "wave":
        raise InputError(
            f"The paper's checks are for the wave equation. Judge a solver of the {model.equation} "
            "equation with `converge`."
        )
    for name in ("F", "drift"):
        require_function_of_u(name, getattr(model, name) or np.zeros_like, "`verify`")
    if model.extra_terms:
        raise InputError(
            f"The paper's checks are for an equation without {' and '.join(model.extra_terms)}. "
            "Judge a solver of this model with `converge`."
        )
    # A fault of the model is bad input, and must not be laid on the solver.
    simulate(model, Mesh(8, 8, 0.1, 0.1, 0.1), 4, seed=0, scheme="triangle", workers=1)
    free = model.free_wave(np.linspace(0, 1, 9)[:, None], np.linspace(-1, 1, 201))
    if not (np.abs(evaluate("F", model.F, free)) > 1e-12 * np.abs(free).max()).any():
        raise InputError(
            f"The solution of this model is {'the free wave' if free.any() else '0'}: F(u) is 0 "
            "all along it, so the noise never acts. Give other --u0 or --v0, or another --F."
        )


def _on_dispersion(results: Sequence[CheckResult]) -> list[str]:
    """Smooth waves are right, but short ones do not keep to the characteristics."""
    failed = {result.id: result for result in results if result.verdict == "fail"}
    measured = {name for name, result in failed.items() if result.estimate is not None}
    rate = failed.get("linearization.rate")
    no_rate = rate is not None and (rate.estimate or 0) < 0
    if "solution.free-wave" in failed or not ("solution.localization" in measured or no_rate):
        return []
    return [
        "This solver fails in the way that dispersion does. Finite differences, elements and "
        "spectral methods have dispersion, so even right ones miss the paper's theorems on the "
        "scale of their own step. Judge such a solver with `roughwave converge`."
    ]
