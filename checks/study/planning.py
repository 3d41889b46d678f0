"""Plan a study: turn the user's choices into a list of problems for each H.

A declared equation gives one problem. Without one, the study takes the wave equation's default
problems. All bad input is refused here, before the solver is called. Where the plan departs from
what was asked, it has a note for the user.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from roughwave.checks.engine.catalogue import Claim
from roughwave.checks.engine.plans import Plan
from roughwave.checks.engine.results import CheckResult
from roughwave.checks.engine.sampler import Sampler
from roughwave.checks.study.equations.heat.equation import HeatEquation
from roughwave.checks.study.equations.wave.defaults import default_problems
from roughwave.checks.study.equations.wave.equation import WaveEquation
from roughwave.checks.study.forecast import Forecast
from roughwave.checks.study.laboratory.interior import Interior
from roughwave.checks.study.laboratory.lab import Study, StudyLab
from roughwave.checks.study.laboratory.solvers import GridSolver
from roughwave.checks.study.paths.energy import long_grid, require_trace_formula
from roughwave.checks.study.problem.interface.equation import Equation
from roughwave.checks.study.problem.ladder import Domain
from roughwave.checks.study.problem.notes import notes_on, problem_in_words
from roughwave.checks.study.problem.posing import posed
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.problem.settings import Settings
from roughwave.solver.equations import Wave
from roughwave.solver.model import Model
from roughwave.solver.terms.calls import evaluate

_EQUATIONS: dict[str, type[Equation]] = {"wave": WaveEquation, "heat": HeatEquation}
_DEFAULT_INTERVAL = (0.0, 1.0)
_SAME_COURANT = 1e-12  # two Courant numbers that differ by less differ only by rounding
_LARGEST_SHOWN_DENOMINATOR = 20  # a Courant number with a larger one is shown as a decimal
_IN_ORDER_ON_OWN_NOISE = [
    f"convergence.{name}" for name in ("equation", "terms", "boundary", "ito", "law")
]


@dataclass(frozen=True)
class Declaration:
    """A user's own problem. A `domain` or a `time` of None stands for the default."""

    model: Model
    boundary: str | None
    domain: tuple[float, float] | None
    time: float | None


@dataclass(frozen=True)
class StudyPlan(Plan):
    """The plan of `converge` for a solver. Its `setting` is a `Study`."""

    @property
    def grade(self) -> str:
        """The words that follow the solver's name when a run starts."""
        courant = self.setting.settings.courant
        if courant.denominator <= _LARGEST_SHOWN_DENOMINATOR:
            return f" at Courant number {courant}"
        return f" at Courant number {self.courant:g}"

    def forecast(self, trial_seconds: float, stop: threading.Event) -> float:
        if self.only:
            return 0
        assert isinstance(self.subject, GridSolver)
        effort = self.total_effort
        return Forecast(self.setting, self.subject, effort, trial_seconds, stop).seconds()

    def lab(self, claim: Claim, hurst: float, sampler: Sampler) -> StudyLab:
        return StudyLab(hurst, sampler, self.subject, self.exact, self.thorough, study=self.setting)

    def awaited(self, claim: Claim) -> tuple[str, ...]:
        """A solver's own noise is blamed only once its terms and its ends are confirmed."""
        if not self.setting.settings.own_noise or claim.id not in _IN_ORDER_ON_OWN_NOISE:
            return ()
        earlier = _IN_ORDER_ON_OWN_NOISE[: _IN_ORDER_ON_OWN_NOISE.index(claim.id)]
        return tuple(each.id for each in self.claims if each.id in earlier and not self.lacks(each))

    def advice(self, results: Sequence[CheckResult]) -> list[str]:
        """Give any plan's advice. After a clean run without it, say what was not tested."""
        general = super().advice(results)
        if general:
            return general
        is_troubled = any(result.verdict in ("fail", "inconclusive") for result in results)
        if is_troubled or self.setting.settings.own_noise:
            return []
        return [
            "The solver was given roughwave's noise, so your own noise generator was not tested. "
            "Test it with --own-noise."
        ]


