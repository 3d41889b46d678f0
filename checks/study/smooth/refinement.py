"""Run the solver on each problem's grids, and add grids until its limits are settled.

In single precision, coarser grids are added at the start, since rounding leads on the fine ones.
Finer grids are then added one by one, while no limit is wrong and some limit is too uncertain.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, islice

from roughwave.checks.study.laboratory.experiment import Calls
from roughwave.checks.study.laboratory.lab import SINGLE_EPSILON, StudyLab
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.smooth.limit import Limit
from roughwave.checks.study.smooth.truth import TrueSolution, compared_steps
from roughwave.checks.study.smooth.verdict import MOST_LIMIT_ERROR
from roughwave.solver.grid import Grid

_COARSER_GRIDS = 2  # are added in single precision
_SHARP_BOUND = MOST_LIMIT_ERROR / 5  # a wider bound on a limit's error could hide a small fault
_MOST_ADDED_CELLS = 3e7  # nt·nx of a finer grid. It limits the time that a study takes


def limits_of(lab: StudyLab, problems: Sequence[Problem] = ()) -> list[Limit]:
    """Give the solver's limit for each of `problems`, which have a smooth forcing or none.

    By default they are all such problems of the study.
    """
    limits = _first_limits(lab, problems or _smooth_problems(lab))
    while not any(limit.verdict.is_wrong for limit in limits) and any(map(_needs_finer, limits)):
        limits = [_refined(lab, limit) if _needs_finer(limit) else limit for limit in limits]
    return limits


def _smooth_problems(lab: StudyLab) -> list[Problem]:
    """List the study's problems, with its variants in the place of each one that has noise."""
    return [each for problem in lab.problems for each in problem.smooth_problems]


def _first_limits(lab: StudyLab, problems: Sequence[Problem]) -> list[Limit]:
    epsilon = lab.epsilon
    ladders = [_first_ladder(problem, epsilon) for problem in problems]
    posed = list(zip(problems, ladders, strict=True))
    of_each = [_calls(problem, ladder, ladder.grids) for problem, ladder in posed]
    runs = _joined(of_each) if lab.study.settings.batch else of_each
    references = [TrueSolution(problem, 1, ladder) for problem, ladder in posed]
    samples = lab.each_once([*runs, *references])  # all in one go, so they can run side by side

    in_order = (u for sample in samples[: len(runs)] for u in sample.first.solutions)
    solutions = [tuple(islice(in_order, len(each.calls))) for each in of_each]
    truths = [sample.first for sample in samples[len(runs) :]]
    return [
        Limit(problem, ladder, truth, solved, epsilon)
        for problem, ladder, truth, solved in zip(problems, ladders, truths, solutions, strict=True)
    ]


def _first_ladder(problem: Problem, epsilon: float) -> Ladder:
    """Give the problem's ladder. In single precision, add coarser grids that resolve its terms."""
    ladder = problem.ladder
    if epsilon != SINGLE_EPSILON:
        return ladder
    rate = problem.equation.time_scales.rate(problem.scales.stiffness)
    for _ in range(_COARSER_GRIDS):
        coarser = ladder.with_coarser()
        if rate * coarser.grids[0].dt <= 1:
            ladder = coarser
    return ladder


def _needs_finer(limit: Limit) -> bool:
    """Say whether one more grid would help, and is worth its cost."""
    verdict = limit.verdict
    if verdict.is_hidden_by_rounding:
        return False
    finer = limit.ladder.with_finer().grids[-1]
    cells = finer.nt * finer.nx
    if not verdict.is_proved:
        # Without a finer grid the verdict is inconclusive.
        return cells <= _MOST_ADDED_CELLS
    if verdict.bound > _SHARP_BOUND:
        # The solver would pass, so only a cheap grid is added to look for a small fault.
        return cells <= _MOST_ADDED_CELLS / 4
    return False


def _refined(lab: StudyLab, limit: Limit) -> Limit:
    ladder = limit.ladder.with_finer()
    finer = lab.once(_calls(limit.problem, ladder, ladder.grids[-1:])).first.solutions
    return replace(limit, ladder=ladder, solutions=limit.solutions + finer)


def _joined(experiments: Sequence[Calls]) -> list[Calls]:
    """Join neighbours that keep the same rows, so that calls on one grid can share a batch."""
    joined = []
    for _, alike in groupby(experiments, lambda each: each.times):
        first, *others = alike
        calls = first.calls + tuple(call for other in others for call in other.calls)
        joined.append(replace(first, calls=calls))
    return joined


def _calls(problem: Problem, ladder: Ladder, grids: Sequence[Grid]) -> Calls:
    """Pose the problem on some of the ladder's grids, and keep the rows that are compared."""
    assert problem.forcing
    calls = tuple((problem, grid, problem.forcing) for grid in grids)
    times = tuple(step / ladder.grids[0].nt for step in compared_steps(ladder))
    return Calls(problem, 1, calls, times)
