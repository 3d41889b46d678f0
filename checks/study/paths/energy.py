"""The energy of a wave over a long time, and the trace formula for its mean."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid

TIMES = 5  # at which the energy is taken. The solver is called for each
MOST_VALUES = 1 << 25  # of one path's noise
_FEWEST_CELLS, _MOST_CELLS = 64, 1024
_RESOLVED = 0.97  # of the trace, that the grid's modes should hold
_INFINITE = (
    "this noise has an infinite trace, so u has infinite energy. Give eigenvalues that have a "
    'finite sum, such as --eigenvalues "lam**-1", or a --covariance'
)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def require_trace_formula(problem: Problem) -> None:
    of_the_equation = problem.equation.why_no_trace_formula
    reasons = {
        of_the_equation: bool(of_the_equation),
        "with an F that varies, the gain of energy depends on u": problem.is_multiplicative,
        "it needs an interval with a --boundary": not problem.ladder.boundary,
        _INFINITE: not problem.equation.noise.has_trace,
    }
    if found := [why for why, is_so in reasons.items() if is_so]:
        raise InputError(f"The trace formula of --energy does not apply: {'; and '.join(found)}.")


def exact_rate(problem: Problem) -> float:
    """θ² F² Tr Q / 2."""
    return problem.scales.weight**2 * problem.equation.noise.trace(problem.ladder.grids[0]) / 2


def long_grid(problem: Problem, time: float) -> Grid:
    """At the study's Courant number, and no finer than the noise and the drift demand."""
    first, equation, cells = problem.ladder.grids[0], problem.equation, _FEWEST_CELLS
    while True:
        grid = first.divided(cells)
        dt = first.dt * equation.grids.courant(first) / equation.grids.courant(grid)
        held = np.sum(equation.noise.variances(grid.divided(cells, "centres"))) / grid.dt / grid.dx
        is_brief = equation.time_scales.rate(problem.scales.stiffness) * dt <= 0.25
        if cells == _MOST_CELLS or (is_brief and held >= _RESOLVED * equation.noise.trace(grid)):
            break
        cells *= 2
    steps = TIMES * math.ceil(time / dt / TIMES - 1e-9)
    if steps * grid.nx > MOST_VALUES:
        longest = MOST_VALUES // grid.nx * dt
        raise InputError(f"--energy {time:g} is past the limit of {longest:.3g} for this problem.")
    return replace(grid, nt=steps, dt=time / steps)


def energy_of(problem: Problem, grid: Grid, t: float, u: Array, v: Array) -> float:
    """∫ (v² + c² u_x²)/2 + V(u) dx at the time t, with V′ = −f and V(0) = 0."""
    slopes = problem.equation.time_scales.frequency(grid.wavenumbers) * grid.to_modes(u)
    drift = problem.pde.drift(np.outer(u, (_NODES + 1) / 2), grid.x[:, None], t)
    return float(slopes @ slopes / 2 + grid.widths @ (v * v / 2 - u * (drift @ _WEIGHTS) / 2))


def data_of(problem: Problem, grid: Grid) -> list[Array]:
    return [datum(grid.x) for datum in problem.pde.data]


@dataclass(frozen=True)
class Energies:
    """At each time. The control is known to have the mean 0, and takes most of the scatter off."""

    values: list[Any]
    controls: list[Any]
    products: list[Any]
    squares: list[Any]  # of the controls


@dataclass(frozen=True)
class LongRun(StudyExperiment):
    grid: Grid
    own_noise: bool

    @property
    def cost(self) -> float:
        return TIMES * self.grid.nt * self.grid.nx

    @property
    def steps(self) -> list[int]:
        return [self.grid.nt * (n + 1) // TIMES for n in range(TIMES)]

    def design(self) -> list[object]:
        return [self.name, self.grid]

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        model, grids = self.problem.model, [replace(self.grid, nt=n) for n in self.steps]
        for rng in rngs:
            draws = Draws(int(rng.integers(2**63)))
            if self.own_noise:
                yield [SolverCall(model, grid, draws, True) for grid in grids], np.zeros(TIMES)
            else:
                dW = self.problem.equation.noise.on(self.grid, rng)
                yield [SolverCall(model, g, dW[: g.nt], True) for g in grids], self._controls(dW)

    def _controls(self, dW: Array) -> Array:
        """The energy that free modes gain from that noise, less its quadratic variation."""
        problem, grid, last = self.problem, self.grid, np.array(self.steps) - 1
        turn = problem.equation.time_scales.frequency(grid.wavenumbers)
        u, v = grid.to_modes(data_of(problem, grid))
        # The noise is additive, so any u gives the same F.
        weight = problem.pde.theta * problem.pde.F(np.zeros(dW.shape), grid.x, grid.t[:-1, None])
        kicks, start = grid.to_modes(weight * dW / grid.widths), v + 1j * turn * u
        modes = start + np.cumsum(kicks * np.exp(-1j * np.outer(grid.t[:-1], turn)), axis=0)[last]
        gains = np.abs(modes) ** 2 - np.abs(start) ** 2 - np.cumsum(kicks**2, axis=0)[last]
        return np.asarray(gains.sum(axis=1) / 2)

    def reduce(self, known: Array, solutions: list[Array]) -> Energies:
        finals = zip(self.grid.t[self.steps], solutions, strict=True)
        values = np.array([energy_of(self.problem, self.grid, t, *rows[-2:]) for t, rows in finals])
        return Energies(*(each.tolist() for each in (values, known, values * known, known**2)))
