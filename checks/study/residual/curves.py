"""The solver's own f and F as functions of u, beside the declared ones."""

from dataclasses import dataclass, replace

import numpy as np

from roughwave.checks.engine.results import Plot, Series
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.residual.reading import Reading, reading_of
from roughwave.checks.study.residual.regression import Fit
from roughwave.checks.study.residual.setup import FINE
from roughwave.checks.study.residual.terms import (
    DRIFT,
    NOISE,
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
class FunctionChange:
    """The change of f, or of θ F, at the values of u that the reading's places have."""

    change: Array
    uncertainty: Array
    unit: float  # a change that is large for this problem
    width: float  # over which the change is averaged, in units of u


def curve_of(reading: Reading, part: str, fit: Fit, grid: int = 0) -> FunctionChange:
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
    return FunctionChange(change, uncertainty, unit, width)


def with_more_knots(reading: Reading) -> Reading:
    """Read the same paths again, with knots added where f or F bends most clearly between two.

    Hat functions follow a jump or a kink only if they have knots close to it. So every interval is
    first halved. The midpoints stay whose values lie farthest from the line through their
    neighbours', in units of the uncertainty.
    """
    setup, paths, knots = reading.setup, reading.paths, reading.knots
    midpoints = (knots[:-1] + knots[1:]) / 2
    halved = reading_of(setup, paths, reading.epsilon, np.sort(np.append(knots, midpoints)))

    fine = halved.grids[FINE]
    curves = [each for part in fine.parts for each in part.candidates if each.kind == "curve"]
    linear = [term.symbol for term in setup.problem.linear_part.terms]
    fit = fine.regression.fit([*(each.name for each in curves), *linear, *halved.harmless])
    seen = reading.places
    x, t = (np.interp(halved.knots, seen.u, values) for values in (seen.x, seen.t))
    at_the_knots = replace(seen, u=halved.knots, x=x, t=t)
    scores = np.zeros(midpoints.size)
    for curve in curves:
        if curve.shapes:
            at_midpoints = np.diff(np.column_stack(curve.shapes(at_the_knots)), 2, axis=0)[::2]
            bends, uncertainties = fit.sum_of({curve.name: at_midpoints})
            scores = np.fmax(scores, np.abs(bends) / uncertainties)  # 0/0 is no bend

    added = midpoints[np.argsort(scores)[-_ADDED_KNOTS:]]
    return reading_of(setup, paths, reading.epsilon, np.sort(np.append(knots, added)))


def _smoothing(u: Array, width: float) -> Array:
    """Give the matrix that averages values at the points u with Gaussian weights of that width."""
    if not width:
        return np.eye(u.size)
    weights = np.exp(-((np.subtract.outer(u, u) / width) ** 2) / 2)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _rounded(values: Array, unit: float) -> list[float]:
    decimals = _DIGITS - int(np.log10(unit or 1))
    return [float(value) for value in np.round(values, decimals)]


def plots_of(reading: Reading) -> list[Plot]:
    """Plot the solver's f and θ F on the fine grid, with their uncertainties."""
    places, fit = reading.places, reading.grids[FINE].fit
    u = _rounded(places.u, float(np.ptp(places.u)))
    # The two ends of the range get no mark: paths hardly reach them, so the curve is a guess there.
    marks = slice(_POINTS_BETWEEN_MARKS // 2, None, _POINTS_BETWEEN_MARKS)
    plots = []
    for part, title, y_label, declared in (
        (DRIFT, "The drift", "f(u)", places.drift),
        (NOISE, "The noise's weight", "θ F(u)", places.weight),
    ):
        if part not in (each.name for each in reading.parts):
            continue
        curve = curve_of(reading, part, fit)
        own = _rounded(declared + curve.change, curve.unit)[marks]
        bars = _rounded(curve.uncertainty, curve.unit)[marks]
        series = [
            Series("this solver", u[marks], own, error=bars),
            Series("declared", u, _rounded(declared, curve.unit), "dashed"),
        ]
        if reading.setup.problem.pde.coordinates:
            title += f" at x = {places.x[0]:.3g} and t = {places.t[0]:.3g}"
        if curve.width:
            title += f", with its change averaged over ±{curve.width:.2g} in u"
        plots.append(Plot(title, "u", y_label, series))
    return plots
