"""The parts of an equation, such as the drift, each with all the ways in which it may be wrong.

A verdict is on the change of a whole part, since the columns of one part may depend on each other.
A curve is a multiple of the declared function, plus a hat function for each of some knots in u.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roughwave.checks.study.problem.interface.linear_part import LinearTerm
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.flux import centred_force
from roughwave.checks.study.residual.steps import Places, Steps
from roughwave.checks.study.residual.terms import (
    ADVECTION,
    AMPLITUDE,
    ANTICIPATION,
    BACKWARD_PRODUCT,
    DRIFT,
    DRIFT_CURVE,
    FIRST_DERIVATIVE,
    FLUX_CURVE,
    FROZEN_F,
    HARMLESS_ANTICIPATION,
    INERTIA,
    INTEGRAL,
    MILSTEIN,
    MISSING_F,
    NOISE,
    NOISE_CURVE,
    SOURCE,
    TIMELESS_DRIFT,
    TIMELESS_F,
    UPWIND_PRODUCT,
    Candidate,
    Kind,
    Shapes,
    declared_terms,
    first_derivatives_of,
    force_candidate,
    forces_of,
    linear_candidate,
    products_add_a_drift,
    slope_of,
    unit_of_advection,
    unit_of_drift,
)
from roughwave.solver.arrays import Array

_ROUNDED_WEIGHTS = 2  # so many of a scheme's weights may be rounded the same way
_KNOTS = 11
_TAIL = 0.002  # the share of the values of u that lies beyond each outer knot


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


def knots_for(values: Array, count: int = _KNOTS) -> Array:
    """Spread knots over the values, halfway between equal distances and equal shares of them."""
    quantiles = np.quantile(values, np.linspace(_TAIL, 1 - _TAIL, count))
    return np.asarray(quantiles + np.linspace(quantiles[0], quantiles[-1], count)) / 2


def _hats(u: Array, knots: Array) -> list[Array]:
    """Give each knot's hat function. Beyond the outer knots they are constant."""
    position = np.interp(u, knots, np.arange(knots.size))
    return [np.maximum(0, 1 - np.abs(position - index)) for index in range(knots.size)]


def _linear_term(term: LinearTerm) -> Part:
    def unit(steps: Steps) -> Array:
        return term.unit * term.difference(steps.rows)

    return Part(term.symbol, f"the term {term.symbol}", [linear_candidate(term)], unit)


def _drift(problem: Problem, knots: Array, has_noise: bool) -> Part:
    def curve(at: Places) -> list[Array]:
        return [at.drift, *_hats(at.u, knots)]

    candidates = forces_of(problem)
    if not problem.pde.drift.is_zero:  # any other change of a declared drift is called a curve
        candidates = candidates[:1]
    candidates += _of_x_and_t(problem)
    if has_noise and products_add_a_drift(problem):
        candidates += _PRODUCTS
    candidates.append(force_candidate(DRIFT_CURVE, "curve", "The drift", curve))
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
        found.append(force_candidate(SOURCE, "other", "A multiple of f(0, x, t)", source))
    if "t" in drift.coordinates:
        found.append(force_candidate(TIMELESS_DRIFT, "other", "The drift", timeless))
    return found


_PRODUCTS = [
    Candidate(BACKWARD_PRODUCT, "other", "A term in u_x²", lambda s: [s.flux.backward_product]),
    Candidate(UPWIND_PRODUCT, "other", "A term in u_x²", lambda s: [s.flux.upwind_product]),
]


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


def _first_derivative(problem: Problem) -> Part:
    """Give the terms u_x and u·u_x, which the equation lacks."""
    unit = unit_of_advection(problem)
    middle = (problem.scales.lowest + problem.scales.highest) / 2

    def both(steps: Steps) -> list[Array]:
        # Without the middle of u's range taken off, an offset would make the two columns alike.
        u = (steps.rows.right + steps.rows.left) / 2 - middle
        return [slope_of(steps), u * slope_of(steps)]

    candidates = [ADVECTION, Candidate("u·u_x", "curve", "A term in u_x", both)]
    return Part(FIRST_DERIVATIVE, "a term in u_x", candidates, lambda steps: unit * slope_of(steps))


def _flux(problem: Problem, knots: Array) -> Part:
    """The declared flux takes the place of the terms u_x and u·u_x."""
    unit = unit_of_advection(problem)

    def curve(steps: Steps) -> list[Array]:
        hats = centred_force(lambda u: np.array(_hats(u, knots)), steps.rows)
        return [steps.flux.centred, *(unit * problem.scales.motion * hats)]

    candidates = [*first_derivatives_of(problem), Candidate(FLUX_CURVE, "curve", "The flux", curve)]
    return Part(FIRST_DERIVATIVE, "the flux", candidates, lambda steps: unit * slope_of(steps))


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


def _integral() -> Part:
    """The coefficient is the share of a kick that F has seen. Its column's mean is a drift."""
    candidate = Candidate(ANTICIPATION, "other", "A term in ΔW²", _anticipation)
    return Part(INTEGRAL, "the integral", [candidate], unit=None)
