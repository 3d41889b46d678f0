"""The solver's own f and F as functions of u, beside the declared ones."""

from dataclasses import dataclass

import numpy as np

from roughwave.checks.engine.results import Plot, Series
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.residual.reading import Reading, reading_of
from roughwave.checks.study.residual.regression import Fit
from roughwave.checks.study.residual.setup import FINE
from roughwave.checks.study.residual.terms import (
    DRIFT,
    DRIFT_CURVE,
    NOISE,
    NOISE_CURVE,
    unit_of_drift,
)
from roughwave.solver.arrays import Array

# A change is averaged over the first of these widths that makes it certain.
# They are shares of u's range.
_WIDTHS = (0.0, 0.05, 0.1, 0.2, 0.4)
_CERTAIN = 0.05  # of the function's unit
_ADDED_KNOTS = 2
_POINTS_BETWEEN_MARKS = 5
_DIGITS = 4  # of a function's unit, that a plot keeps


@dataclass(frozen=True)
class Curve:
    """The change of f, or of θ F, at the values of u that the reading's places have."""

    change: Array
    uncertainty: Array
    unit: float  # a change that is large for this problem
    width: float  # over which the change is averaged, in units of u


def curve_of(reading: Reading, part: str, fit: Fit, grid: int = 0) -> Curve:
    """Evaluate the change of the drift or of the noise's weight, on one of a fit's grids."""
    problem, places = reading.setup.problem, reading.places
    shapes = {
        each.name: np.column_stack(each.shapes(places))
        for each in reading.part(part).candidates
        if each.shapes and each.name in fit.names
    }
    if part == NOISE:
        unit = problem.scales.weight
    else:
        unit = max(rms(places.drift), unit_of_drift(problem))

    for share in _WIDTHS:
        width = share * float(np.ptp(places.u))
        smoothing = _smoothing(places.u, width)
        change, uncertainty = fit.sum_of(
            {name: smoothing @ each for name, each in shapes.items()}, grid
        )
        if rms(uncertainty) <= _CERTAIN * max(unit, rms(change)):
            break
    return Curve(change, uncertainty, unit, width)


def with_more_knots(reading: Reading) -> Reading:
    """Read the same paths again, with knots added where the change of f or of F is steepest.

    Hat functions follow a jump or a kink only if they have knots close to it.
    """
    knots, fine = reading.knots, reading.grids[FINE]
    scores = np.zeros(knots.size - 1)
    for name in (DRIFT_CURVE, NOISE_CURVE):
        if name in fine.system.columns:
            hats = fine.system.columns[name][:, -knots.size :]
            # A rise between two knots counts as much as their columns weigh in the averages.
            weights = np.linalg.norm(hats, axis=0)
            rises = np.abs(np.diff(_at_the_knots(reading, name)))
            scores += rises * np.minimum(weights[:-1], weights[1:])
    steepest = np.argsort(scores)[-_ADDED_KNOTS:]
    added = (knots[steepest] + knots[steepest + 1]) / 2
    return reading_of(
        reading.setup, reading.paths, reading.epsilon, np.sort(np.append(knots, added))
    )


def _at_the_knots(reading: Reading, name: str) -> Array:
    """Give the coefficients of a curve's hat functions in a fit without other shapes."""
    fine = reading.grids[FINE]
    curves = [each for each in (DRIFT_CURVE, NOISE_CURVE) if each in fine.system.columns]
    linear = [term.symbol for term in reading.setup.problem.linear_part.terms]
    fit = fine.regression.fit([*curves, *linear, *reading.harmless])
    return fit.coefficients[fit.places[name][0, -reading.knots.size :]]


def _smoothing(u: Array, width: float) -> Array:
    """Give the matrix that averages values at the points u with Gaussian weights of that width."""
    if not width:
        return np.eye(u.size)
    weights = np.exp(-((np.subtract.outer(u, u) / width) ** 2) / 2)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def plots_of(reading: Reading) -> list[Plot]:
    """Plot the solver's f and θ F on the fine grid, with their uncertainties."""
    places, fit = reading.places, reading.grids[FINE].fit
    plots = []
    for part, title, y_label, declared in (
        (DRIFT, "The drift", "f(u)", places.drift),
        (NOISE, "The noise's weight", "θ F(u)", places.weight),
    ):
        curve = curve_of(reading, part, fit)
        decimals = _DIGITS - int(np.log10(curve.unit))
        marks = slice(None, None, _POINTS_BETWEEN_MARKS)
        own = Series(
            "this solver",
            places.u[marks].tolist(),
            np.round(declared + curve.change, decimals)[marks].tolist(),
            error=np.round(curve.uncertainty, decimals)[marks].tolist(),
        )
        line = Series(
            "declared", places.u.tolist(), np.round(declared, decimals).tolist(), "dashed"
        )
        if curve.width:
            title += f", with its change averaged over ±{curve.width:.2g} in u"
        plots.append(Plot(title, "u", y_label, [own, line]))
    return plots
