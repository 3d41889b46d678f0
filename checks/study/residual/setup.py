"""The grids and the inputs on which a solver's equation is read.

There are three grids, which share their noise. The coarse and the fine one have the study's
Courant number, and show whether a change falls with the step. The third has the coarse dx and half
of the coarse dt. It shows a term that depends on the ratio of the steps.

Each input is the declared noise plus a smooth forcing, whose sign changes from path to path. The
forcing drives u over the whole range that the problem's noisy paths reach, even in a short time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roughwave.checks.study.problem.covering import covering_strength
from roughwave.checks.study.problem.inputs import Forcing, SmoothForcing
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.averaging import shortest_wavenumber
from roughwave.solver.grid import Grid

# The places of the three grids in a setup's ladder.
COARSE, OTHER_RATIO, FINE = range(3)

# The coarse grid must resolve the test functions.
_FEWEST_POINTS = 32
_FEWEST_STEPS = 32
_MOST_PHASE_IN_A_STEP = 0.5  # by which a test function's wave turns or decays

# The budgets of a first setup. They limit its time.
_MOST_FINE_STEPS = 1024
_MOST_REPEATED_STEPS = 11_000  # for one path, of a solver that must be called again for each row

_PATHS = 4
_PATHS_OF_A_BRIEF_SETUP = 2
_LEAST_NOISE = 0.02  # of u's motion. A weaker noise is amplified, or rounding could hide it
_SPAN_OF_THE_FORCING = 0.6  # of the time: u must reach its extremes before the test functions fade
_WEAKENING = 4  # the factor by which a forcing is weakened if u overflows


@dataclass(frozen=True)
class Setup:
    """Three grids, and what the solver gets on them."""

    problem: Problem
    ladder: Ladder  # its grids are COARSE, OTHER_RATIO and FINE
    test_grid: Grid  # the coarsest grid so far, for which the test functions are made
    has_all_rows: bool  # or else the solver is called again for each row
    strengths: tuple[float, ...]  # of the forcing on each path, with its sign
    gain: float  # multiplies the noise
    # A solver that draws its own noise first takes as many steps on that noise, which are not read.
    has_lead_in: bool = False

    @property
    def grids(self) -> list[Grid]:
        return self.ladder.grids

    @property
    def window(self) -> tuple[float, float]:
        """The two ends of the part of the domain in which u is judged."""
        ladder = self.ladder
        margin = ladder.margin * ladder.step
        return ladder.left + margin, ladder.left + ladder.length - margin

    @property
    def solver_steps(self) -> int:
        """How many steps the solver takes in all."""
        steps = (
            self.lead_in(grid) + length for grid in self.grids for length in self.lengths(grid)
        )
        return len(self.strengths) * sum(steps)

    @property
    def start(self) -> float:
        """The time at which the rows that are read begin."""
        return self.ladder.time if self.has_lead_in else 0.0

    def lead_in(self, grid: Grid) -> int:
        return grid.nt if self.has_lead_in else 0

    def lengths(self, grid: Grid) -> Sequence[int]:
        """Give the number of steps that are read of each call on that grid."""
        return [grid.nt] if self.has_all_rows else range(1, grid.nt + 1)

    def forcing(self, path: int) -> Forcing:
        ladder = self.ladder
        span = _SPAN_OF_THE_FORCING * ladder.time
        return Forcing(SmoothForcing(ladder.left, ladder.length, span, self.strengths[path]))

    def weaker(self) -> "Setup":
        """Give this setup with a weaker forcing."""
        return replace(self, strengths=tuple(each / _WEAKENING for each in self.strengths))

    def finer(self) -> "Setup":
        """Give the setup whose coarse grid is the fine one of this. Its noise is drawn anew."""
        return replace(self, ladder=_ladder_from(self.problem, self.grids[FINE]))

    def brief(self, shortening: int) -> "Setup":
        """Give a setup in which even a term that is far too large leaves u finite.

        It has the fewest steps, and its dt is s = `shortening` times as short. Its inputs move u
        about s^1.5 times less, so they shrink even where the solver multiplies them by 1/dt.
        """
        coarse = self.grids[COARSE]
        grid = replace(coarse, nt=_FEWEST_STEPS, dt=coarse.dt / shortening)
        ladder = _ladder_from(self.problem, grid)
        displacement = self.problem.equation.time_scales.displacement
        factor = displacement(self.ladder.time) / displacement(ladder.time) / shortening**1.5
        strengths = tuple(factor * each for each in self.strengths[:_PATHS_OF_A_BRIEF_SETUP])
        gain = self.gain / shortening
        return replace(self, ladder=ladder, test_grid=grid, strengths=strengths, gain=gain)


def first_setup(problem: Problem, has_all_rows: bool, takes_noise: bool) -> Setup:
    """Choose the coarsest grids that resolve the test functions, and the inputs for them.

    A solver that does not take its noise from us gets one path, on which dW is 0.
    """
    grid = _coarsest_resolving_grid(problem)
    ratio = 2**problem.ladder.power  # of the fine grid's steps to the coarse grid's
    if has_all_rows:
        affordable = _MOST_FINE_STEPS // ratio
    else:  # N rows take N²/2 steps, on each of the three grids
        affordable = math.isqrt(2 * _MOST_REPEATED_STEPS // (1 + 2**2 + ratio**2))
    grid = replace(grid, nt=min(grid.nt, affordable))
    ladder = _ladder_from(problem, grid)
    if not takes_noise:
        return Setup(problem, ladder, grid, has_all_rows, strengths=(0.0,), gain=0.0)

    span = _SPAN_OF_THE_FORCING * ladder.time
    both_signs = tuple(covering_strength(problem, ladder, grid, span, sign) for sign in (1, -1))
    scales = problem.scales
    gain = max(1.0, _LEAST_NOISE * scales.motion / scales.noise) if scales.noise else 1.0
    return Setup(problem, ladder, grid, has_all_rows, both_signs * (_PATHS // 2), gain)


def quiet_setup(problem: Problem, has_all_rows: bool) -> Setup:
    """Give the setup that reads a solver's rows after a lead-in on its own noise, with dW = 0."""
    coarse = first_setup(problem, has_all_rows, takes_noise=False).grids[COARSE]
    grid = replace(coarse, nt=max(_FEWEST_STEPS, coarse.nt // 2))
    strengths = (0.0,) * (_PATHS if has_all_rows else _PATHS // 2)
    ladder = _ladder_from(problem, grid)
    return Setup(problem, ladder, grid, has_all_rows, strengths, gain=0.0, has_lead_in=True)


def _coarsest_resolving_grid(problem: Problem) -> Grid:
    ladder = problem.ladder
    grid = ladder.grids[0]
    while True:
        points = grid.x[ladder.window(grid)].size
        k = shortest_wavenumber(points * grid.dx)
        phase = problem.equation.time_scales.frequency(np.array(k)) * grid.dt
        if points >= _FEWEST_POINTS and grid.nt >= _FEWEST_STEPS and phase <= _MOST_PHASE_IN_A_STEP:
            return grid
        grid = ladder.halved(grid)


def _ladder_from(problem: Problem, coarse: Grid) -> Ladder:
    """Put the three grids on a lattice that has the fine dt, and half of the fine dx."""
    ladder = problem.ladder
    ratio = 2**ladder.power
    margin_in_cells = math.ceil(round(ladder.margin * ladder.step / coarse.dx, 6))
    return replace(
        ladder,
        width=4 * coarse.cells,
        height=ratio * coarse.nt,
        strides=((ratio, 4), (ratio // 2, 4), (1, 2)),
        margin=4 * margin_in_cells,
        speed=(coarse.dx / 4) / (coarse.dt / ratio),
    )
