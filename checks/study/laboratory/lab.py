"""A study, and the lab through which its checks call the solver.

A `Study` is fixed before the solver is called. A `StudyLab` is what a check gets, at one H. It runs
experiments, and finds out by a few small calls what kind of solver this is: its precision, whether
it returns a velocity, whether its own noise can be switched off, and whether it has Milstein's
term. Equal calls share their result, so a check may ask for these as often as it likes.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any

import numpy as np

from roughwave.checks.engine.faults import Hung, SolverFault
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import ERROR_BUDGET, judge
from roughwave.checks.engine.lab import Lab
from roughwave.checks.study.laboratory.experiment import Call, Calls, StudyExperiment
from roughwave.checks.study.laboratory.joining import joined
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.problem.inputs import SILENT_FROM_THE_START, Draws, Input, SeededNoise
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.problem.settings import Settings
from roughwave.solver.arrays import Array

# The relative rounding of one operation, in each precision.
SINGLE_EPSILON = 2.0**-24
DOUBLE_EPSILON = 2.0**-53
FEW_STEPS = 2  # in these, not even an unstable solver overflows

# A solver has Milstein's term if its distance from the corrected plain scheme is less than this
# share of its distance from the usual one. It is a choice.
_CORRECTED_DISTANCE = 0.5
# Of the noise's effect on u. A solver is silenced if two silent runs with other seeds differ by
# less. It is a choice, which leaves room for the rounding of double precision.
_SILENCED_DIFFERENCE = 1e-9


@dataclass(frozen=True)
class Study:
    """The user's choices, and the problems that were posed for them."""

    settings: Settings
    problems: Mapping[float, tuple[Problem, ...]]  # for each H

    def main_problem(self, hurst: float) -> Problem:
        """Give a problem that has noise: the declared one, or the last of the default ones."""
        return self.problems[hurst][-1]

    def noise(self, problem: Problem, seed: int, **more: Any) -> Input:
        """Give what stands for one path of noise in a call. `more` are fields of `SeededNoise`."""
        if self.settings.own_noise:
            return Draws(seed)
        return SeededNoise(problem.equation.noise, seed, **more)

    def trial_call(self, hurst: float, seed: int) -> SolverCall:
        """Make a typical call, to try the solver out before the run.

        Even and odd seeds get different grids, since the calls of a run also change their size.
        """
        problem = self.main_problem(hurst)
        grids = problem.ladder.grids
        grid = grids[-2] if seed % 2 == 0 else grids[-3]
        return SolverCall(problem.model, grid, self.noise(problem, seed).on(grid))


def needs_both_steps(study: Study) -> str:
    """For a check that refines both steps on our noise: name the study it needs, or give ""."""
    if study.settings.refined == "both" and not study.settings.own_noise:
        return ""
    return "a study without --refine and --own-noise"


def needs_given_noise(study: Study) -> str:
    """For a check that gives the solver its noise: name the study it needs, or give ""."""
    return "a study without --own-noise" if study.settings.own_noise else ""


