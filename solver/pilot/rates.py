"""The slopes of the drift and of F, which tell how short a step must be at the very least."""

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import Unstable
from roughwave.solver.terms.calls import Coordinate
from roughwave.solver.terms.term import Term

# A slope is taken over a share of the range of u, so that a jump or a root has a finite one. For
# stability the share is large: a steep piece that is narrower cannot make u run away.
_REACH, _REACH_FOR_STABILITY = 0.01, 0.1
_LEAST_REACH = 1e-6  # of |u|, or of 1 if u is 0


def slopes(term: Term, u: Array, x: Coordinate, t: Coordinate, share: float = _REACH) -> Array:
    """∂g/∂u at the values u; but 0 where it is not finite."""
    reach = max(share * np.ptp(u), _LEAST_REACH * (np.abs(u).max() or 1))
    found = term.slope(u, x, t, reach)
    return np.where(np.isfinite(found), found, 0)


@np.errstate(over="ignore")
def typical_slope(term: Term, u: Array, x: Coordinate, t: Coordinate) -> float:
    """The root mean square of ∂g/∂u at the values u."""
    return float(np.sqrt(np.mean(slopes(term, u, x, t) ** 2)))


def require_stable(drift: Term, u: Array, x: Coordinate, t: float, steepest: float) -> None:
    """Refuse an explicit step where the drift pulls back with a slope of `steepest` or more."""
    if drift.is_zero or (pull := -slopes(drift, u, x, t, _REACH_FOR_STABILITY).min()) < steepest:
        return
    raise Unstable(
        f"The step is unstable at t={t:.4g}: the drift has the slope {-pull:.3g}, and this lattice "
        f"can follow a slope down to {-steepest:.3g}."
    )
