"""A study, and what one of its checks works with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any

import numpy as np

from roughwave.checks.engine.faults import Hung, SolverFault
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.results import Measurement
from roughwave.checks.study.laboratory.experiment import Call, Calls, StudyExperiment
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.problem.inputs import Draws, Input, SeededNoise
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.problem.settings import Settings
from roughwave.solver.arrays import Array
from roughwave.solver.noise.normals import Silent

SINGLE, DOUBLE = 2.0**-24, 2.0**-53  # the relative rounding of one operation
FEW_STEPS = 2  # in these, not even an unstable solver overflows


@dataclass(frozen=True)
class Study:
    settings: Settings
    problems: Mapping[float, tuple[Problem, ...]]  # for each H

    def main_problem(self, hurst: float) -> Problem:
        """A problem that has noise: the declared one, or the last of the default ones."""
        return self.problems[hurst][-1]

    def noise(self, problem: Problem, seed: int, **more: Any) -> Input:
        """What stands for one path of noise in a call. `more` are fields of `SeededNoise`."""
        if self.settings.own_noise:
            return Draws(seed)
        return SeededNoise(problem.equation.noise, seed, **more)

    def trial_call(self, hurst: float, seed: int) -> SolverCall:
        """Of two sizes in turn, as the calls of a run are."""
        problem = self.main_problem(hurst)
        grid = problem.ladder.grids[-2 - seed % 2]
        return SolverCall(problem.model, grid, self.noise(problem, seed).on(grid))


def both_steps(study: Study) -> str:
    is_so = study.settings.refined == "both" and not study.settings.own_noise
    return "" if is_so else "a study without --refine and --own-noise"


def given_noise(study: Study) -> str:
    return "a study without --own-noise" if study.settings.own_noise else ""


@dataclass(frozen=True)
class StudyLab(Lab):
    study: Study = field(kw_only=True)

    @property
    def problems(self) -> tuple[Problem, ...]:
        posed = self.study.problems[self.hurst]
        return self.sampler.remembered(posed, lambda: tuple(map(self._as_solved, posed)))

    @property
    def main_problem(self) -> Problem:
        """A problem that has noise: the declared one, or the last of the default ones."""
        return self.problems[-1]

    def _as_solved(self, problem: Problem) -> Problem:
        """The corrected problem, for a solver that is far nearer to that one without noise."""
        if not (problem.is_multiplicative and problem.equation.right_schemes.may_be_corrected):
            return problem
        probe = problem.noiseless if self.study.settings.own_noise else problem.forced
        assert probe.forcing
        grid = probe.ladder.grids[-2]
        try:
            (u,) = self.solve([(probe, grid, probe.forcing)])
        except Hung:
            raise
        except SolverFault as fault:  # a check will meet it again
            fault.discard()
            return problem
        dW = probe.equation.plain.increments(probe.forcing, grid)
        usual, other = (rms(u - p.equation.plain(grid, dW)[0]) for p in (probe, probe.corrected))
        return problem.corrected if other < usual / 2 else problem

    def means(self, experiment: StudyExperiment) -> Any:
        """The experiment's record, with the mean over its replicates in each number's place."""
        return self.sample(experiment).means()

    def solve(self, calls: Sequence[Call], **more: Any) -> tuple[Array, ...]:
        """`more` are fields of `Calls`. By default a solution is its last row, in 2-D."""
        solved = self.once(Calls(calls[0][0], 1, tuple(calls), **more)).first
        return tuple(solved.solutions)

    @property
    def epsilon(self) -> float:
        """SINGLE if every number that the solver returns fits into single precision."""
        problem = self.main_problem
        grid = replace(problem.ladder.grids[0], nt=FEW_STEPS)
        (u,) = self.solve([(problem, grid, self.study.noise(problem, 0))])
        with np.errstate(over="ignore"):
            return SINGLE if u.any() and np.array_equal(u, u.astype(np.float32)) else DOUBLE

    @property
    def has_velocity(self) -> bool:
        problem = self.main_problem
        call = problem, replace(problem.ladder.grids[0], nt=FEW_STEPS), self.study.noise(problem, 0)
        (u,), (both,) = (self.solve([call], times=None, with_velocity=x) for x in (False, True))
        return len(both) > len(u)

    @property
    def can_be_silenced(self) -> bool:
        """Whether a solver with its own noise has none, once its normal numbers have no spread."""
        return self.sampler.remembered(("silence", self.hurst), self._can_be_silenced)

    def _can_be_silenced(self) -> bool:
        problem, inputs = self.main_problem, (Draws(0), Draws(0, Silent), Draws(1, Silent))
        try:
            noisy, one, other = self.solve([(problem, problem.ladder.grids[0], x) for x in inputs])
        except Hung:
            raise
        except SolverFault as fault:  # it may divide by the noise's size
            fault.discard()
            return False
        return bool(np.abs(one - other).max() < 1e-9 * np.abs(noisy - one).max())

    def rounding(self, problem: Problem, steps: int) -> float:
        """A bound on the random part of the solver's rounding. In a wave equation an error in
        u_new − u_old acts as one in the velocity, so it grows with the power 3/2 of the steps."""
        growth = steps ** (problem.equation.time_scales.derivatives - 0.5)
        return float(self.epsilon * problem.scales.peak * growth)


def on_each_problem(check: Callable[[StudyLab, Problem], Finding]) -> Callable[[StudyLab], Finding]:
    """Make a check of the study from one that takes a problem with noise, or does not apply."""

    @wraps(check)
    def on_all(lab: StudyLab) -> Finding:
        found, reason = {}, None
        for problem in (each for each in lab.problems if each.forcing is None):
            try:
                with np.errstate(all="ignore"):  # a wrong solver's numbers may overflow
                    found[problem] = check(lab, problem)
            except NotApplicable as why:
                reason = why
        if not found:
            raise NotApplicable(str(reason))
        return _joined(found)

    return on_all


def _joined(found: Mapping[Problem, Finding]) -> Finding:
    """The first problem's labels and fingerprint stay as they are, since baselines hold them."""
    first, *others = found.values()
    comparisons, errors = list(first.comparisons), list(first.errors)
    for problem, finding in list(found.items())[1:]:
        comparisons += [
            replace(c, label=f"{c.label}, {problem.label}") for c in finding.comparisons
        ]
        for each in finding.errors:
            title = each.title.replace(":", f", {problem.label} noise:")
            errors.append(replace(each, label=f"{each.label}, {problem.label}", title=title))

    def explain(measurements: Sequence[Measurement]) -> str:
        rest = iter(measurements)
        for finding in found.values():
            own = [next(rest) for _ in finding.comparisons]
            if any(m.verdict == "fail" for m in own):
                return finding.explain(own) if finding.explain else ""
        return ""

    return replace(
        first,
        comparisons=comparisons,
        figures=[figure for each in found.values() for figure in each.figures],
        errors=errors,
        explain=explain,
        answer=" ".join(dict.fromkeys(each.answer for each in found.values())).strip(),
        remarks=" ".join(dict.fromkeys(each.remarks for each in found.values())).strip(),
        imprecise=first.imprecise or any(each.imprecise for each in others),
    )
