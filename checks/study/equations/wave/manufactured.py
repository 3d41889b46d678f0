"""The default problems with smooth forcing: each forcing is made for a chosen solution."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from roughwave.checks.study.equations.wave.equation import WaveEquation
from roughwave.checks.study.equations.wave.ladders import strides_at
from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.problem import Problem, Scales
from roughwave.solver.arrays import Array
from roughwave.solver.model import Model
from roughwave.solver.terms.functions import Coefficient

_GRIDS = 4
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


def ladder(case: Case, courant: Fraction) -> Ladder:
    """u is judged in the middle two thirds of the span."""
    cells = math.ceil(case.cells * max(Fraction(1), courant))  # so that dt resolves the pulses too
    steps, points = round(cells / courant), _SPAN * max(cells, case.spans * case.cells)
    strides, length = strides_at(courant, _GRIDS), points * case.width / cells
    (rise, cell), margin = strides[0], points // 2 - _SPAN // 3 * cells
    left = _MIDDLE * case.width - length / 2
    return Ladder(left, length, points * cell, steps * rise, strides, margin * cell)


def problem(case: Case, hurst: float, courant: Fraction) -> Problem:
    u0, v0 = partial(solution, case, 0.0), partial(solution, case, 0.0, derivative="t")
    equation, grids = WaveEquation(Model(hurst, case.theta, case.F, u0, v0)), ladder(case, courant)
    size, weight = abs(case.height), case.theta * abs(case.F.a)
    scales = Scales(size, weight, 0.0, size, case.theta * abs(case.F.b))
    g, u = Forcing(partial(forcing, case)), partial(solution, case)
    return Problem(case.label, equation, grids, scales, g, u)
