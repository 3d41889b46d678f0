"""The plan of a study: its list of problems, and where that departs from what was asked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.catalogue import Claim
from roughwave.checks.engine.plans import Plan
from roughwave.checks.engine.results import CheckResult
from roughwave.checks.engine.sampler import Sampler
from roughwave.checks.study.equations.heat.equation import HeatEquation
from roughwave.checks.study.equations.wave.defaults import default_problems
from roughwave.checks.study.equations.wave.equation import WaveEquation
from roughwave.checks.study.laboratory.interior import Interior
from roughwave.checks.study.laboratory.lab import Study, StudyLab
from roughwave.checks.study.laboratory.solvers import GridSolver
from roughwave.checks.study.paths.energy import long_grid, require_trace_formula
from roughwave.checks.study.problem.interface.equation import Equation
from roughwave.checks.study.problem.ladder import Domain
from roughwave.checks.study.problem.posing import posed
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.problem.scales import misfit
from roughwave.checks.study.problem.settings import Settings
from roughwave.solver.equations import Wave, in_words
from roughwave.solver.model import Model
from roughwave.solver.terms.calls import evaluate

_EQUATIONS: dict[str, type[Equation]] = {"wave": WaveEquation, "heat": HeatEquation}
_ENDS = {
    "dirichlet": "Dirichlet ends",
    "neumann": "Neumann ends",
    "periodic": "periodic ends",
    None: "judged away from its ends",
}


@dataclass(frozen=True)
class Declaration:
    """A user's own problem."""

    model: Model
    boundary: str | None
    domain: tuple[float, float] | None
    time: float | None


@dataclass(frozen=True)
class StudyPlan(Plan):
    @property
    def grade(self) -> str:
        courant = self.setting.settings.courant
        return f" at Courant number {courant if courant.denominator <= 20 else f'{self.courant:g}'}"

    @property
    def trials(self) -> float:
        """Measured: a path on all the grids takes as long as five, and the probes as 150."""
        noisy = sum(problem.forcing is None for problem in self.setting.problems[self.hursts[0]])
        paths = (128 if self.thorough else 48) * self.total_effort
        each = 15 * paths if self.setting.settings.own_noise else 5 * paths + 150
        return 0 if self.only else len(self.hursts) * noisy * each

    def lab(self, claim: Claim, hurst: float, sampler: Sampler) -> StudyLab:
        return StudyLab(hurst, sampler, self.subject, self.exact, self.thorough, study=self.setting)

    def advice(self, results: Sequence[CheckResult]) -> list[str]:
        is_troubled = any(result.verdict in ("fail", "inconclusive") for result in results)
        untested = (
            "The solver was given roughwave's noise, so your own noise generator was not tested. "
            "Test it with --own-noise."
        )
        is_needed = not (is_troubled or self.setting.settings.own_noise)
        return super().advice(results) or [untested] * is_needed


def with_study(
    plan: StudyPlan,
    courant: float | None,
    declared: Declaration | None,
    **chosen: Any,
) -> StudyPlan:
    """`chosen` are more fields of `Settings`."""
    model = declared.model if declared else Wave()
    grids = _equation_of(model).grids
    courant = courant or grids.default_courant
    settings, notes = Settings(grids.usable_courant(courant), plan.thorough, **chosen), []
    if abs(settings.courant - courant) > 1e-12:
        notes.append(
            f"The Courant number is {settings.courant}, not {courant:g}: the exact solution on the "
            "same noise needs dt/dx to be a simple ratio, so it was rounded down."
        )
    problems: dict[float, tuple[Problem, ...]]
    if declared:
        noise = model.pde.noise
        if not noise.is_set_by_hurst:  # the run shows and stores β where it would have H
            plan = replace(plan, chosen_hursts=(noise.regularity_between(declared.boundary),))
        problems = {hurst: (_problem(declared, hurst, settings),) for hurst in plan.hursts}
        for (problem,) in problems.values():
            notes += [note for note in _departures(declared, problem) if note not in notes]
        plan = replace(
            plan, problem=_in_words(problem), index=noise.regularity_symbol, equation=model.equation
        )
    else:
        problems = {hurst: default_problems(hurst, settings) for hurst in plan.hursts}
    for *_, problem in problems.values():
        if settings.functional:  # a fault of the functional is not the solver's
            with np.errstate(all="ignore"):
                evaluate("the functional", settings.functional, np.linspace(0.1, 1, 3))
        if settings.energy:
            require_trace_formula(problem)
            long_grid(problem, settings.energy)
    if settings.points == "interior":
        assert isinstance(plan.subject, GridSolver)
        plan = replace(plan, subject=Interior(plan.subject))
    study = Study(settings, problems)
    return replace(plan, setting=study, courant=float(settings.courant), notes=tuple(notes))


def _equation_of(model: Model) -> Equation:
    return _EQUATIONS[model.equation](model)


def _problem(declared: Declaration, hurst: float, settings: Settings) -> Problem:
    equation = _equation_of(declared.model.with_hurst(hurst))
    # Without a boundary, every point is the centre of its cell.
    centred = settings.points == "centres" and declared.boundary is not None
    return posed(equation, replace(_domain(declared, equation), centred=centred), settings)


def _domain(declared: Declaration, equation: Equation) -> Domain:
    left, right = declared.domain or (0.0, 1.0)
    usual = equation.grids.default_time(right - left, declared.boundary)
    return Domain(left, right - left, declared.time or usual, declared.boundary)


def _departures(declared: Declaration, problem: Problem) -> list[str]:
    notes = problem.equation.noise.remarks(problem.ladder.grids[0])
    time, asked = problem.ladder.time, _domain(declared, problem.equation).time
    if time < 0.6 * asked:
        notes.append(
            f"The final time is {time:.6g}, not {asked:g}: the grids of this profile cannot "
            "follow this problem for so long. A wrong term shows at any time."
        )
    elif declared.time and not math.isclose(time, asked):
        notes.append(
            f"The final time is {time:.6g}, not {asked:g}: it is rounded to a whole number of the "
            "coarsest steps. The solver must take dt and nt from the grid."
        )
    if how := misfit(problem.pde, problem.ladder):
        notes.append(
            f"The data do not fit the ends: {how}. That is no fault of the solver, but it lowers "
            "the order without noise."
        )
    return notes


def _in_words(problem: Problem) -> str:
    (equation, data), ladder = in_words(problem.model), problem.ladder
    return (
        f"{equation} on [{ladder.left:g}, {ladder.left + ladder.length:g}] up to "
        f"t = {ladder.time:.6g}, {_ENDS[ladder.boundary]}; {data}"
    )
