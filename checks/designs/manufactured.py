"""Smooth forcing that is made for a chosen solution, so that nothing is random.

Each case runs on four grids. Two Richardson steps take off the errors of first and second order,
and what is left belongs to the solver's equation, not to its step.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter

from roughwave.checks.engine.grid_solvers import Coefficient, GridExperiment, Problem, mean_square
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model

GRIDS = 4
TERMS = ("amplitude", "speed", "damping", "mass", "force")  # that an equation may have wrong
# Height, frequency, phase, centre, drift and width of the pulses whose sum is the solution.
_PULSES = np.array([(1.0, 2.3, -0.6, 0.25, -0.3, 1.0), (-0.8, 1.7, 0.5, -0.45, 0.4, 0.9)])
_SPAN = 12  # pulses' widths across a domain: the solution is below 10⁻¹¹ at its ends
_MIDDLE = 0.7  # of the domain, in widths


@dataclass(frozen=True)
class Case:
    """The solution has the size `height`, and changes over the distance and the time `width`."""

    label: str
    theta: float
    F: Coefficient  # with no zero where the solution lies
    width: float
    height: float = 1.0
    cells: int = 16  # in a width, on the coarsest grid
    spans: int = 1


_NONLINEAR = Coefficient(1.3, 0.15, 0.6, 1.3, -0.3)
CASES = (
    Case("nonlinear F", 1.7, _NONLINEAR, 0.6),
    Case("constant F", 0.45, Coefficient(1.6), 0.8, 2.0),
    # Damping and mass add up over a long time.
    Case("large scale", 0.6, Coefficient(-2.4, 0.01, -0.9, 0.03, 0.2), 7.0, -60.0),
    # Viscosity, and any smoothing over a fixed length, weigh most on a small domain.
    Case("small scale", 2.9, _NONLINEAR, 0.003),
    # A fixed number of modes cannot hold a narrow pulse in a wide domain.
    Case("short waves", 1.2, _NONLINEAR, 0.04, cells=4, spans=5),
)


def solution(case: Case, t: Array | float, x: Array, derivative: str = "u") -> Array:
    """The chosen u, or its "t" derivative, or "wave": u_tt − u_xx."""
    s, y = t / case.width, x / case.width - _MIDDLE
    total = np.zeros(np.broadcast(s, y).shape)
    for height, frequency, phase, centre, drift, width in _PULSES:
        z = (y - centre - drift * s) / width
        cos, sin = np.cos(frequency * s + phase), np.sin(frequency * s + phase)
        slope = -2 * z / width  # of the pulse, over the pulse
        if derivative == "t":
            factor = (-frequency * sin - drift * slope * cos) / case.width
        elif derivative == "wave":
            bend = (drift**2 - 1) * (slope**2 - 2 / width**2) - frequency**2
            factor = (bend * cos + 2 * drift * frequency * slope * sin) / case.width**2
        else:
            factor = cos
        total += height * factor * np.exp(-z * z)
    return case.height * total


def forcing(case: Case, t: Array, x: Array) -> Array:
    """g, for which the chosen u solves u_tt = u_xx + θ F(u) g."""
    return solution(case, t, x, "wave") / (case.theta * case.F(solution(case, t, x)))


def grids(case: Case, courant: Fraction) -> list[Grid]:
    cells = math.ceil(case.cells * max(Fraction(1), courant))  # so that dt resolves the pulses too
    steps, points = round(cells / courant), _SPAN * max(cells, case.spans * case.cells)
    dx = case.width / cells
    x0 = _MIDDLE * case.width - points / 2 * dx
    return [
        Grid(steps << k, points << k, float(courant) * dx / 2**k, dx / 2**k, x0)
        for k in range(GRIDS)
    ]


def model(case: Case, hurst: float) -> Model:
    u0, v0 = partial(solution, case, 0.0), partial(solution, case, 0.0, derivative="t")
    return Model(hurst, case.theta, case.F, u0, v0)


def problem(case: Case, hurst: float, grid: Grid) -> Problem:
    g = forcing(case, grid.t[:-1, None] + grid.dt / 2, grid.x)
    return Problem(model(case, hurst), grid, g * grid.dt * grid.dx)


def _extrapolated(coarse: Array, middle: Array, fine: Array) -> Array:
    return (coarse - 6 * middle + 8 * fine) / 3


def _size(values: Array) -> float:
    return math.sqrt(mean_square(values))


@dataclass(frozen=True)
class Manufactured(GridExperiment):
    courant: Fraction
    cases: tuple[Case, ...] = CASES

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], None]:
        problems = [problem(c, self.hurst, g) for c in self.cases for g in grids(c, self.courant)]
        return problems, None

    def reduce(self, known: None, solutions: list[Array]) -> dict[str, Array | float]:
        row: dict[str, Array | float] = {}
        for index, case in enumerate(self.cases):
            found = self._judged(case, solutions[GRIDS * index : GRIDS * (index + 1)])
            row |= {f"{name} {index}": value for name, value in found.items()}
        return row

    def _judged(self, case: Case, solutions: list[Array]) -> dict[str, Array | float]:
        levels = grids(case, self.courant)
        coarse = levels[0]
        inside = np.flatnonzero(np.abs(coarse.x / case.width - _MIDDLE) <= _SPAN / 3)
        raw, shared = [], []
        for k, (grid, u) in enumerate(zip(levels, solutions, strict=True)):
            window = slice(inside[0] << k, (inside[-1] << k) + 1)
            error = u[:, window] - solution(case, grid.t[:, None], grid.x[window])
            raw.append(_size(error))
            shared.append(error[:: 1 << k, :: 1 << k])
        t, x = coarse.t[:, None], coarse.x[inside]
        size, limit = _size(solution(case, t, x)), _extrapolated(*shared[1:])
        return {
            "errors": np.array(raw) / size,
            "limit": _size(limit) / size,
            "unsettled": _size(limit - _extrapolated(*shared[:-1])) / size,
            **_data_errors(case, coarse, x, limit),
            **_equation_errors(case, coarse, x, limit),
        }


def _data_errors(case: Case, grid: Grid, x: Array, error: Array) -> dict[str, Array | float]:
    """The error of each initial datum over its size, and how much of that is a mere factor."""
    rise = np.array([-25, 48, -36, 16, -3]) @ error[:5] / (12 * grid.dt)
    found: dict[str, Array | float] = {}
    for name, wrong, derivative in (("u0", error[0], "u"), ("v0", rise, "t")):
        right = solution(case, 0.0, x, derivative)
        found[name] = np.array([_size(wrong) / _size(right), wrong @ right / (right @ right)])
    return found


def _equation_errors(case: Case, grid: Grid, x: Array, error: Array) -> dict[str, Array | float]:
    """Put the solver's limit into the equation, and fit what is left over with the TERMS.

    Only the error is differenced, so the differences' own truncation is small beside it.
    """
    t, exact = grid.t[:, None], solution(case, grid.t[:, None], x)
    u, g, inner = exact + error, case.theta * forcing(case, t, x), np.s_[1:-1, 1:-1]

    def second(values: Array) -> tuple[Array, Array]:
        in_time, in_space = np.diff(values, 2, axis=0), np.diff(values, 2, axis=1)
        return in_time[:, 1:-1] / grid.dt**2, in_space[1:-1] / grid.dx**2

    left = np.subtract(*second(error)) - ((case.F(u) - case.F(exact)) * g)[inner]
    velocity = (u[2:] - u[:-2])[:, 1:-1] / (2 * grid.dt)
    terms = ((case.F(u) * g)[inner], second(u)[1], -velocity, -u[inner], np.ones_like(left))
    # A local average keeps the linear relation, and takes out rounding that was differenced.
    taper, blur = np.hanning(len(left) + 2)[1:-1, None], (grid.nt / 8, case.width / grid.dx / 4)
    left, *columns = (gaussian_filter(taper * a, blur, mode="constant") for a in (left, *terms))
    design = np.column_stack([column.ravel() for column in columns])
    sizes = np.sqrt(np.mean(design**2, axis=0))
    if not (np.isfinite(sizes).all() and sizes.all() and np.isfinite(left).all()):
        design, sizes = np.zeros_like(design), np.ones(len(TERMS))
    weights = np.linalg.lstsq(design / sizes, left.ravel(), rcond=None)[0]
    whole = _size(left) or math.inf
    return {
        "terms": weights / sizes,
        "shares": weights / whole,
        "explained": 1 - _size(left.ravel() - design / sizes @ weights) / whole,
    }
