"""What is settled on a few long units, before all the units are summed.

A scheme may spread one step's noise over the next few steps, as BDF2 does. So the residuals of
nearby steps may be correlated, and the *memory* is the number of steps over which they are. A
first fit of the terms is kept too. It is taken off the residual before the noise is measured, so
that neither a scheme's own error nor a slightly wrong term counts as noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.residual.terms import unit_of_drift
from roughwave.checks.study.unknown_noise.fields import Columns, Fields, Unit
from roughwave.checks.study.unknown_noise.frame import Frame
from roughwave.solver.arrays import Array

MOST_MEMORY = 6  # steps. BDF2 leaves 3⁻⁶ of a kick after so many
LONG_LAG = MOST_MEMORY + 2
FEWEST_ROWS = 3 * LONG_LAG  # of a unit on which to calibrate
GROUPS = 6  # of the values of u. A third of those values then holds at least one whole group

# A correlation counts if it is above its least size by so many standard errors.
_CLEAR_ERRORS = 4
_LEAST_CORRELATION = 0.02
_LEAST_LONG_CORRELATION = 0.1
_USUAL_CHANGE_OF_U_XX = 0.02
_LEAST_NOISE = 0.01  # of the declared one
_DEPENDENT = 1e-7  # columns that differ by less, relative to their size, count as one


@dataclass(frozen=True)
class Calibration:
    frame: Frame  # with the memory that was found
    has_long_memory: bool  # then no earlier step gives an instrument
    # Of the declared equation's own residual, with no fit taken off:
    long_correlation: float  # between steps that are LONG_LAG apart
    step_size: float  # its RMS in one step, over that of the declared noise
    coefficients: Array  # of the first columns, in the first fit
    edges: Array  # between the groups of the values of u
    at_the_ends: Array  # the mean of u under each half bump

    @property
    def has_no_noise(self) -> bool:
        """Whether the residual is so small that it may be only the rounding."""
        return self.step_size < _LEAST_NOISE


def calibrated(frame: Frame, units: Sequence[Unit]) -> Calibration:
    """Calibrate on those units. `frame` has no memory yet."""
    first = [Fields(frame, unit) for unit in units]
    raw = [np.sqrt(each.weights) * each.residual_in_modes for each in first]
    expected = [each.weights * frame.mode_noise * _mean_squared_weight(each) for each in first]
    step_size = np.sqrt(sum(np.sum(each**2) for each in raw) / sum(map(np.sum, expected)))

    correlations = _correlations(_unpredictable(first))
    doubt = _CLEAR_ERRORS / np.sqrt(_independent_values(first))
    sizes = np.abs(correlations)
    (clear,) = np.nonzero(sizes[: MOST_MEMORY + 1] > _LEAST_CORRELATION + doubt)
    has_long_memory = not sizes[MOST_MEMORY + 1 :].max() <= _LEAST_LONG_CORRELATION + doubt

    remembering = replace(frame, memory=int(clear.max(initial=0)))
    if remembering.fewest_points > frame.x.size:  # the instruments would be too weak
        has_long_memory = True
    if not has_long_memory:
        frame = remembering
    fields = [Fields(frame, unit) for unit in units] if frame.memory else first
    rows = np.vstack([each.steps.rows.now for each in fields])
    local_u = frame.under_bumps(rows, 2) / np.sum(frame.bump**2)
    return Calibration(
        frame,
        has_long_memory,
        long_correlation=float(_correlations(raw)[LONG_LAG]),
        step_size=float(step_size),
        coefficients=_first_fit(fields),
        edges=np.quantile(local_u, np.arange(1, GROUPS) / GROUPS),
        at_the_ends=(rows @ frame.half_bumps).mean(axis=0),
    )


def normal_equations(fields: Fields, modes: slice = slice(None)) -> tuple[Array, Array]:
    """Give A and b of the fit A·c = b, over those modes. A column is its own instrument.

    The rows of A are those of the columns that may be fitted, and its columns are all.
    """
    fitted = Columns.of(fields.frame.problem).absorbers.stop
    instruments = fields.before(fields.in_modes)[..., :fitted] * fields.weights[..., None]
    flat = instruments[:, modes].reshape(-1, fitted).T
    columns = fields.during(fields.in_modes[:, modes])
    residual = fields.residual_in_modes[:, modes]
    return flat @ columns.reshape(-1, columns.shape[-1]), flat @ residual.ravel()


def inverse_of(matrix: Array) -> Array:
    """Invert a fit's matrix. Columns that depend on each other share their coefficient."""
    lengths = np.sqrt(np.abs(matrix.diagonal()))
    scales = np.divide(1, lengths, np.zeros_like(lengths), where=lengths > 0)
    both = np.outer(scales, scales)
    return np.asarray(np.linalg.pinv(np.nan_to_num(matrix * both), _DEPENDENT) * both)


def _first_fit(fields: Sequence[Fields]) -> Array:
    """Fit every column. Each is held to a usual size, or else the fit would add its own noise.

    That is a small change for u_xx, and 1 for an absorber. Any other column may move u by about its
    own motion.
    """
    problem = fields[0].frame.problem
    matrices, vectors = zip(*map(normal_equations, fields), strict=True)
    vector = np.sum(vectors, axis=0)
    sizes = [rms(values) for values in fields[0].columns[: vector.size]]
    held = (np.array(sizes) / unit_of_drift(problem)) ** 2
    held[0] = 1 / _USUAL_CHANGE_OF_U_XX**2
    held[Columns.of(problem).absorbers] = 1
    matrix = np.sum(matrices, axis=0)[:, : vector.size] + np.diag(held)
    return np.asarray(inverse_of(matrix) @ vector)


def _mean_squared_weight(fields: Fields) -> Array:
    """Give the mean of (θF)² in each step, as a column."""
    in_time = fields.during(fields.squared_weight.mean(axis=1, keepdims=True))
    return in_time * fields.frame.problem.scales.weight**2


def _unpredictable(fields: Sequence[Fields]) -> list[Array]:
    """Give each unit's weighted residual, less what the columns before a step predict of it."""
    roots = [np.sqrt(each.weights) for each in fields]
    residuals = [root * each.residual_in_modes for root, each in zip(roots, fields, strict=True)]
    known = [
        root[..., None] * each.before(each.in_modes)
        for root, each in zip(roots, fields, strict=True)
    ]
    design = np.vstack([each.reshape(-1, each.shape[-1]) for each in known])
    values = np.hstack([each.ravel() for each in residuals])
    coefficients = inverse_of(design.T @ design) @ (design.T @ values)
    return [own - each @ coefficients for own, each in zip(residuals, known, strict=True)]


def _correlations(series: Sequence[Array]) -> Array:
    """Give the correlation in time at each lag up to LONG_LAG, over all units and modes."""
    products = [
        sum(np.mean(each[lag:] * each[: len(each) - lag]) for each in series)
        for lag in range(LONG_LAG + 1)
    ]
    return np.asarray(np.array(products) / (products[0] or 1.0))


def _independent_values(fields: Sequence[Fields]) -> float:
    """Count the steps of all units, times the number of independent modes that have noise."""
    frame = fields[0].frame
    scaled = frame.modes * np.sqrt(frame.mode_weights)
    covariance = frame.covariance_of(scaled)
    modes = np.trace(covariance) ** 2 / np.sum(covariance**2)
    return float(modes * sum(len(each.residual_in_modes) for each in fields))
