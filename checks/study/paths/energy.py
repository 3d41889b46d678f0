"""The energy of a wave over a long time, and the trace formula for its mean.

The energy is ∫ (u_t² + c² u_x²)/2 + V(u) dx, with V′ = −f. With additive noise of covariance Q, and
without damping, Itô's formula gives its mean the constant rate of growth θ² F² Tr Q / 2. The solver
runs on one long grid, and a control variate takes most of the scatter off its mean energy.
"""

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

_TIMES = 5  # at which the energy is taken. The solver is called for each

# The long grid:
_MOST_NOISE_VALUES = 1 << 25  # of one path
_FEWEST_CELLS_OF_LONG_GRID = 64
_MOST_CELLS_OF_LONG_GRID = 1024
_LEAST_SHARE_OF_TRACE = 0.97  # that its cells should hold
_LONGEST_STEP = 0.25  # in units of the drift's time scale

_INFINITE = (
    "this noise has an infinite trace, so u has infinite energy. Give eigenvalues that have a "
    'finite sum, such as --eigenvalues "lam**-1", or a --covariance'
)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def require_trace_formula(problem: Problem) -> None:
    """Refuse a problem for which the trace formula does not hold, with all the reasons."""
    reasons = []
    if problem.equation.why_no_trace_formula:
        reasons.append(problem.equation.why_no_trace_formula)
    if problem.is_multiplicative:
        reasons.append("with an F that varies, the gain of energy depends on u")
    if problem.pde.coordinates:
        reasons.append("it is not for terms that depend on x or t")
    if not problem.ladder.boundary:
        reasons.append("it needs an interval with a --boundary")
    if not problem.equation.noise.has_trace:
        reasons.append(_INFINITE)
    if reasons:
        raise InputError(f"The trace formula of --energy does not apply: {'; and '.join(reasons)}.")


def exact_rate(problem: Problem) -> float:
    """The growth of the mean energy in a unit of time, which is θ² F² Tr Q / 2."""
    return problem.scales.weight**2 * problem.equation.noise.trace(problem.ladder.grids[0]) / 2


def long_grid(problem: Problem, time: float) -> Grid:
    """A grid up to that time, at the study's Courant number, and no finer than is needed."""
    cells = _FEWEST_CELLS_OF_LONG_GRID
    while cells < _MOST_CELLS_OF_LONG_GRID and not _resolves(problem, cells):
        cells *= 2
    grid = problem.ladder.grids[0].divided(cells)
    dt = _step_on(problem, grid)
    steps = _TIMES * math.ceil(time / dt / _TIMES - 1e-9)  # rounding must not add steps
    if steps * grid.nx > _MOST_NOISE_VALUES:
        longest = _MOST_NOISE_VALUES // grid.nx * dt
        raise InputError(f"--energy {time:g} is past the limit of {longest:.3g} for this problem.")
    return replace(grid, nt=steps, dt=time / steps)


def _step_on(problem: Problem, grid: Grid) -> float:
    """The dt that gives the study's Courant number with that grid's dx."""
    first, grids = problem.ladder.grids[0], problem.equation.grids
    return first.dt * grids.courant(first) / grids.courant(grid)


def _resolves(problem: Problem, cells: int) -> bool:
    """Whether so many cells hold most of the noise's trace, and their dt follows the drift."""
    noise = problem.equation.noise
    grid = problem.ladder.grids[0].divided(cells)
    trace_on_cells = np.sum(noise.variances(grid.divided(cells, "centres"))) / grid.dt / grid.dx
    holds_the_trace = trace_on_cells >= _LEAST_SHARE_OF_TRACE * noise.trace(grid)
    rate = problem.equation.time_scales.rate(problem.scales.stiffness)
    return bool(holds_the_trace and rate * _step_on(problem, grid) <= _LONGEST_STEP)