@dataclass(frozen=True)
class StudyLab(Lab):
    """What a check of a study works with: the problems at one H, and the solver."""

    study: Study = field(kw_only=True)

    @property
    def problems(self) -> tuple[Problem, ...]:
        """The study's problems at this H, each in the form that suits the solver."""
        posed = self.study.problems[self.hurst]
        return self.sampler.remembered(posed, lambda: tuple(map(self._as_solved, posed)))

    @property
    def main_problem(self) -> Problem:
        """A problem that has noise: the declared one, or the last of the default ones."""
        return self.problems[-1]

    def _as_solved(self, problem: Problem) -> Problem:
        """Give the corrected problem if the solver has Milstein's term, and else the problem."""
        may_differ = problem.is_multiplicative and problem.equation.right_schemes.may_be_corrected
        if may_differ and self._has_milsteins_term(problem):
            return problem.corrected
        return problem

    def _has_milsteins_term(self, problem: Problem) -> bool:
        """Whether the solver shows the drift that Milstein's term leaves without noise."""
        smooth = problem.noiseless if self.study.settings.own_noise else problem.forced
        assert smooth.forcing
        grid = smooth.ladder.grids[-2]
        solutions = self._try_to_solve([(smooth, grid, smooth.forcing)])
        if solutions is None:  # a check will meet the fault again, and report it
            return False
        (u,) = solutions
        dW = smooth.equation.plain.increments(smooth.forcing, grid)
        from_usual = rms(u - smooth.equation.plain(grid, dW)[0])
        from_corrected = rms(u - smooth.corrected.equation.plain(grid, dW)[0])
        return from_corrected < _CORRECTED_DISTANCE * from_usual

    def means(self, experiment: StudyExperiment) -> Any:
        """Give the experiment's record, with the mean over its replicates for each number."""
        return self.sample(experiment).means()

    def solve(self, calls: Sequence[Call], **more: Any) -> tuple[Array, ...]:
        """Run the solver on each call. By default a solution is its last row, of shape (1, nx).

        `more` are fields of `Calls`, which can ask for other rows.
        """
        first_problem, _, _ = calls[0]
        experiment = Calls(first_problem, replicates=1, calls=tuple(calls), **more)
        return tuple(self.once(experiment).first.solutions)

    def _try_to_solve(self, calls: Sequence[Call]) -> tuple[Array, ...] | None:
        """Run the solver on each call, and give None if it fails. A solver that hangs raises."""
        try:
            return self.solve(calls)
        except Hung:
            raise
        except SolverFault as fault:
            fault.discard()
            return None

    def _short_call(self) -> Call:
        """Make a cheap call with noise: a few steps on the coarsest grid."""
        problem = self.main_problem
        grid = replace(problem.ladder.grids[0], nt=FEW_STEPS)
        return problem, grid, self.study.noise(problem, 0)

    @property
    def epsilon(self) -> float:
        """The solver's precision. It is single if every number that it returns fits into that."""
        (u,) = self.solve([self._short_call()])
        with np.errstate(over="ignore"):
            fits_single = np.array_equal(u, u.astype(np.float32))
        # Zeros fit into any format, and so show nothing.
        return SINGLE_EPSILON if fits_single and u.any() else DOUBLE_EPSILON

    @property
    def has_all_rows(self) -> bool:
        """Whether the solver returns all rows of u, and not only the last."""
        (u,) = self.solve([self._short_call()], times=None)
        return len(u) > 1

    @property
    def has_velocity(self) -> bool:
        """Whether the solver returns v beside u."""
        call = self._short_call()
        (u,) = self.solve([call], times=None, with_velocity=False)
        (u_and_v,) = self.solve([call], times=None, with_velocity=True)
        return len(u_and_v) > len(u)

    @property
    def can_be_silenced(self) -> bool:
        """Whether a solver with its own noise has none, once its normal numbers have no spread."""
        return self.sampler.remembered(("silence", self.hurst), self._can_be_silenced)

    def _can_be_silenced(self) -> bool:
        problem = self.main_problem
        grid = problem.ladder.grids[0]
        inputs = (Draws(0), Draws(0, SILENT_FROM_THE_START), Draws(1, SILENT_FROM_THE_START))
        solutions = self._try_to_solve([(problem, grid, given) for given in inputs])
        if solutions is None:  # it may divide by the noise's size
            return False
        noisy, silent, other_silent = solutions
        effect_of_noise = np.abs(noisy - silent).max()
        return bool(np.abs(silent - other_silent).max() < _SILENCED_DIFFERENCE * effect_of_noise)

    def rounding(self, problem: Problem, steps: int) -> float:
        """Bound the random part of the solver's rounding after N steps: ε · max|u| · N^(d − ½).

        Here d is the equation's number of derivatives in time. For heat the errors of the steps
        add up like a random walk. In a wave equation an error in u_new − u_old acts as one in the
        velocity, so it is summed once more.
        """
        growth = steps ** (problem.equation.time_scales.derivatives - 0.5)
        return float(self.epsilon * problem.scales.peak * growth)


def at_first_pass(lab: StudyLab, part: Callable[[StudyLab], Finding]) -> Finding:
    """Give one part of a check from the first round in which it passed, or else from this round.

    So its sample does not grow while the check takes more rounds for its other parts.
    """
    for doublings in range(lab.doublings + 1):
        finding = part(replace(lab, doublings=doublings))
        if all(each.verdict == "pass" for each in judge(finding.comparisons, ERROR_BUDGET)):
            break
    return finding


def on_each_problem(check: Callable[[StudyLab, Problem], Finding]) -> Callable[[StudyLab], Finding]:
    """Turn a check of one problem into a check of all the study's problems that have noise.

    It skips a problem to which the check does not apply. If none is left, it does not apply either.
    """

    @wraps(check)
    def on_all(lab: StudyLab) -> Finding:
        findings = {}
        reason = None
        for problem in lab.problems:
            if problem.forcing is not None:
                continue
            try:
                with np.errstate(all="ignore"):  # a wrong solver's numbers may overflow
                    findings[problem] = check(lab, problem)
            except NotApplicable as why:
                reason = why
        if not findings:
            raise NotApplicable(str(reason))
        return joined(findings)

    return on_all
