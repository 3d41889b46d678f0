"""All the sums of one unit. Their means over the units are what the checks judge.

In the record of one unit each entry is a float. In the means of a sample it is an `Observed`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.checks.study.unknown_noise.calibration import GROUPS, Calibration, normal_equations
from roughwave.checks.study.unknown_noise.fields import LEAST_SQUARED_WEIGHT, Fields, Unit
from roughwave.checks.study.unknown_noise.frame import Frame
from roughwave.solver.arrays import Array, Indices

# The conditions that an end may keep. The first two are about its flux, and the others its value.
FREE_LEFT, FREE_RIGHT, RING_FLUX = FLUXES = range(3)
FIXED_LEFT, FIXED_RIGHT, RING_VALUE = VALUES = range(3)

_NEIGHBOURS = 3  # differences of u next to an end, with which the jump across it is compared
_LEAST_JUMP = 1e-6  # of the largest |u|. A smaller one is only rounding
_SAMPLED_ROWS = 8  # of a unit, in which the noise of the modes is computed exactly
_MOST_BIAS_IN_THE_FIRST_BAND = 0.02  # in the amplitude of its shortest mode


@dataclass(frozen=True)
class Sums:
    # The normal equations of the terms, for each set of fitted modes. A matrix is given by rows.
    matrices: list[Any]
    vectors: list[Any]
    column_squares: list[Any]  # the mean square of each column at the points
    # For each of the FLUXES and each state that it may follow, the products with an earlier state.
    flux_products: list[Any]
    state_products: list[Any]
    # For each of the VALUES, the squares of its jump and of the differences beside it.
    jumps: list[Any]
    neighbours: list[Any]
    # For each band of modes, the variance of the residual and that of the declared noise.
    in_bands: list[Any]
    declared_in_bands: list[Any]
    # The same under the bumps: for each group of the values of u, and then for each place in x.
    in_groups: list[Any]
    declared_in_groups: list[Any]
    blurred_in_groups: list[Any]  # the declared one, if a scheme mixed neighbouring cells
    additive_in_groups: list[Any]  # that of a noise whose θF is constant
    u_in_groups: list[Any]  # the local u, times the last


def bands_of(frame: Frame) -> list[slice]:
    """Split the modes into the long ones, in which right schemes agree, and octaves above them."""
    agreed = np.count_nonzero(frame.amplitude_errors <= _MOST_BIAS_IN_THE_FIRST_BAND)
    stops = [max(2, int(agreed))]
    while 3 * stops[-1] <= 2 * frame.k.size:  # a last band has at least half an octave
        stops.append(min(2 * stops[-1], frame.k.size))
    return [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]


def sums_of(calibration: Calibration, unit: Unit) -> Sums:
    fields = Fields(calibration.frame, unit)
    systems = [normal_equations(fields, modes) for modes in calibration.frame.fitted_modes]
    residual = fields.without(calibration.coefficients)
    parts = [
        np.array([matrix for matrix, _ in systems]),
        np.array([vector for _, vector in systems]),
        np.array([np.mean(values**2) for values in fields.columns]),
        *_of_fluxes(calibration, fields, residual),
        *_of_values(fields),
        *_of_bands(fields, residual),
        *_of_groups(calibration, fields, residual),
    ]
    return Sums(*(np.ravel(each).tolist() for each in parts))


def _of_fluxes(calibration: Calibration, fields: Fields, residual: Array) -> tuple[Array, Array]:
    """Multiply each flux by the states that it would follow at an end of another kind.

    A fixed end takes in as much as u differs from its level there. Joined ends take in as much as
    they differ from each other. An end that lets waves out follows their velocity. Each state is
    scaled so that the flux is then about −1 times it.
    """
    frame, rows = fields.frame, fields.steps.rows
    left, right = (rows.now @ frame.half_bumps - calibration.at_the_ends).T
    left_flux, right_flux = (residual @ frame.half_bumps).T
    states = [[left, left - right], [right, right - left], [left + right, left + right]]

    rate = frame.problem.linear_part.terms[0].coefficient * frame.end_wavenumber**2
    if frame.derivatives > 1:
        changes = (rows.now - rows.before) @ frame.inner_bumps / frame.grid.dt / np.sqrt(rate)
        for own, change in zip(states, [*changes.T, changes.sum(axis=1)], strict=True):
            own.append(change)

    scaled = rate * np.moveaxis(np.array(states), -1, 0)  # [row, flux, state]
    fluxes = np.column_stack([left_flux, right_flux, left_flux + right_flux])
    instruments = fields.before(scaled) * fields.weights[:, :1, None]
    with_fluxes = np.sum(instruments * fluxes[..., None], axis=0)
    return with_fluxes, np.sum(instruments * fields.during(scaled), axis=0)


def _of_values(fields: Fields) -> tuple[Array, Array]:
    """Give the squares of u at each end and of its jump between them, and what is usual there."""
    u = fields.steps.rows.now
    differences = np.diff(u) ** 2
    left, right = differences[:, :_NEIGHBOURS].mean(), differences[:, -_NEIGHBOURS:].mean()
    jumps = np.mean(np.array([u[:, 0], u[:, -1], u[:, -1] - u[:, 0]]) ** 2, axis=1)
    rounding = (_LEAST_JUMP * fields.frame.problem.scales.peak) ** 2
    return jumps, np.array([left, right, (left + right) / 2]) + rounding


def _of_bands(fields: Fields, residual: Array) -> tuple[Array, Array]:
    """Give each band's variance over a long time, for one step, beside the declared one.

    That variance is the sum of the covariances over all lags within the memory. It does not depend
    on how a scheme spreads a kick over its steps.
    """
    frame = fields.frame
    scaled = np.sqrt(fields.weights) * (residual @ frame.modes)
    variances = np.mean(scaled**2, axis=0)
    for lag in range(1, frame.covariance_lags + 1):
        variances += 2 * np.mean(scaled[lag:] * scaled[:-lag], axis=0)

    # A band without noise has the ratio 1, unless the solver has more than a faint noise there.
    faint = frame.faint_noise * frame.mode_weights
    declared = _declared_in_modes(fields)
    bands = bands_of(frame)
    return _summed(variances + faint, bands), _summed(declared + faint, bands)


def _declared_in_modes(fields: Fields) -> Array:
    """Give the mean over the steps of each mode's weighted variance, with F along the unit.

    It is exact in a few rows. Between them it is taken to change as it would for white noise.
    """
    frame = fields.frame
    typical = frame.problem.scales.weight
    as_if_white = fields.squared_weight @ frame.modes**2
    if frame.problem.is_multiplicative or frame.problem.pde.F.coordinates:
        sampled = np.linspace(0, len(as_if_white) - 1, _SAMPLED_ROWS + 1).astype(int)[1:]
    else:
        sampled = np.array([0])
    weight = np.broadcast_to(fields.steps.places.weight, fields.steps.rows.now.shape)
    exact = sum(frame.noise_in(frame.modes * weight[row, :, None]) for row in sampled)
    white = as_if_white[sampled].sum(axis=0)
    per_white = np.divide(exact, white, typical**2 * frame.mode_noise, where=white > 0)
    return np.asarray(per_white * np.mean(fields.weights * fields.during(as_if_white), axis=0))


def _summed(values: Array, bands: Sequence[slice]) -> Array:
    return np.array([values[band].sum() for band in bands])


def _of_groups(calibration: Calibration, fields: Fields, residual: Array) -> list[Array]:
    """Sum the squares under the bumps, by the value of u before the step and by the place."""
    frame = fields.frame
    size = np.sum(frame.bump**2)
    local_u = fields.before(frame.under_bumps(fields.steps.rows.now, 2) / size)
    local_weight = frame.under_bumps(fields.squared_weight, 2) / size
    wider = np.pad(local_weight, ((0, 0), (1, 1)), "edge")
    blurred = (wider[:, :-2] + 2 * local_weight + wider[:, 2:]) / 4

    # A place with little noise counts for little, as a mode does.
    noise = frame.bump_noise / frame.bump_noise.max()
    weights = 1 / (noise * fields.before(local_weight) + LEAST_SQUARED_WEIGHT)
    unit = frame.bump_noise.max() * frame.problem.scales.weight**2
    additive = weights * noise
    summands = [
        weights * frame.under_bumps(residual) ** 2 / unit,
        additive * fields.during(local_weight),
        additive * fields.during(blurred),
        additive,
        additive * local_u,
    ]
    by_u = np.searchsorted(calibration.edges, local_u)
    places = GROUPS * np.arange(noise.size) // noise.size
    by_place = np.broadcast_to(places, by_u.shape)
    return [np.append(_by(by_u, each), _by(by_place, each)) for each in summands]


def _by(groups: Indices, values: Array) -> Array:
    return np.asarray(np.bincount(groups.ravel(), values.ravel(), GROUPS) / values.size)
