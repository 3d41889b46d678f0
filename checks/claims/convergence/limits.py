"""What a solver converges to under smooth forcing, set against the known solution."""

import math
from dataclasses import dataclass

import numpy as np

from roughwave.checks.claims.convergence.orders import ROUNDING
from roughwave.checks.designs.study.smooth import Smooth, SmoothCase, smooth_cases
from roughwave.checks.engine.faults import SolverFault, Unstable
from roughwave.checks.engine.lab import Lab
from roughwave.solver.model import Array

UNSETTLED = 2  # times the change between two extrapolations bounds the error, from order 0.6 up
UNSETTLED_AT_JUMPS = 4  # from order ⅓ up: a nonlinear term carries a smeared jump into low modes
CONTRACTS = 0.6  # of a change between two grids is left by the next, once a band is resolved
# Rounding shows in the change between extrapolations, and a mode averages it out besides.
MODAL_FLOOR = ROUNDING / 5


@dataclass(frozen=True)
class Limit:
    case: SmoothCase
    data: dict[str, Array]  # all that the experiment gave
    weights: Array  # 1 over the error that a feature's band may have; 0 where it is not judged
    residual: Array  # the limit less the truth, times those weights
    slack: float  # what the norm of that residual may be
    error: float  # relative to the solution, in the band that is nearest to failing
    allowed: float
    size: float  # the RMS of the solution

    @property
    def errors(self) -> Array:
        """At points, on each grid."""
        return self.data["errors"] / self.size

    @property
    def fails(self) -> bool:
        return not self.error <= self.allowed


def limits(lab: Lab) -> list[Limit]:
    cases = smooth_cases(lab.study, lab.hurst)
    try:
        samples = lab.each_once(
            [Smooth(f"smooth, {case.label}", lab.hurst, case) for case in cases]
        )
    except Unstable as fault:
        raise SolverFault(
            "With smooth forcing the solution overflows, though it was stable on other grids at "
            "this Courant number. Look for a step or a length that does not come from the grid, "
            f"or an operator that is kept from earlier calls. {str(fault).partition(' Lower')[0]}"
        ) from None
    data = [{name: pair[0] for name, pair in sample.wide.items()} for sample in samples]
    return [_limit(lab, *each) for each in zip(cases, data, strict=True)]


def feels_jumps(lab: Lab, data: dict[str, Array]) -> bool:
    """Whether the solution jumps, and a nonlinear term acts on it."""
    scales = lab.study.scales
    return "jumps" in data and bool(data["jumps"][0] and (scales.slope or not scales.is_linear))


def _extrapolated(coarse: Array, middle: Array, fine: Array) -> Array:
    return (coarse - 6 * middle + 8 * fine) / 3


def _limit(lab: Lab, case: SmoothCase, data: dict[str, Array]) -> Limit:
    seen, norm = data["seen"], np.linalg.norm
    rows = seen.shape[1]
    truth, doubt, limit = data["truth"][-rows:], data["doubt"][-rows:], _extrapolated(*seen[1:])
    size, floor = math.sqrt(np.mean(truth**2)), ROUNDING
    whole = float(norm(truth))
    if lab.study.model:  # its solution may be 0, or pass through 0 at the final time
        size, floor = float(data["size"][0]) or lab.study.scales.size, MODAL_FLOOR
        whole = size * math.sqrt(rows)
    factor = UNSETTLED_AT_JUMPS if feels_jumps(lab, data) else UNSETTLED
    weights, found = np.zeros(truth.shape), []
    for band, is_resolved in case.bands:
        changes = norm(np.diff(seen[..., band], axis=0), axis=(1, 2))
        if is_resolved or (changes[1:] <= CONTRACTS * changes[:-1]).all():
            unsettled = norm((limit - _extrapolated(*seen[:-1]))[:, band]) + norm(doubt[:, band])
            error = norm((limit - truth)[:, band]) / whole
            found.append((float(error), float(floor + factor * unsettled / whole)))
            weights[:, band] = 1 / (whole * found[-1][1])
    worst = max(found, key=lambda pair: pair[0] / pair[1])
    return Limit(
        case, data, weights, (limit - truth) * weights, math.sqrt(len(found)), *worst, size
    )
