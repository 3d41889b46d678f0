"""The terms that may be wrong. Each is a candidate, which gives the fit one column or several.

A declared term's coefficient is its relative change, so 0.02 means that it is 2% too high. The
coefficient of a term that was not declared is that term's own. A curve is a multiple of the
declared function, plus a hat function for each of some knots in u.

Every candidate belongs to a *part* of the equation, such as the drift. A verdict is on the change
of a whole part, since the columns of one part may depend on each other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from roughwave.checks.study.problem.interface.linear_part import LinearTerm
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.problem.term_shapes import is_affine
from roughwave.checks.study.residual.flux import centred_force
from roughwave.checks.study.residual.steps import Places, Steps
from roughwave.solver.arrays import Array

# The names of parts. Each linear term is a part too, whose name is its symbol.
DRIFT = "f"
NOISE = "F"
FIRST_DERIVATIVE = "u_x"
INTEGRAL = "integral"

# The names of candidates. That of a linear term is its symbol.
DRIFT_FACTOR = "drift factor"
DRIFT_CURVE = "drift curve"
MASS_TERM = "u"
CONSTANT_FORCE = "1"
AMPLITUDE = "amplitude"
NOISE_CURVE = "noise curve"
FROZEN_F = "frozen F"
MISSING_F = "missing F"
ANTICIPATION = "anticipation"
INERTIA = "inertia"
FLUX_FACTOR = "flux factor"
FLUX_CURVE = "flux curve"
BACKWARD_PRODUCT = "backward product"
UPWIND_PRODUCT = "upwind product"
SOURCE = "source"
TIMELESS_DRIFT = "timeless drift"
TIMELESS_F = "timeless F"
MILSTEIN = "Milstein's term"
HARMLESS_ANTICIPATION = "harmless anticipation"

_ROUNDED_WEIGHTS = 2  # so many of a scheme's weights may be rounded the same way
_KNOTS = 11
_TAIL = 0.002  # the share of the values of u that lies beyond each outer knot

Kind = Literal["factor", "extra", "curve", "other"]
Shapes = Callable[[Places], list[Array]]


@dataclass(frozen=True)
class Candidate:
    """A way in which the solver's equation may differ from the declared one."""

    name: str
    kind: Kind
    subject: str  # of a sentence about it
    columns: Callable[[Steps], list[Array]]  # what it adds to the right-hand side
    shapes: Shapes | None = None  # what it adds to f, or to θ F


@dataclass(frozen=True)
class Part:
    """A part of the equation, with all the ways in which it may be wrong."""

    name: str
    label: str  # in a table
    candidates: list[Candidate]
    # A change as large as this term would change u by about its own motion. It is None for a part
    # that is not judged, because a change of it is a change of other parts.
    unit: Callable[[Steps], Array] | None


def parts_of(problem: Problem, knots: Array, has_noise: bool) -> list[Part]:
    """List the parts of the problem's equation, and those that it should not have."""
    parts = [_linear_term(term) for term in problem.linear_part.terms]
    parts.append(_drift(problem, knots, has_noise))
    if has_noise:
        parts.append(_noise(problem, knots))
    parts.append(_first_derivative(problem) if problem.pde.flux.is_zero else _flux(problem, knots))
    declared = sum(each.kind == "factor" for part in parts for each in part.candidates)
    if declared > 1:  # beside one term alone, a mass is just that term's factor
        parts.append(_inertia(problem))
    if has_noise and problem.is_multiplicative and problem.equation.right_schemes.anticipation:
        parts.append(_integral())
    return parts


def harmless_terms(problem: Problem, has_noise: bool, epsilon: float) -> list[Candidate]:
    """List the terms that a right scheme may have with a coefficient of the size ½, on any grid.

    One is the force ε·u/dt^d, which acts if the rounded weights of a step do not add up to 1.
    The other is Milstein's term, whose mean is 0. But where an F that looks ahead makes no error
    in the limit, it is the whole term of that F.
    """
    derivatives = problem.equation.time_scales.derivatives

    def rounding(steps: Steps) -> list[Array]:
        return [_ROUNDED_WEIGHTS * epsilon * steps.rows.now / steps.rows.grid.dt**derivatives]

    def milstein(steps: Steps) -> list[Array]:
        at = steps.places
        return [at.feedback * (steps.increments**2 - at.variance) / at.grid.dt]

    found = [Candidate("rounding", "other", "", rounding)]
    if problem.is_multiplicative and (has_noise or problem.equation.is_corrected):
        if problem.equation.right_schemes.anticipation:
            found.append(Candidate(MILSTEIN, "other", "", milstein))
        else:
            found.append(Candidate(HARMLESS_ANTICIPATION, "other", "", _anticipation))
    return found


def declared_terms(steps: Steps) -> list[Array]:
    """Give the values of each term on the right-hand side of the declared equation."""
    return [*terms_without_noise(steps), steps.noise_term]


