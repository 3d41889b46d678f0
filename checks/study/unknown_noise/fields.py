"""The residual of the declared equation along some rows of u, and the terms that may be wrong.

For heat, the right-hand side is taken by the trapezoid rule. That is accurate to second order in
the time between two rows, so the rows may hold only every m-th step of the solver.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roughwave.checks.study.problem.interface.linear_part import Stencil
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual import terms
from roughwave.checks.study.residual.steps import Places, Steps
from roughwave.checks.study.residual.terms import Candidate
from roughwave.checks.study.unknown_noise.frame import Frame
from roughwave.solver.arrays import Array

LEAST_SQUARED_WEIGHT = 0.05  # of the typical (θF)². Where F is near 0, other errors outweigh it
_NEXT_ORDER = 2  # the error of the next order is at most so many times (kℓ)² as large as the first


@dataclass(frozen=True)
class Unit:
    """Consecutive rows of u, as [step, point] on the whole grid."""

    u: Array
    start: int = 0  # the step of its first row


@dataclass(frozen=True)
class Columns:
    """The names of the terms that may be wrong, and their places among the columns of a fit.

    The candidates come first. Then come the *absorbers*, which stand for a right scheme's own
    error, each at its largest. Last come the errors of the next order, which are never fitted.
    """

    linear: list[Candidate]  # u_xx, and for waves u_t
    others: list[Candidate]  # changes of the drift, a first derivative, and the drift of Itô's rule
    absorbers: range
    next_order: range

    @staticmethod
    def of(problem: Problem) -> "Columns":
        linear = [terms.linear_candidate(term) for term in problem.linear_part.terms]
        others = [*terms.forces_of(problem), *terms.first_derivatives_of(problem)]
        if problem.is_multiplicative and problem.equation.right_schemes.anticipation:
            others.append(terms.MEAN_ANTICIPATION)
        first = len(linear) + len(others)
        count = 1 + len(problem.linear_part.viscosities)
        absorbers = range(first, first + count)
        return Columns(linear, others, absorbers, range(absorbers.stop, absorbers.stop + count))

    @property
    def candidates(self) -> list[Candidate]:
        return [*self.linear, *self.others]

    def index(self, name: str) -> int:
        return [each.name for each in self.candidates].index(name)


@dataclass(frozen=True)
class Fields:
    """Values at each step and point of a unit. Those `before` a step are independent of its noise.

    The first few steps are left out, since nothing is known before them.
    """

    frame: Frame
    unit: Unit

    @cached_property
    def steps(self) -> Steps:
        """Beyond an end, u is continued evenly. So a half bump's residual is the flux there."""
        frame, grid = self.frame, self.frame.grid
        u = self.unit.u[:, frame.points]
        wider = np.pad(u[1:-1], ((0, 0), (1, 1)), "reflect" if grid.on_walls else "edge")
        rows = Stencil(grid, u[:-2], u[1:-1], u[2:], left=wider[:, :-2], right=wider[:, 2:])
        t = grid.dt * (self.unit.start + np.arange(1, len(u) - 1, dtype=float))
        no_noise = np.zeros((1, 1))
        places = Places(frame.problem, grid, rows.now, frame.x, t[:, None])
        return Steps(rows, places, no_noise, no_noise)

    def during(self, values: Array) -> Array:
        """Take values that belong to the rows, and give their means over each step."""
        if self.frame.derivatives == 1:
            return (values[:-1] + values[1:])[self.frame.lag :] / 2
        return values[self.frame.lag : -1]

    def before(self, values: Array) -> Array:
        """Take values that belong to the rows, and give those that precede each step."""
        return values[: -1 - self.frame.lag]

    def residual(self, project: Callable[[Array], Array] = np.asarray) -> Array:
        """Give the residual of each step, after a linear map of its values at the points."""
        highest = self.frame.problem.linear_part.difference(self.steps.rows)
        return project(highest)[self.frame.lag : -1] - self.during(project(self._declared))

    @cached_property
    def _declared(self) -> Array:
        return sum(terms.terms_without_noise(self.steps), np.zeros(1))

    @cached_property
    def columns(self) -> list[Array]:
        """The values of each column at the rows, in the order of `Columns`."""
        problem, rows = self.frame.problem, self.steps.rows
        found = [each.columns(self.steps)[0] for each in Columns.of(problem).candidates]
        viscosity = problem.equation.right_schemes.most_viscosity(rows.grid)
        absorbers = [self._one_order_up(found[0])]
        absorbers += [viscosity * each(rows) for each in problem.linear_part.viscosities]
        return [*found, *absorbers, *(_NEXT_ORDER * self._one_order_up(each) for each in absorbers)]

    def _one_order_up(self, values: Array) -> Array:
        """Give ℓ² times the second derivative in x."""
        grid = self.frame.grid
        wider = np.pad(values, ((0, 0), (1, 1)), "reflect" if grid.on_walls else "edge")
        return np.asarray(np.diff(wider, 2) * (self.frame.error_length / grid.dx) ** 2)

    @cached_property
    def in_modes(self) -> Array:
        """The columns in each mode, as [row, mode, column]."""
        return np.stack([values @ self.frame.modes for values in self.columns], axis=-1)

    @cached_property
    def residual_in_modes(self) -> Array:
        return self.residual(lambda values: values @ self.frame.modes)

    @cached_property
    def squared_weight(self) -> Array:
        """(θF)² at the rows, over its typical value."""
        return (self.steps.places.weight / self.frame.problem.scales.weight) ** 2

    @cached_property
    def weights(self) -> Array:
        """One over about the variance of the residual, as [step, mode]. It is known beforehand."""
        in_time = self.before(self.squared_weight).mean(axis=1) + LEAST_SQUARED_WEIGHT
        return np.outer(1 / in_time, self.frame.mode_weights / self.frame.problem.scales.weight**2)

    def without(self, coefficients: Array) -> Array:
        """Give the residual at the points, less so much of each of the first columns."""
        pairs = zip(coefficients, self.columns, strict=False)
        return self.residual() - self.during(sum((c * values for c, values in pairs), np.zeros(1)))