def energy_of(problem: Problem, grid: Grid, t: float, u: Array, v: Array) -> float:
    """The energy ∫ (v² + c² u_x²)/2 + V(u) dx at the time t, with V′ = −f and V(0) = 0."""
    slopes = problem.equation.time_scales.frequency(grid.wavenumbers) * grid.to_modes(u)
    # Gauss and Legendre's rule gives V(u) = −u ∫ f(su) ds, over s from 0 to 1.
    drift = problem.pde.drift(np.outer(u, (_NODES + 1) / 2), grid.x[:, None], t)
    potential = -u * (drift @ _WEIGHTS) / 2
    return float(slopes @ slopes / 2 + grid.widths @ (v * v / 2 + potential))


def data_of(problem: Problem, grid: Grid) -> list[Array]:
    """The values of u0 and v0 on the grid."""
    return [datum(grid.x) for datum in problem.pde.data]


@dataclass(frozen=True)
class Energies:
    """A path's energy at each time, and a control variate whose mean is known to be 0."""

    values: list[Any]
    controls: list[Any]
    products: list[Any]  # of the values and the controls
    squares: list[Any]  # of the controls


@dataclass(frozen=True)
class LongRun(StudyExperiment):
    """One path on the long grid. The solver gives only its final v, so each time is a call."""

    grid: Grid
    own_noise: bool

    @property
    def cost(self) -> float:
        return _TIMES * self.grid.nt * self.grid.nx

    @property
    def steps(self) -> list[int]:
        """The steps after which the energy is taken."""
        return [self.grid.nt * (n + 1) // _TIMES for n in range(_TIMES)]

    def design(self) -> list[object]:
        return [self.name, self.grid]

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        model = self.problem.model
        grids = [replace(self.grid, nt=steps) for steps in self.steps]
        for rng in rngs:
            # It is drawn for a given noise too, and the noise of a seed depends on that.
            draws = Draws(int(rng.integers(2**63)))
            if self.own_noise:
                calls = [SolverCall(model, g, draws, with_velocity=True) for g in grids]
                yield calls, np.zeros(_TIMES)
            else:
                dW = self.problem.equation.noise.on(self.grid, rng)
                calls = [SolverCall(model, g, dW[: g.nt], with_velocity=True) for g in grids]
                yield calls, self._controls(dW)

    def _controls(self, dW: Array) -> Array:
        """The energy that free modes gain from that noise, less its quadratic variation.

        A mode of frequency ω has the energy |a|²/2, where a = (v + iωu) e^(−iωt). Only the kicks
        change a. So the sum of (|a|² − |a(0)|² − Σ kick²)/2 over the modes has the mean 0.
        """
        problem, grid = self.problem, self.grid
        omega = problem.equation.time_scales.frequency(grid.wavenumbers)
        u, v = grid.to_modes(data_of(problem, grid))
        start = v + 1j * omega * u
        # The noise is additive, so any u gives the same F.
        weight = problem.pde.theta * problem.pde.F(np.zeros(dW.shape), grid.x, grid.t[:-1, None])
        kicks = grid.to_modes(weight * dW / grid.widths)
        phases = np.exp(-1j * np.outer(grid.t[:-1], omega))

        last_rows = np.array(self.steps) - 1
        modes = start + np.cumsum(kicks * phases, axis=0)[last_rows]
        variation = np.cumsum(kicks**2, axis=0)[last_rows]
        gains = np.abs(modes) ** 2 - np.abs(start) ** 2 - variation
        return np.asarray(gains.sum(axis=1) / 2)

    def reduce(self, known: Array, solutions: list[Array]) -> Energies:
        values = []
        for t, rows in zip(self.grid.t[self.steps], solutions, strict=True):
            u, v = rows[-2:]
            values.append(energy_of(self.problem, self.grid, t, u, v))
        return Energies(
            values=values,
            controls=known.tolist(),
            products=(known * values).tolist(),
            squares=(known**2).tolist(),
        )
