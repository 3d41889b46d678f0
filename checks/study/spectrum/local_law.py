"""The law of a solver's own noise, from a few steps on a wide grid.

In so short a time u is linear in the noise, so the covariance of its modes is known from theory.
One path then shows hundreds of modes.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array, Indices
from roughwave.solver.grid import Grid

CELLS, MOST_CELLS = 1024, 8192
MODES = 256  # the shortest has eight points in a wave
STEPS = 96  # a kick that acts half a step early or late then changes the amplitude by 0.3%
FAINT = 1e-5  # of the largest mode's noise: fainter ones are judged together
_PLACES, _PANELS = 24, 4  # at which the variance is judged; and times at which F is taken
_BRIEF = 0.25  # the fastest rate of the drift and the damping, times the time
_LINEAR = 0.2  # the change of F within the time, over its size. The variance then gains 0.4%


def wide_grid(problem: Problem, cells: int) -> Grid:
    """At the study's Courant number, unless that is so large that a step hides the modes."""
    first, equation = problem.ladder.grids[0], problem.equation
    grid, courant = (
        first.divided(cells),
        min(equation.grids.courant(first), 2 * equation.grids.default_courant),
    )
    return replace(grid, nt=STEPS, dt=first.dt * courant / equation.grids.courant(grid))


def first_grid(problem: Problem) -> Grid:
    """The narrowest on which the time is short enough."""
    equation, cells = problem.equation, CELLS
    while cells < MOST_CELLS:
        grid = wide_grid(problem, cells)
        time, share = grid.t[-1], _reach(problem, grid)
        cell = replace(grid.divided(max(2, round(1 / share))), dt=time)
        change = (
            problem.scales.slope
            * equation.time_scales.response(time)
            * equation.noise.deviation(cell)
            / cell.dx
        )
        is_linear = change**2 <= _LINEAR**2 * min(1, 4 * equation.noise.regularity - 1)
        is_brief = equation.time_scales.rate(problem.scales.stiffness) * time <= _BRIEF
        if is_linear and is_brief and (grid.boundary or share < 0.1):
            break
        cells *= 2
    return wide_grid(problem, cells)


def _reach(problem: Problem, grid: Grid) -> float:
    """The share of the domain that a disturbance crosses."""
    return problem.equation.time_scales.reach(grid.t[-1]) / problem.ladder.length


@dataclass(frozen=True)
class View:
    """The numbers that are taken of u: the lowest modes, and then local averages. Without a
    boundary they are those of a ring, under a taper that hides the ends."""

    problem: Problem
    grid: Grid

    @cached_property
    def basis(self) -> Grid:
        return replace(self.grid, boundary=self.grid.boundary or "periodic")

    @property
    def k(self) -> Array:
        return self.basis.wavenumbers[: min(MODES, self.grid.cells // 4)]

    @cached_property
    def taper(self) -> Array:
        y = np.linspace(0, 1, self.grid.nx)
        inside = (np.minimum(y, 1 - y) - 1.3 * _reach(self.problem, self.grid)) / 0.2
        return 0 * y + 1 if self.grid.boundary else np.sin(np.pi / 2 * np.clip(inside, 0, 1)) ** 2

    @property
    def places(self) -> Indices:
        return np.asarray((np.arange(_PLACES) + 0.5) / _PLACES * self.grid.nx, int)

    @cached_property
    def shapes(self) -> Array:
        return self.basis.from_modes(np.eye(self.k.size))

    @cached_property
    def averages(self) -> Array:
        """From the modes to u at the places, smoothed over a third of their distance."""
        blur = np.exp(-((self.k * self.problem.ladder.length / (3 * _PLACES)) ** 2) / 2)
        return np.asarray(self.shapes[:, self.places] * blur[:, None])

    def of(self, u: Array) -> Array:
        modes = self.basis.to_modes(u * self.taper)[: self.k.size]
        return np.append(modes, modes @ self.averages)


@dataclass(frozen=True)
class Expected:
    """What the declared noise gives the numbers of a view."""

    view: View
    covariance: Array  # of the modes of u
    gains: Array  # a mode's variance over that of its noise
    floor: float  # of `noise`, below which a mode is faint

    @staticmethod
    def of(problem: Problem, grid: Grid, epsilon: float) -> "Expected":
        view, equation, panels = View(problem, grid), problem.equation, _PANELS
        middles = [(2 * n + 1) * grid.nt // (2 * panels) for n in range(panels)]
        (noiseless,) = equation.plain(grid, np.zeros((grid.nt, 1)), steps=middles)
        pde = problem.pde
        weights = pde.theta * pde.F(noiseless, grid.x, grid.t[middles, None]) * view.taper
        ages = (grid.nt - 0.5 - np.arange(grid.nt)) * grid.dt
        responses = np.split(equation.time_scales.impulse(view.k[:, None], ages), panels, axis=1)
        grams = [
            equation.noise.gram(grid, view.shapes * F)
            for F in weights[: panels * problem.is_multiplicative or 1]
        ]
        pairs = zip(responses, grams * (panels // len(grams)), strict=True)
        covariance = np.sum([grid.dt * (g @ g.T) * gram for g, gram in pairs], axis=0)
        gains = grid.dt * np.sum(np.hstack(responses) ** 2, axis=1)
        # Rounding u acts as a white noise.
        kick = epsilon * np.abs(noiseless).max() / equation.time_scales.response(grid.dt)
        rounding = kick**2 * grid.dx / grid.dt
        leak = 1 if grid.boundary else 100  # through the taper
        faint = FAINT * leak * np.max(covariance.diagonal() / gains)
        return Expected(view, covariance, gains, max(faint, 30 * rounding))

    @property
    def noise(self) -> Array:
        """Each mode's variance of θ F dW in a unit of time."""
        return np.asarray(self.covariance.diagonal() / self.gains)

    @property
    def clear(self) -> Indices:
        """The indices of the modes that are not faint."""
        return np.flatnonzero(self.noise > self.floor)

    @property
    def local(self) -> Array:
        return np.asarray(np.sum(self.view.averages * (self.covariance @ self.view.averages), 0))


@dataclass(frozen=True)
class ModeMoments:
    first: list[Any]
    second: list[Any]
    energy: Any  # two paths that have the same are the same

    @cached_property
    def variances(self) -> list[Observed]:
        unbiased = self.energy.replicates / (self.energy.replicates - 1)
        return [(b - a * a) * unbiased for a, b in zip(self.first, self.second, strict=True)]


@dataclass(frozen=True)
class OwnPaths(StudyExperiment):
    """One call of a solver that draws its own noise."""

    grid: Grid
    draws: str  # experiments with other draws are independent

    @property
    def name(self) -> str:
        return self.draws

    @property
    def cost(self) -> float:
        return self.grid.nt * min(self.grid.nx, CELLS)

    def batch_size(self, subject: object) -> int:
        return min(96, max(8, 10**7 // (self.grid.nt * self.grid.nx)))  # a program's start is slow

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        for rng in rngs:
            yield [SolverCall(self.problem.model, self.grid, Draws(int(rng.integers(2**63))))], None


@dataclass(frozen=True)
class LocalLaw(OwnPaths):
    """One path, `base`, is taken off the others, or a faint mode's mean would hide its variance."""

    base: Array = field(compare=False)

    @cached_property
    def view(self) -> View:
        return View(self.problem, self.grid)

    def reduce(self, known: None, solutions: list[Array]) -> ModeMoments:
        y = self.view.of(u := solutions[0][-1] - self.base)
        return ModeMoments(y.tolist(), (y * y).tolist(), float(u @ u))
