"""The terms that may be wrong. Each is a candidate, which gives the fit one column or several.

A declared term's coefficient is its relative change, so 0.02 means that it is 2% too high. The
coefficient of a term that was not declared is that term's own. This file has the names of all
candidates, and those candidates that are fitted whether or not dW is known.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from roughwave.checks.study.problem.interface.linear_part import LinearTerm
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.problem.term_shapes import is_affine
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

_REGULARITY_OF_WHITE_NOISE = 0.5  # with a smoother noise, dx·u_x² tends to 0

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


def linear_candidate(term: LinearTerm) -> Candidate:
    def columns(steps: Steps) -> list[Array]:
        return [(term.coefficient or 1) * term.difference(steps.rows)]

    return Candidate(term.symbol, "factor" if term.coefficient else "extra", term.subject, columns)


def force_candidate(name: str, kind: Kind, subject: str, shapes: Shapes) -> Candidate:
    return Candidate(name, kind, subject, lambda steps: shapes(steps.places), shapes)


def forces_of(problem: Problem) -> list[Candidate]:
    """List the changes of the drift that are one number each. Its own factor comes first."""
    extras = [
        force_candidate(MASS_TERM, "extra", "A mass term", lambda at: [at.u]),
        force_candidate(
            CONSTANT_FORCE, "extra", "A constant force", lambda at: [np.ones_like(at.u)]
        ),
    ]
    if problem.pde.drift.is_zero:
        return extras
    return [force_candidate(DRIFT_FACTOR, "factor", "The drift", lambda at: [at.drift]), *extras]


def products_add_a_drift(problem: Problem) -> bool:
    """Whether g′(u) times a one-sided difference is wrong in the limit. `flux.py` says why."""
    is_rough = problem.equation.noise.regularity <= _REGULARITY_OF_WHITE_NOISE
    return is_rough and not _has_a_straight_flux(problem)


def _has_a_straight_flux(problem: Problem) -> bool:
    reached = np.array([problem.scales.lowest, problem.scales.highest])
    return is_affine(problem.pde.flux, reached, 0, problem.ladder.domain)


def unit_of_drift(problem: Problem) -> float:
    """Give the force that moves u by its own motion, before a stiff drift can pull it back."""
    time_scales = problem.equation.time_scales
    rate = time_scales.rate(problem.scales.stiffness)
    time = min(problem.span, 1 / rate) if rate else problem.span
    return problem.scales.motion / time_scales.displacement(time)


def slope_of(steps: Steps) -> Array:
    return (steps.rows.right - steps.rows.left) / (2 * steps.rows.grid.dx)


ADVECTION = Candidate("u_x", "extra", "A term in u_x", lambda steps: [slope_of(steps)])


def unit_of_advection(problem: Problem) -> float:
    """Give the coefficient a with which a term a·u_x moves u by its own motion.

    That term moves u by about a · displacement · u_x, and u changes within one reach.
    """
    time_scales = problem.equation.time_scales
    return time_scales.reach(problem.span) / time_scales.displacement(problem.span)


FLUX = Candidate(FLUX_FACTOR, "factor", "The flux", lambda steps: [steps.flux.centred])


def first_derivatives_of(problem: Problem) -> list[Candidate]:
    """List the changes of a term in u_x that are one number each."""
    if problem.pde.flux.is_zero:
        return [ADVECTION]
    return [FLUX] if _has_a_straight_flux(problem) else [FLUX, ADVECTION]


def _mean_anticipation(steps: Steps) -> list[Array]:
    at = steps.places
    return [at.feedback * at.variance / at.grid.dt]


# Where dW is not known, only the mean of that term can be fitted.
MEAN_ANTICIPATION = Candidate(ANTICIPATION, "other", "A term in ΔW²", _mean_anticipation)