def terms_without_noise(steps: Steps) -> list[Array]:
    problem = steps.places.problem
    terms = [
        term.coefficient * term.difference(steps.rows)
        for term in problem.linear_part.terms
        if term.coefficient
    ]
    if not problem.pde.drift.is_zero:
        terms.append(steps.places.drift)
    if not problem.pde.flux.is_zero:
        terms.append(steps.flux.centred)
    return terms


def knots_for(values: Array, count: int = _KNOTS) -> Array:
    """Spread knots over the values, halfway between equal distances and equal shares of them."""
    quantiles = np.quantile(values, np.linspace(_TAIL, 1 - _TAIL, count))
    return np.asarray(quantiles + np.linspace(quantiles[0], quantiles[-1], count)) / 2


def _hats(u: Array, knots: Array) -> list[Array]:
    """Give each knot's hat function. Beyond the outer knots they are constant."""
    position = np.interp(u, knots, np.arange(knots.size))
    return [np.maximum(0, 1 - np.abs(position - index)) for index in range(knots.size)]


def linear_candidate(term: LinearTerm) -> Candidate:
    def columns(steps: Steps) -> list[Array]:
        return [(term.coefficient or 1) * term.difference(steps.rows)]

    return Candidate(term.symbol, "factor" if term.coefficient else "extra", term.subject, columns)


def _linear_term(term: LinearTerm) -> Part:
    def unit(steps: Steps) -> Array:
        return term.unit * term.difference(steps.rows)

    return Part(term.symbol, f"the term {term.symbol}", [linear_candidate(term)], unit)


def _force(name: str, kind: Kind, subject: str, shapes: Shapes) -> Candidate:
    return Candidate(name, kind, subject, lambda steps: shapes(steps.places), shapes)


def forces_of(problem: Problem) -> list[Candidate]:
    """List the changes of the drift that are one number each. Its own factor comes first."""
    extras = [
        _force(MASS_TERM, "extra", "A mass term", lambda at: [at.u]),
        _force(CONSTANT_FORCE, "extra", "A constant force", lambda at: [np.ones_like(at.u)]),
    ]
    if problem.pde.drift.is_zero:
        return extras
    return [_force(DRIFT_FACTOR, "factor", "The drift", lambda at: [at.drift]), *extras]


def _drift(problem: Problem, knots: Array, has_noise: bool) -> Part:
    def curve(at: Places) -> list[Array]:
        return [at.drift, *_hats(at.u, knots)]

    candidates = forces_of(problem)
    if not problem.pde.drift.is_zero:  # any other change of a declared drift is called a curve
        candidates = candidates[:1]
    candidates += _of_x_and_t(problem)
    if has_noise and products_add_a_drift(problem):
        candidates += _PRODUCTS
    candidates.append(_force(DRIFT_CURVE, "curve", "The drift", curve))
    unit = unit_of_drift(problem)
    return Part(DRIFT, "the drift", candidates, lambda steps: np.full_like(steps.places.u, unit))


def _of_x_and_t(problem: Problem) -> list[Candidate]:
    """List the changes of a drift that depends on x or t: in its part without u, and in time."""

    def source(at: Places) -> list[Array]:
        return [at.drift_at(np.zeros_like(at.u))]

    def timeless(at: Places) -> list[Array]:
        return [at.at_time_zero.drift - at.drift]

    drift, found = problem.pde.drift, []
    if drift.coordinates and "u" in drift.depends_on:
        found.append(_force(SOURCE, "other", "A multiple of f(0, x, t)", source))
    if "t" in drift.coordinates:
        found.append(_force(TIMELESS_DRIFT, "other", "The drift", timeless))
    return found


_PRODUCTS = [
    Candidate(BACKWARD_PRODUCT, "other", "A term in u_x²", lambda s: [s.flux.backward_product]),
    Candidate(UPWIND_PRODUCT, "other", "A term in u_x²", lambda s: [s.flux.upwind_product]),
]


def products_add_a_drift(problem: Problem) -> bool:
    """Whether g′(u) times a one-sided difference is wrong in the limit. `flux.py` says why."""
    return not _has_a_straight_flux(problem) and problem.equation.noise.regularity <= 0.5


def _has_a_straight_flux(problem: Problem) -> bool:
    reached = np.array([problem.scales.lowest, problem.scales.highest])
    return is_affine(problem.pde.flux, reached, 0, problem.ladder.domain)


def unit_of_drift(problem: Problem) -> float:
    """Give the force that moves u by its own motion, before a stiff drift can pull it back."""
    time_scales = problem.equation.time_scales
    rate = time_scales.rate(problem.scales.stiffness)
    time = min(problem.span, 1 / rate) if rate else problem.span
    return problem.scales.motion / time_scales.displacement(time)


