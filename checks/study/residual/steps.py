"""One path on one grid, and the declared terms along it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roughwave.checks.study.problem.interface.linear_part import Stencil
from roughwave.checks.study.problem.noise_path import variances_at_points
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.flux import FluxDifferences
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid


@dataclass(frozen=True)
class Places:
    """Values of u, with the x and t at which u has them. The declared terms can be taken there.

    A term that is undefined counts as 0, since a right solver may cut √u off where u < 0.
    """

    problem: Problem
    grid: Grid
    u: Array
    x: Array
    t: Array

    def drift_at(self, u: Array) -> Array:
        return _defined(self.problem.pde.drift(u, self.x, self.t))

    def weight_at(self, u: Array) -> Array:
        """Give θ F(u), which multiplies the noise."""
        pde = self.problem.pde
        return pde.theta * _defined(pde.F(u, self.x, self.t))

    @property
    def at_time_zero(self) -> "Places":
        return replace(self, t=np.zeros_like(self.t))

    @cached_property
    def drift(self) -> Array:
        return self.drift_at(self.u)

    @cached_property
    def weight(self) -> Array:
        return self.weight_at(self.u)

    @cached_property
    def variance(self) -> Array:
        """E ΔW², where ΔW is a cell's dW over its width."""
        variances = variances_at_points(self.problem.equation.noise, self.grid, self.x)
        return variances / self.grid.dx**2

    @cached_property
    def kick(self) -> Array:
        """How far a step's noise moves u within that step, for ΔW = 1."""
        return self.weight * self.problem.equation.time_scales.response(self.grid.dt)

    @cached_property
    def feedback(self) -> Array:
        """The change of θ F(u) that a kick makes, for ΔW = 1. For heat it is θ² F F′.

        The slope is taken over a typical kick, so that it is finite for √u too.
        """
        deviation = np.sqrt(self.variance)
        half = self.kick * deviation / 2
        change = self.weight_at(self.u + half) - self.weight_at(self.u - half)
        return _defined(change / deviation)


@dataclass(frozen=True)
class Steps:
    """The steps from the third on, at the points that have a neighbour on both sides."""

    rows: Stencil
    places: Places
    increments: Array  # ΔW, which is dW over the width of its cell
    noise_increments: Array  # the same without the smooth forcing

    @staticmethod
    def of(
        problem: Problem, grid: Grid, window: slice, start: float, u: Array, dW: Array, noise: Array
    ) -> "Steps":
        """Cut a path down to the window. `u` has the rows after each step from the time `start`."""
        inner = slice(window.start + 1, window.stop - 1)
        rows = Stencil(
            grid,
            before=u[:-2, inner],
            now=u[1:-1, inner],
            after=u[2:, inner],
            left=u[1:-1, window.start : window.stop - 2],
            right=u[1:-1, window.start + 2 : window.stop],
        )
        places = Places(problem, grid, rows.now, grid.x[inner], start + grid.t[2:-1, None])
        return Steps(rows, places, dW[2:, inner] / grid.dx, noise[2:, inner] / grid.dx)

    @cached_property
    def flux(self) -> FluxDifferences:
        return FluxDifferences(self.places.problem.pde.flux, self.rows)

    @cached_property
    def rate(self) -> Array:
        """ΔW/dt, which stands for Ẇ."""
        return self.increments / self.rows.grid.dt

    @cached_property
    def noise_term(self) -> Array:
        """θ F(u) Ẇ."""
        return self.places.weight * self.rate


def _defined(values: Array) -> Array:
    return np.where(np.isnan(values), 0.0, values)
