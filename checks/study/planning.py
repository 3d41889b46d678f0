"""The plan of a study: its list of problems, and where that departs from what was asked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from roughwave.checks.engine.catalogue import Claim
from roughwave.checks.engine.plans import Plan
from roughwave.checks.engine.results import CheckResult
from roughwave.checks.engine.sampler import Sampler
from roughwave.checks.paper.experiments.scenarios import Constant
from roughwave.checks.study.lab import Study, StudyLab
from roughwave.checks.study.ladder import Domain, Refined
from roughwave.checks.study.posing import Settings, posed
from roughwave.checks.study.problem import Problem
from roughwave.checks.study.scales import misfit
from roughwave.checks.study.wave.defaults import default_problems
from roughwave.checks.study.wave.equation import Wave
from roughwave.checks.study.wave.ladders import simple_ratio
from roughwave.solver.functions import Coefficient
from roughwave.solver.model import Model

# The default time, in crossings of the domain: a wall is met, or most points cannot feel the ends.
_CROSSINGS = {True: 0.75, False: 0.125}
_ENDS = {
    "dirichlet": "Dirichlet ends",
    "neumann": "Neumann ends",
    "periodic": "periodic ends",
    None: "judged away from its ends",
}


@dataclass(frozen=True)
class Declaration:
    """A user's own problem. `texts` has those of the model's terms that were typed."""

    model: Model | None
    boundary: str | None
    domain: tuple[float, float] | None
    time: float | None
    texts: Mapping[str, str]


@dataclass(frozen=True)
class StudyPlan(Plan):
    @property
    def grade(self) -> str:
        return f" at Courant number {self.setting.settings.courant}"

    def lab(self, claim: Claim, hurst: float, sampler: Sampler) -> StudyLab:
        return StudyLab(hurst, sampler, self.subject, self.exact, self.thorough, study=self.setting)

    def advice(self, results: Sequence[CheckResult]) -> list[str]:
        is_troubled = any(result.verdict in ("fail", "inconclusive") for result in results)
        untested = (
            "The solver was given roughwave's noise, so your own noise generator was not tested. "
            "Test it with --own-noise, or alone with `roughwave converge --noise FILE.py:NAME`."
        )
        is_due = not (is_troubled or self.setting.settings.own_noise)
        return super().advice(results) or [untested] * is_due


def with_study(
    plan: StudyPlan,
    courant: float,
    refined: Refined,
    own_noise: bool,
    order: float | None,
    declared: Declaration | None,
) -> StudyPlan:
    settings, notes = Settings(simple_ratio(courant), plan.thorough, refined, own_noise, order), []
    if abs(settings.courant - courant) > 1e-12:
        notes.append(
            f"The Courant number is {settings.courant}, not {courant:g}: the exact solution on the "
            "same noise needs dt/dx to be a simple ratio, so it was rounded down."
        )
    problems: dict[float, tuple[Problem, ...]]
    if declared:
        problems = {hurst: (_problem(declared, hurst, settings),) for hurst in plan.hursts}
        for (problem,) in problems.values():
            notes += [note for note in _departures(declared, problem) if note not in notes]
        plan = replace(plan, problem=_in_words(declared, problem))
    else:
        problems = {hurst: default_problems(hurst, settings) for hurst in plan.hursts}
    study = Study(settings, problems)
    return replace(plan, setting=study, courant=float(settings.courant), notes=tuple(notes))


def _problem(declared: Declaration, hurst: float, settings: Settings) -> Problem:
    model = declared.model or Model(hurst, F=Coefficient(1.0))
    v0 = model.v0 or Constant(0.0)  # a solver may call it
    equation = Wave(replace(model, hurst=hurst, v0=v0))
    return posed(equation, _domain(declared, equation), settings)


def _domain(declared: Declaration, equation: Wave) -> Domain:
    left, right = declared.domain or (0.0, 1.0)
    time = declared.time or _CROSSINGS[bool(declared.boundary)] * equation.crossing(right - left)
    return Domain(left, right - left, time, declared.boundary)


def _departures(declared: Declaration, problem: Problem) -> list[str]:
    notes, time, asked = [], problem.ladder.time, _domain(declared, problem.equation).time
    if time < 0.6 * asked:
        notes.append(
            f"The final time is {time:.6g}, not {asked:g}: on the grids of this profile no right "
            "scheme can follow this problem for so long. A wrong term shows at any time."
        )
    elif declared.time and not math.isclose(time, asked):
        notes.append(
            f"The final time is {time:.6g}, not {asked:g}: it is rounded to a whole number of the "
            "coarsest steps. The solver must take dt and nt from the grid."
        )
    if how := misfit(problem.model, problem.ladder):
        notes.append(
            f"The data do not fit the ends: {how}. That is no fault of the solver, but it lowers "
            "the order without noise."
        )
    return notes


def _in_words(declared: Declaration, problem: Problem) -> str:
    def text(name: str, variable: str) -> str:
        if declared.texts or declared.model is None:
            return declared.texts.get(name, "1" if name == "F" else "0")
        function = getattr(declared.model, name)
        called = getattr(function, "__name__", "")
        if function is None or called in ("zeros_like", "ones_like"):
            return "1" if called == "ones_like" else "0"
        return f"{called if called.isidentifier() else name}({variable})"

    variables, ladder = {"drift": "u", "F": "u", "u0": "x", "v0": "x"}, problem.ladder
    equation, terms = problem.equation.in_words({n: text(n, x) for n, x in variables.items()})
    return (
        f"{equation} on [{ladder.left:g}, {ladder.left + ladder.length:g}] up to "
        f"t = {ladder.time:.6g}, {_ENDS[ladder.boundary]}; {terms}"
    )
