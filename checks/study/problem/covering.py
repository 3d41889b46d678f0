"""Find a smooth forcing that drives u over the range which the problem's noisy paths reach."""

from dataclasses import replace

import numpy as np

from roughwave.checks.study.problem.inputs import Forcing, SmoothForcing
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.grid import Grid

_TRIAL_STRENGTHS = 2.0 ** np.arange(-4, 3.5, 0.5)  # times a first guess
# The range must be reached away from the two ends, and before the final time.
_INNER_SHARE = 0.7
# Shares of u's range.
_SHORT_OF_AN_EXTREME = 0.05  # by which u may stay short of it
_LEAST_MOTION = 0.25  # by which u is moved, even if the data already cover that side


def covering_strength(
    problem: Problem, ladder: Ladder, grid: Grid, span: float, sign: int
) -> float:
    """Find the weakest forcing of that sign which takes u to that side's extreme, or as near to it
    as any does. Of those that move u by more than its whole range, only the weakest may be taken.

    The plain scheme tries all the strengths at once, on that grid of the ladder. `span` is the
    forcing's own, as in `SmoothForcing`.
    """
    scales, equation = problem.scales, problem.equation
    extent = scales.highest - scales.lowest
    guess = sign * extent / 2 / scales.weight / equation.time_scales.displacement(span)
    strengths = guess * np.append(0, _TRIAL_STRENGTHS)

    of_strength_one = Forcing(SmoothForcing(ladder.left, ladder.length, span, 1.0)).on(grid)
    dW = (row * strengths[:, None] for row in of_strength_one)
    plain = replace(equation, is_corrected=False).plain
    u = plain(grid, dW, strengths.size, steps=range(1, grid.nt + 1))[..., ladder.window(grid)]
    motions = np.abs(u - u[0]).max(axis=(1, 2))
    count = max(2, int(np.cumprod(motions <= extent).sum()))  # NaN is not within the range either

    edge = round((1 - _INNER_SHARE) / 2 * u.shape[-1])
    inner = u[1:count, : round((1 + _INNER_SHARE) / 2 * grid.nt), edge:-edge]
    # A negative F turns the forcing round, and so decides which extreme it drives u to.
    direction = sign * np.sign(problem.pde.F(u[0, 0], grid.x[ladder.window(grid)], 0.0).mean() or 1)
    reached = np.nan_to_num(direction * inner, nan=-np.inf).max(axis=(1, 2))
    extreme = scales.highest if direction > 0 else -scales.lowest
    target = min(extreme, reached.max()) - _SHORT_OF_AN_EXTREME * extent
    is_enough = (reached >= target) & (motions[1:count] >= _LEAST_MOTION * extent)
    return float(strengths[1 + np.argmax(is_enough)] if is_enough.any() else strengths[count - 1])
