"""The default problems with smooth forcing, by the method of manufactured solutions.

A solution u is chosen, and the forcing g = (u_tt − u_xx) / (θ F(u)) is made for it. Then u solves
u_tt = u_xx + θ F(u) g exactly. In a case's own time s and length y, u is a sum of pulses

    height · cos(frequency · s + phase) · exp(−z²),    z = (y − centre − speed · s) / width.

Their constants are arbitrary, and give u no symmetry. Users' baselines depend on them.
"""

import math
from collections.abc import Callable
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

# In units of a case's `width`:
_LENGTH = 12  # of a domain. The solution is below 10⁻¹¹ at its ends
_WINDOW = 8  # the length in the middle of the domain on which u is judged
_MIDDLE = 0.7  # the x of the domain's middle, where y = 0


@dataclass(frozen=True)
class Pulse:
    """A Gaussian that travels and oscillates: height · cos(frequency · s + phase) · exp(−z²)."""

    height: float
    frequency: float
    phase: float
    centre: float
    speed: float
    width: float

    def z(self, s: Array | float, y: Array) -> Array:
        """The distance from the pulse's centre, in its widths."""
        return (y - self.centre - self.speed * s) / self.width


_PULSES = (
    Pulse(height=1.0, frequency=2.3, phase=-0.6, centre=0.25, speed=-0.3, width=1.0),
    Pulse(height=-0.8, frequency=1.7, phase=0.5, centre=-0.45, speed=0.4, width=0.9),
)


@dataclass(frozen=True)
class Case:
    """One manufactured problem: its terms, and the scales of its solution."""

    label: str
    theta: float
    F: Coefficient  # with no zero where the solution lies
    width: float  # the distance, and the time, over which u changes
    height: float = 1.0  # the size of u
    cells: int = 16  # in a width, on the coarsest grid
    spans: int = 1  # the domain is so many times as long as usual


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


def solution(case: Case, t: Array | float, x: Array) -> Array:
    """The chosen solution u(t, x)."""
    return _sum_of_pulses(case, t, x, lambda pulse, cos, sin, slope: cos)


def velocity(case: Case, t: Array | float, x: Array) -> Array:
    """The derivative u_t of the chosen solution."""

    def factor(pulse: Pulse, cos: Array, sin: Array, slope: Array) -> Array:
        return (-pulse.frequency * sin - pulse.speed * slope * cos) / case.width

    return _sum_of_pulses(case, t, x, factor)


def _wave_operator(case: Case, t: Array | float, x: Array) -> Array:
    """u_tt − u_xx for the chosen solution."""

    def factor(pulse: Pulse, cos: Array, sin: Array, slope: Array) -> Array:
        curvature = slope**2 - 2 / pulse.width**2  # G_yy / G
        in_phase = (pulse.speed**2 - 1) * curvature - pulse.frequency**2
        out_of_phase = 2 * pulse.speed * pulse.frequency * slope
        return (in_phase * cos + out_of_phase * sin) / case.width**2

    return _sum_of_pulses(case, t, x, factor)


def _sum_of_pulses(
    case: Case, t: Array | float, x: Array, factor: Callable[[Pulse, Array, Array, Array], Array]
) -> Array:
    """Sum height · factor · G over the pulses, where G = exp(−z²).

    u and all its derivatives have this form. `factor` gets the pulse, the cosine and the sine of
    frequency · s + phase, and the relative slope G_y / G.
    """
    s = t / case.width
    y = x / case.width - _MIDDLE
    total = np.zeros(np.broadcast(s, y).shape)
    for pulse in _PULSES:
        z = pulse.z(s, y)
        angle = pulse.frequency * s + pulse.phase
        slope = -2 * z / pulse.width
        total += pulse.height * factor(pulse, np.cos(angle), np.sin(angle), slope) * np.exp(-z * z)
    return case.height * total


def forcing(case: Case, t: Array, x: Array) -> Array:
    """The forcing g = (u_tt − u_xx) / (θ F(u)) of the chosen solution u."""
    return _wave_operator(case, t, x) / (case.theta * case.F(solution(case, t, x)))


def ladder(case: Case, courant: Fraction) -> Ladder:
    """The grids of a case, up to a time near its `width`."""
    # Above the Courant number 1 there are more cells, so that dt resolves the pulses too.
    cells_in_a_width = math.ceil(case.cells * max(Fraction(1), courant))

    # These count the steps and the cells of the coarsest grid.
    steps = round(cells_in_a_width / courant)
    cells = _LENGTH * max(cells_in_a_width, case.spans * case.cells)
    margin = (cells - _WINDOW * cells_in_a_width) // 2

    strides = strides_at(courant, _GRIDS)
    dt, dx = strides[0]
    length = cells * case.width / cells_in_a_width
    return Ladder(
        left=_MIDDLE * case.width - length / 2,
        length=length,
        width=cells * dx,
        height=steps * dt,
        strides=strides,
        margin=margin * dx,
    )


def problem(case: Case, hurst: float, courant: Fraction) -> Problem:
    """Pose a case, with the data of its chosen solution."""
    u0 = partial(solution, case, 0.0)
    v0 = partial(velocity, case, 0.0)
    equation = WaveEquation(Model(hurst, case.theta, case.F, u0, v0))
    scales = Scales(
        size=abs(case.height),
        weight=case.theta * abs(case.F.a),
        noise=0.0,
        peak=abs(case.height),
        slope=case.theta * abs(case.F.b),
        lowest=-abs(case.height),
        highest=abs(case.height),
    )
    return Problem(
        case.label,
        equation,
        ladder(case, courant),
        scales,
        forcing=Forcing(partial(forcing, case)),
        exact=partial(solution, case),
    )