def with_study(
    plan: StudyPlan,
    courant: float | None,
    declared: Declaration | None,
    **chosen: Any,
) -> StudyPlan:
    """Complete a plan with its study: the settings, the problems and the notes on them.

    Args:
        courant: The Courant number that was asked for, or None for the equation's default.
        declared: The user's problem, or None for the default problems.
        chosen: More fields of `Settings`.
    """
    grids = equation_of(declared.model if declared else Wave()).grids
    asked_courant = courant or grids.default_courant
    settings = Settings(grids.usable_courant(asked_courant), plan.thorough, **chosen)
    notes = _notes_on_courant(settings.courant, asked_courant)

    if declared:
        plan = _for_declared_equation(plan, declared)
        problems = {hurst: (_posed(declared, hurst, settings),) for hurst in plan.hursts}
        study = Study(settings, problems)
        notes += _notes_on_declared(declared, study)
        plan = replace(plan, problem=problem_in_words(study.main_problem(plan.hursts[-1])))
    else:
        study = Study(settings, {hurst: default_problems(hurst, settings) for hurst in plan.hursts})

    for hurst in study.problems:
        _require_measurable(study.main_problem(hurst), settings)
    if settings.points == "interior":
        assert isinstance(plan.subject, GridSolver)
        plan = replace(plan, subject=Interior(plan.subject))
    return replace(plan, setting=study, courant=float(settings.courant), notes=tuple(notes))


def equation_of(model: Model) -> Equation:
    return _EQUATIONS[model.equation](model)


def _for_declared_equation(plan: StudyPlan, declared: Declaration) -> StudyPlan:
    """Name the equation in the plan, and the number that tells how rough its noise is."""
    noise = declared.model.pde.noise
    if not noise.is_set_by_hurst:  # the run shows and stores β where it would have H
        plan = replace(plan, chosen_hursts=(noise.regularity_between(declared.boundary),))
    return replace(plan, index=noise.regularity_symbol, equation=declared.model.equation)


def _posed(declared: Declaration, hurst: float, settings: Settings) -> Problem:
    """Pose the declared problem at one H."""
    equation = equation_of(declared.model.with_hurst(hurst))
    # Without a boundary, every point is the centre of its cell.
    centred = settings.points == "centres" and declared.boundary is not None
    return posed(equation, replace(_domain(declared, equation), centred=centred), settings)


def _domain(declared: Declaration, equation: Equation) -> Domain:
    """Give the declared domain, with defaults for what the user left out."""
    left, right = declared.domain or _DEFAULT_INTERVAL
    # This is asked even if a time is declared, since it refuses ends that cannot be judged.
    default_time = equation.grids.default_time(right - left, declared.boundary)
    return Domain(left, right - left, declared.time or default_time, declared.boundary)


def _notes_on_courant(used: Fraction, asked: float) -> list[str]:
    if abs(used - asked) <= _SAME_COURANT:
        return []
    return [
        f"The Courant number is {used}, not {asked:g}: the exact solution on the same noise needs "
        "dt/dx to be a simple ratio, so it was rounded down."
    ]


def _notes_on_declared(declared: Declaration, study: Study) -> list[str]:
    """Collect the notes on the declared problem at every H. Each is given once."""
    notes = []
    for (problem,) in study.problems.values():
        asked_time = _domain(declared, problem.equation).time
        notes += notes_on(problem, asked_time, is_default_time=not declared.time)
    return list(dict.fromkeys(notes))


def _require_measurable(problem: Problem, settings: Settings) -> None:
    """Refuse a functional or an energy that cannot be measured. That is no fault of the solver."""
    if settings.functional:
        with np.errstate(all="ignore"):
            evaluate("the functional", settings.functional, np.linspace(0.1, 1, 3))
    if settings.energy:
        require_trace_formula(problem)
        long_grid(problem, settings.energy)  # it raises if that time is too long
