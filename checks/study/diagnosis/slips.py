"""Slips that vanish in the limit: the noise is one cell off, or the run is one step short.

In the low modes at the final time, the solver's distance from the plain scheme is fitted by

    cells · (effect of dW one cell to the right) + steps · (effect of one more step)
          + delay · (effect of kicks that act half a step later).

Right schemes differ in the delay. A slip is reported if its count is clearly a whole number.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from roughwave.checks.study.smooth.limit import Limit
from roughwave.solver.arrays import Array

_WHOLE_TOLERANCE = 0.3  # a fitted count is this near to a whole number, with its uncertainty
_FEWEST_SLIP_STEPS = 128  # on coarser grids, two right schemes differ by more than such a slip
_SLIP_MODES = 8


def slips_of(limits: Sequence[Limit]) -> list[str]:
    """Give a remark for each slip that all these limits show together."""
    distance, of_cell, of_step, of_delay = np.hstack([_distance_and_effects(x) for x in limits])
    slips = []
    cells = _whole_count(distance, of_cell, others=[of_step, of_delay])
    if cells:
        side = "right" if cells > 0 else "left"
        slips.append(f"dW acts {_counted(cells, 'cell')} too far to the {side}")
    steps = _whole_count(distance, of_step, others=[of_cell, of_delay])
    # Where dt falls like dx², one step is no more than a right scheme's own error.
    if steps and limits[0].ladder.power == 1:
        when = "after" if steps > 0 else "before"
        slips.append(f"u is that of {_counted(steps, 'step')} {when} the final time")
    cost = "That slip vanishes in the limit, but it changes the orders."
    return [f"The solver converges, but {slip}. {cost}" for slip in slips]


def _whole_count(distance: Array, effect: Array, others: Sequence[Array]) -> int:
    """Give the multiple of `effect` in `distance` if it is clearly a whole number, or else 0.

    What the `others` can explain is first taken off both. The multiple's uncertainty is the norm of
    what the fit leaves, over that of the effect.
    """
    columns = np.column_stack(others)

    def unexplained(values: Array) -> Array:
        return np.asarray(values - columns @ np.linalg.lstsq(columns, values, rcond=None)[0])

    effect = unexplained(effect)
    distance = unexplained(distance)
    if not effect.any():
        return 0
    count = float(effect @ distance / (effect @ effect or 1))
    uncertainty = norm(distance - count * effect) / norm(effect)
    if abs(count - round(count)) + uncertainty < _WHOLE_TOLERANCE:
        return round(count)
    return 0


def _counted(count: int, noun: str) -> str:
    return f"one {noun}" if abs(count) == 1 else f"{abs(count)} {noun}s"


def _distance_and_effects(limit: Limit) -> Array:
    """Give four changes of the plain scheme's final low modes, one in each row.

    They are the change to the solver's modes, and the effects of a cell, a step and a delay.
    """
    problem = limit.problem
    assert problem.forcing
    grids = limit.ladder.grids
    grid = next((grid for grid in grids if grid.nt >= _FEWEST_SLIP_STEPS), grids[-1])
    longer = replace(grid, nt=grid.nt + 1)
    dW = problem.forcing.on(longer)
    inputs = [
        dW,
        np.roll(dW, 1, axis=1),
        np.roll(dW, -1, axis=1),
        problem.forcing.centred_on(longer),
    ]
    steps = (grid.nt - 1, grid.nt, grid.nt + 1)
    u = problem.equation.plain(longer, np.stack(inputs, axis=1), len(inputs), steps=steps)

    modes = limit.modes_of(grid, u)  # [input, step, mode]
    step_before, _, step_after = modes[0]
    plain, to_the_right, to_the_left, delayed = modes[:, 1]
    changes = [
        limit.modes_of(grid, limit.final(grid)) - plain,
        (to_the_right - to_the_left) / 2,
        (step_after - step_before) / 2,
        delayed - plain,
    ]
    return np.array(changes)[:, :_SLIP_MODES]
