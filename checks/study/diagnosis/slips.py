"""Slips that vanish in the limit: the noise is one cell off, or the run is one step short."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from roughwave.checks.study.smooth.extrapolation import Limit
from roughwave.solver.arrays import Array

_WHOLE = 0.3  # a fitted count is this near to a whole number, with its uncertainty
_STEPS = 128  # on coarser grids, two right schemes differ by more than such a slip


def slips_of(limits: Sequence[Limit]) -> list[str]:
    """The solver's distance from the plain scheme is fitted by those two slips, and by the time at
    which a kick acts. Right schemes differ in that."""
    rows = np.hstack([_changes(limit) for limit in limits])
    error, columns, found = rows[0], rows[1:].T, []
    for k in (0, 1):
        others = np.delete(columns, k, axis=1)
        own, rest = (
            a - others @ np.linalg.lstsq(others, a, rcond=None)[0] for a in (columns[:, k], error)
        )
        count = own @ rest / (own @ own or 1)
        doubt = norm(rest - count * own) / norm(own) if own.any() else 1.0
        found.append(round(count) if abs(count - round(count)) + doubt < _WHOLE else 0)
    # Where dt falls like dx², one step is no more than a right scheme's own error.
    cells, steps = found[0], found[1] * (limits[0].ladder.power == 1)
    side, when = "right" if cells > 0 else "left", "after" if steps > 0 else "before"
    said = [f"dW acts {_counted(cells, 'cell')} too far to the {side}"] * bool(cells)
    said += [f"u is that of {_counted(steps, 'step')} {when} the final time"] * bool(steps)
    cost = "That slip vanishes in the limit, but it changes the orders."
    return [f"The solver converges, but {words}. {cost}" for words in said]


def _counted(count: int, noun: str) -> str:
    return f"one {noun}" if abs(count) == 1 else f"{abs(count)} {noun}s"


def _changes(limit: Limit) -> Array:
    """Of the plain scheme's final modes: to the solver's, by each slip, and by later kicks."""
    problem, grids = limit.problem, limit.ladder.grids
    assert problem.forcing
    grid = next((grid for grid in grids if grid.nt >= _STEPS), grids[-1])
    longer = replace(grid, nt=grid.nt + 1)
    dW, late = problem.forcing.on(longer), problem.forcing.centred_on(longer)
    batch = np.stack([dW, np.roll(dW, 1, axis=1), np.roll(dW, -1, axis=1), late], axis=1)
    u = problem.equation.plain(longer, batch, 4, steps=(grid.nt - 1, grid.nt, grid.nt + 1))
    (before, right, after), (_, east, _), (_, west, _), (_, later, _) = limit.seen(grid, u)
    changes = [limit.seen(grid, limit.final(grid)) - right, (east - west) / 2, (after - before) / 2]
    return np.array([*changes, later - right])[:, :8]
