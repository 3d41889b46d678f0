"""Spoil good data in each of the ways that `estimate` must recognise."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky, toeplitz
from scipy.ndimage import gaussian_filter

from roughwave.checks.estimator.increments import mixed_increments, root_mean_square
from roughwave.checks.estimator.pipeline import estimate
from roughwave.checks.paper.experiments.scenarios import Constant
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.terms.calls import Function

NOISE = 0.5  # the errors' standard deviation, over the root mean square of the mixed increments
TOO_ROUGH = 0.15  # an H below ¼
MISTAKE = 0.15  # in the H that is given
_THIN = 1e-6  # h2 / h1 at which rows of cells share no time to speak of


@dataclass(frozen=True)
class EstimateCall:
    """The arguments of one call of `estimate`."""

    v: Array
    l1: float
    l2: float
    F: Function
    hurst: float | None

    def diagnoses(self) -> list[str]:
        """The names of the warnings, or that of the refusal."""
        try:
            found = estimate(self.v, self.l1, self.l2, self.F, self.hurst)
        except InputError as refusal:
            return [refusal.name or ""]
        return [warning.name for warning in found.warnings]


def spoiled(good: EstimateCall, hurst: float, rng: np.random.Generator) -> dict[str, EstimateCall]:
    """Bad calls, by the name that each should get. `hurst` is the true H."""
    v, increments = good.v, mixed_increments(good.v)
    errors = NOISE * root_mean_square(increments) * rng.standard_normal(v.shape)
    rough = thin_cells(TOO_ROUGH, len(v) - 1, len(v.T) - 1, rng)
    return {
        "smooth-data": replace(good, v=gaussian_filter(v, 1.0)),
        "measurement-noise": replace(good, v=v + errors),
        "increments": replace(good, v=increments),
        "wrong-F": replace(good, F=Constant(1.0)),
        "hurst-out-of-range": EstimateCall(rough, 1.0, _THIN, Constant(1.0), good.hurst),
        "wrong-hurst": replace(good, hurst=hurst + (MISTAKE if hurst < 0.6 else -MISTAKE)),
        "vanishing-F": replace(good, F=lambda u: np.maximum(u - v.max(), 0)),
    }


def thin_cells(hurst: float, n1: int, n2: int, rng: np.random.Generator) -> Array:
    """The additive solution as h2 / h1 → 0, at any H in (0, 1), where no solver will go.

    In that limit the rows of mixed increments are independent fractional Gaussian noises.
    """
    covariance = np.diff(np.abs(np.arange(-1, n2 + 1)) ** (2 * hurst), 2) / 2
    increments = rng.standard_normal((n1, n2)) @ cholesky(toeplitz(covariance))
    return np.pad(increments.cumsum(axis=0).cumsum(axis=1), (1, 0))