def _noise(problem: Problem, knots: Array) -> Part:
    pde, typical = problem.pde, problem.scales.weight

    def weight(name: str, kind: Kind, subject: str, shapes: Shapes) -> Candidate:
        def columns(steps: Steps) -> list[Array]:
            return [shape * steps.rate for shape in shapes(steps.places)]

        return Candidate(name, kind, subject, columns, shapes)

    def curve(at: Places) -> list[Array]:
        return [at.weight, *(typical * hat for hat in _hats(at.u, knots))]

    def frozen(at: Places) -> list[Array]:
        at_the_start = np.broadcast_to(pde.u0(at.x), at.u.shape)
        return [at.weight_at(at_the_start) - at.weight]

    def timeless(at: Places) -> list[Array]:
        return [at.at_time_zero.weight - at.weight]

    candidates = [weight(AMPLITUDE, "factor", "The noise's amplitude", lambda at: [at.weight])]
    if problem.is_multiplicative or pde.F.coordinates:
        candidates.append(weight(MISSING_F, "other", "F", lambda at: [pde.theta - at.weight]))
    if problem.is_multiplicative:
        candidates.append(weight(FROZEN_F, "other", "F", frozen))
    if "t" in pde.F.coordinates:
        candidates.append(weight(TIMELESS_F, "other", "F", timeless))
    candidates.append(weight(NOISE_CURVE, "curve", "F", curve))
    return Part(NOISE, "the noise's term", candidates, lambda steps: typical * steps.rate)


def _slope(steps: Steps) -> Array:
    return (steps.rows.right - steps.rows.left) / (2 * steps.rows.grid.dx)


ADVECTION = Candidate("u_x", "extra", "A term in u_x", lambda steps: [_slope(steps)])


def unit_of_advection(problem: Problem) -> float:
    """Give the coefficient a with which a term a·u_x moves u by its own motion.

    That term moves u by about a · displacement · u_x, and u changes within one reach.
    """
    time_scales = problem.equation.time_scales
    return time_scales.reach(problem.span) / time_scales.displacement(problem.span)


def _first_derivative(problem: Problem) -> Part:
    """Give the terms u_x and u·u_x, which the equation lacks."""
    unit = unit_of_advection(problem)
    middle = (problem.scales.lowest + problem.scales.highest) / 2

    def both(steps: Steps) -> list[Array]:
        # Without the middle of u's range taken off, an offset would make the two columns alike.
        u = (steps.rows.right + steps.rows.left) / 2 - middle
        return [_slope(steps), u * _slope(steps)]

    candidates = [ADVECTION, Candidate("u·u_x", "curve", "A term in u_x", both)]
    return Part(FIRST_DERIVATIVE, "a term in u_x", candidates, lambda steps: unit * _slope(steps))


FLUX = Candidate(FLUX_FACTOR, "factor", "The flux", lambda steps: [steps.flux.centred])


def first_derivatives_of(problem: Problem) -> list[Candidate]:
    """List the changes of a term in u_x that are one number each."""
    if problem.pde.flux.is_zero:
        return [ADVECTION]
    return [FLUX] if _has_a_straight_flux(problem) else [FLUX, ADVECTION]


def _flux(problem: Problem, knots: Array) -> Part:
    """The declared flux takes the place of the terms u_x and u·u_x."""
    unit = unit_of_advection(problem)

    def curve(steps: Steps) -> list[Array]:
        hats = centred_force(lambda u: np.array(_hats(u, knots)), steps.rows)
        return [steps.flux.centred, *(unit * problem.scales.motion * hats)]

    candidates = [*first_derivatives_of(problem), Candidate(FLUX_CURVE, "curve", "The flux", curve)]
    return Part(FIRST_DERIVATIVE, "the flux", candidates, lambda steps: unit * _slope(steps))


def _inertia(problem: Problem) -> Part:
    """A mass m on the left-hand side is the factor 1/m of every term on the right."""
    subject = f"The mass that multiplies {problem.linear_part.symbol}"
    candidate = Candidate(
        INERTIA, "factor", subject, lambda steps: [np.sum(declared_terms(steps), axis=0)]
    )
    return Part(INERTIA, "the mass", [candidate], unit=None)


def _anticipation(steps: Steps) -> list[Array]:
    """Give what is added if F(u) is taken after the whole kick: θ² F F′ ΔW²/dt for heat."""
    return [steps.places.feedback * steps.increments * steps.rate]


def _mean_anticipation(steps: Steps) -> list[Array]:
    at = steps.places
    return [at.feedback * at.variance / at.grid.dt]


# Where dW is not known, only the mean of that term can be fitted.
MEAN_ANTICIPATION = Candidate(ANTICIPATION, "other", "A term in ΔW²", _mean_anticipation)


def _integral() -> Part:
    """The coefficient is the share of a kick that F has seen. Its column's mean is a drift."""
    candidate = Candidate(ANTICIPATION, "other", "A term in ΔW²", _anticipation)
    return Part(INTEGRAL, "the integral", [candidate], unit=None)
