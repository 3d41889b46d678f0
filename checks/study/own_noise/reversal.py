"""Whether F(u) is taken before the noise that it multiplies, from a noise and its opposite.

Three runs share their noise up to the last step. There they get a noise, its opposite and none. The
part of that step that is even in the noise has the mean 0 under Itô's integral. If F is taken after
the share s of the kick, it has s times the mean of θ² F F′ ΔW². No noise hides that, so it shows
even where the drift that it adds is small.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import agrees, reach_of_a_pass
from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.steps import Places
from roughwave.checks.study.unknown_noise.operator import seen_share_of_a_kick
from roughwave.checks.study.unknown_noise.tolerances import seen_table
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

_PATHS = 32
_SHARED_STEPS = 16  # after which u has left u0, where F or F′ may be 0
_TOLERANCE = 0.1  # F renewed once within a step, the mildest way to anticipate, gives 1/8 or more
_TOLERANCE_OF_MILSTEINS_TERM = 0.2
_CLEAR_OF_THE_ROUNDING = 100


@dataclass(frozen=True)
class _EvenPart:
    seen: Any  # its product with the even part of an F that sees the whole kick
    whole: Any  # the square of that


@dataclass(frozen=True)
class Reversed(StudyExperiment):
    grid: Grid

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        model, shared = self.problem.model, replace(self.grid, nt=_SHARED_STEPS)
        longer = replace(shared, nt=_SHARED_STEPS + 1)
        runs = [(shared, 0.0), (longer, 0.0), (longer, 1.0), (longer, -1.0)]
        for rng in rngs:
            seed = int(rng.integers(2**63))
            calls = [SolverCall(model, g, Draws(seed, (_SHARED_STEPS, s))) for g, s in runs]
            yield calls, None

    def reduce(self, known: None, solutions: list[Array]) -> _EvenPart:
        grid = self.grid
        window = self.problem.ladder.window(grid)
        before, silent, plus, minus = (u[-1, window][1:-1] for u in solutions)
        time = np.array(_SHARED_STEPS * grid.dt)
        at = Places(self.problem, grid, before, grid.x[window][1:-1], time)
        whole = at.feedback * at.variance * self.problem.equation.time_scales.response(grid.dt)
        even = (plus + minus) / 2 - silent
        return _EvenPart(float(np.mean(even * whole)), float(np.mean(whole**2)))


def reversal_finding(lab: StudyLab, problem: Problem) -> Finding | None:
    """Judge the share of a kick that F has seen. Give None if the rounding hides it."""
    found = lab.means(Reversed(problem, _PATHS, problem.ladder.grids[1]))
    if not found.whole.value**0.5 > _CLEAR_OF_THE_ROUNDING * lab.rounding(problem, 1):
        return None
    share = found.seen / found.whole
    # Milstein's scheme takes F after half of the kick, and makes up for that by a drift.
    is_corrected = problem.equation.is_corrected
    expected, tolerance = (0.5, _TOLERANCE_OF_MILSTEINS_TERM) if is_corrected else (0, _TOLERANCE)
    label = "share of a kick that F(u) has seen"
    wrong = (
        "The integral is not Itô's. One step moves the mean of u as if F(u) were taken after a "
        f"share {share.value:.2f} of the noise had acted. "
        f"{problem.equation.right_schemes.anticipation}"
    )
    bound = abs(share.value) + reach_of_a_pass(share)
    return Finding(
        [agrees(label, share, expected, tol=tolerance, unbiased=False)],
        [seen_table([seen_share_of_a_kick(bound)])],
        explain=lambda _: wrong,
    )
