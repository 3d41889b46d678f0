"""The grids on which a solver's own noise is measured: a few steps, on many cells.

In so short a time u is linear in the noise, and the drift has hardly acted. One path then shows
hundreds of modes. The number of steps is fixed, so a wider grid has a shorter time.
"""

from dataclasses import replace

from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.grid import Grid

FEWEST_WIDE_CELLS = 1024
MOST_WIDE_CELLS = 8192
_SHORT_RUN_STEPS = 96  # a kick that acts half a step early or late changes the amplitude by 0.3%

# The time is short enough if all of these hold.
_MOST_DRIFT_ACTION = 0.25  # the fastest rate of the drift and the damping, times the time
_MOST_CHANGE_OF_F = 0.2  # within the time, over the size of F. The variance then gains 0.4%
_MOST_CROSSED_SHARE = 0.1  # of a domain without a boundary, in which the ends may be felt


def wide_grid(problem: Problem, cells: int) -> Grid:
    """Give a short grid of so many cells.

    It has the study's Courant number, but at most twice the default: a larger step would hide the
    modes.
    """
    grids = problem.equation.grids
    coarsest = problem.ladder.grids[0]
    courant = min(grids.courant(coarsest), 2 * grids.default_courant)
    wide = coarsest.divided(cells)
    return replace(wide, nt=_SHORT_RUN_STEPS, dt=coarsest.dt * courant / grids.courant(wide))


def first_grid(problem: Problem) -> Grid:
    """Give the narrowest of the wide grids whose time is short enough, or else the widest."""
    cells = FEWEST_WIDE_CELLS
    while cells < MOST_WIDE_CELLS and not _is_short_enough(problem, wide_grid(problem, cells)):
        cells *= 2
    return wide_grid(problem, cells)


def crossed_share(problem: Problem, grid: Grid) -> float:
    """Give the share of the domain that a disturbance crosses in the grid's time."""
    return problem.equation.time_scales.reach(grid.t[-1]) / problem.ladder.length


def _is_short_enough(problem: Problem, grid: Grid) -> bool:
    if not grid.boundary and crossed_share(problem, grid) >= _MOST_CROSSED_SHARE:
        return False
    rate = problem.equation.time_scales.rate(problem.scales.stiffness)
    return bool(rate * grid.t[-1] <= _MOST_DRIFT_ACTION) and _is_linear_in_noise(problem, grid)


def _is_linear_in_noise(problem: Problem, grid: Grid) -> bool:
    """Say whether F(u) changes little within the grid's time.

    That change is estimated from the noise on one cell, which is as long as that time and as wide
    as a disturbance travels in it.
    """
    noise = problem.equation.noise
    time = grid.t[-1]
    cells = max(2, round(1 / crossed_share(problem, grid)))
    cell = replace(grid.divided(cells), dt=time)
    response = problem.equation.time_scales.response(time)
    change = problem.scales.slope * response * noise.deviation(cell) / cell.dx
    # The variance that a change of F adds grows like 1/(4H − 1) as the noise gets rougher.
    return bool(change**2 <= _MOST_CHANGE_OF_F**2 * min(1, 4 * noise.regularity - 1))
