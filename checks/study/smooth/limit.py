"""What a solver converges to with a smooth forcing in the place of the noise.

Nothing is random, so the solver's u can be extrapolated to the step 0. What then differs from the
true solution belongs to the solver's equation, and not to its step. `Limit` holds the solutions on
a ladder of grids, and hands them to these parts:

    extrapolation.py   Richardson's steps, which take off the errors of first and second order
    rounding.py        how much of an error the solver's rounding may explain
    bands.py           the limit's error and uncertainty in each octave of modes
    point_errors.py    the error at the grid's points, and whether it falls
    verdict.py         whether the limit is wrong, proved right, or neither

Errors are shares of u's motion, which is its RMS distance from its own mean. So a constant that is
added to u hides nothing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.laboratory.lab import SINGLE_EPSILON
from roughwave.checks.study.problem.ladder import Ladder, rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.errors import Errors
from roughwave.checks.study.smooth.bands import Band, ComparedModes, bands_of
from roughwave.checks.study.smooth.extrapolation import SAFETY_FACTOR, SAFETY_FACTOR_AT_JUMPS
from roughwave.checks.study.smooth.point_errors import PointErrors, error_at_points
from roughwave.checks.study.smooth.rounding import Rounding
from roughwave.checks.study.smooth.truth import COMPARED_MODES, Truth
from roughwave.checks.study.smooth.verdict import LimitVerdict
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

_NOISE_OVER_LEAST_MOTION = 10  # u's motion counts as at least a tenth of its noise's part. A choice
_REFERENCE_MARGIN = 2  # times the change that extrapolation made to the reference bounds its error


@dataclass(frozen=True)
class Limit:
    problem: Problem
    ladder: Ladder  # the problem's, with any coarser and finer grids that were added
    truth: Truth
    solutions: tuple[Array, ...]  # each grid's rows at the compared times, or its last row
    epsilon: float  # the relative rounding of one of the solver's operations

    @cached_property
    def motion(self) -> float:
        """The unit of all errors. If u hardly moves, the size of the noise's part gives it."""
        least = self.problem.scales.noise / _NOISE_OVER_LEAST_MOTION
        return max(float(self.truth.rows.std()), least)

    @property
    def planned_grids(self) -> list[Grid]:
        """The ladder's grids, without the finer ones that were added to settle the limit."""
        # An added grid has half the dx. The factor only allows for the rounding of dx.
        least_dx = 0.9 * self.problem.ladder.grids[-1].dx
        return [grid for grid in self.ladder.grids if grid.dx > least_dx]

    @property
    def feels_jumps(self) -> bool:
        """Whether the solution jumps, and a nonlinear term acts on it."""
        is_linear = self.problem.scales.is_linear and not self.problem.is_multiplicative
        return self.truth.has_jumps and not is_linear

    def final(self, grid: Grid) -> Array:
        """Give the solver's last row on that grid."""
        return np.asarray(self.solutions[self.ladder.grids.index(grid)][-1])

    def error_on(self, grid: Grid) -> Array:
        """Give the solver's last row on that grid less the true one, in the window."""
        u = self.final(grid)[self.ladder.window(grid)]
        return error_at_points(self.ladder, grid, u, self.truth.final)

    def modes_of(self, grid: Grid, u: Array) -> Array:
        """Give the low modes of rows, scaled so that the norm over all times is a relative RMS."""
        u = u[..., self.ladder.window(grid)] - self.problem.scales.offset
        return self.ladder.modes(grid, u, COMPARED_MODES) / self._unit_of_modes

    @cached_property
    def rounding(self) -> Rounding:
        unit = self.epsilon * float(np.abs(self.truth.rows).max()) / self.motion
        return Rounding(unit, self.problem.equation.time_scales.derivatives)

    @cached_property
    def bands(self) -> list[Band]:
        safety_factor = SAFETY_FACTOR_AT_JUMPS if self.feels_jumps else SAFETY_FACTOR
        with np.errstate(all="ignore"):  # a wrong solver's numbers may overflow
            return bands_of(self._compared_modes(), safety_factor, self.epsilon == SINGLE_EPSILON)

    @cached_property
    def at_points(self) -> PointErrors:
        grids = self.ladder.grids
        squares = [self.ladder.mean_square(self.error_on(grid)) for grid in grids]
        rounding = np.array([self.rounding.after(grid.nt) for grid in grids])
        of_reference = _REFERENCE_MARGIN * rms(self.truth.final_change) / self.motion
        return PointErrors(np.sqrt(squares) / self.motion, explained=rounding + of_reference)

    @cached_property
    def verdict(self) -> LimitVerdict:
        return LimitVerdict(self.bands, self.at_points, self.rounding.floor)

    @cached_property
    def convergence(self) -> Errors:
        """The errors at points on the planned grids, with their order, for tables and baselines."""
        grids = self.planned_grids
        errors = self.at_points.values[: len(grids)]
        steps = grids[-1].nt
        fitted = self.at_points.fitted(len(grids), self.rounding.may_lead(errors[-1], steps))
        return Errors(
            self.problem.label,
            grids,
            [Observed(float(error)) for error in errors],
            fitted=fitted,
            rounding=self.rounding.after(steps),
            unit=self.motion,
            has_order=self.at_points.show_an_order(fitted),
        )

    @property
    def order(self) -> float | None:
        """The order of the error at points, or None if the errors are too small to show one."""
        return self.convergence.order.value if self.convergence.has_order else None

    @property
    def _times(self) -> int:
        """How many rows are compared. It is 1 for a solver that returns only its last row."""
        return len(self.solutions[0])

    @property
    def _unit_of_modes(self) -> float:
        return float(self.motion * self._times**0.5)

    def _compared_modes(self) -> ComparedModes:
        grids = self.ladder.grids
        on_grids = [self.modes_of(grid, u) for grid, u in zip(grids, self.solutions, strict=True)]
        k = self.ladder.wavenumbers(COMPARED_MODES)
        return ComparedModes(
            on_grids=np.array(on_grids),
            true=self.truth.modes[-self._times :] / self._unit_of_modes,
            true_change=self.truth.modes_change[-self._times :] / self._unit_of_modes,
            points=[grid.x[self.ladder.window(grid)].size for grid in grids],
            attenuation=self.problem.equation.right_schemes.attenuation(k, self.planned_grids[-1]),
        )
