"""The error of a lattice, from the changes between neighbouring ones.

Let d be the change of a quantity from one level to the next. If each further change is the share r
of the one before, then all that are to come sum to

    error = d / (1 − r),

and the error on a lattice that is n levels finer is predicted as error · r^n. r is the *fall*.
Theory gives r = 2^−p, for the scheme's weak order p. Two measurements in a row may show another.

All arrays here have the axes (direction, quantity).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from roughwave.solver.arrays import Array
from roughwave.solver.pilot.changes import Bounds
from roughwave.solver.pilot.trial import HIGHEST_LEVEL, Levels, raised

BOUND = 0.05  # of every quantity's error, as the manual promises
AIM = 0.04  # of the estimated error. The rest is room for the estimate's own error
# It follows the size of a refined job, in the message that refuses that job.
WHY_SO_MANY = f"So many keep its error under {BOUND:.0%}."

_FASTEST_FALL = 0.25  # no part of a scheme is of more than second order
# These were chosen on the jobs of the tests.
_SLOWEST_FALL = 0.85  # a slower fall is counted as this one, and does not allow a prediction
_ASYMPTOTIC = 0.25  # a change that is surely larger does not allow a prediction either
_MATTERS = AIM / 4  # a smaller change, and its fall, tell nothing of the errors that count
_WORTH_A_LEVEL = AIM / 8  # a smaller error is not worth a level, even one that costs nothing


@dataclass(frozen=True)
class ErrorEstimate:
    """What is known on one lattice."""

    levels: Levels
    lower: Array  # bounds of the changes to the next level
    upper: Array
    fall: Array  # r in the sum of the changes to come. It is never faster than theory says
    predicted_fall: Array  # r in a prediction. It is faster where that was surely observed
    may_fall: NDArray[np.bool_]  # whether two measurements exist, and show no stalled change

    def errors(self, levels: Levels) -> Array:
        """Predict the errors on these levels, which are not below its own."""
        more = np.subtract(levels, self.levels)[:, None]
        return np.asarray(self.upper / (1 - self.fall) * self.predicted_fall**more)

    def enough(self, free: Levels) -> Levels:
        """Predict the lowest levels that reach the aim. The job has those up to `free` anyway."""
        levels = self.levels
        while self.errors(levels).sum(axis=0).max() > AIM and max(levels) < HIGHEST_LEVEL:
            errors = self.errors(levels).max(axis=1)
            costs_nothing = np.less(levels, free) & (errors > _WORTH_A_LEVEL)
            if costs_nothing.any():
                errors = np.where(costs_nothing, errors, 0)
            levels = raised(levels, int(np.argmax(errors)))
        return levels

    @property
    def next_levels(self) -> Levels:
        """The lattice to measure next. It is finer in the direction that has the largest error."""
        return raised(self.levels, int(np.argmax(self.errors(self.levels).max(axis=1))))

    @property
    def can_predict(self) -> bool:
        """Whether each error is small already, or may be taken to fall regularly from here on."""
        is_small = self.errors(self.levels) <= AIM / len(self.levels)
        return bool((is_small | (self.may_fall & (self.lower <= _ASYMPTOTIC))).all())

    def first_to_predict(self) -> Levels:
        """Give the lowest levels on which the changes could be small enough for a prediction."""
        excess = np.maximum(self.lower.max(axis=1) / _ASYMPTOTIC, 1)
        more = np.ceil(np.log(excess) / -np.log(_FASTEST_FALL))
        return tuple(min(HIGHEST_LEVEL, int(level)) for level in self.levels + more)

    def hopeful(self, usual_fall: float) -> "ErrorEstimate":
        """Give the estimate for the best case. Only the changes count that are clear of the noise
        and no longer large, and from here on they fall at least as fast as theory says."""
        counts = (self.lower > 0) & (self.upper <= _ASYMPTOTIC)
        fall = np.minimum(self.predicted_fall, usual_fall)
        middle = np.where(counts, (self.lower + self.upper) / 2, 0)
        return replace(self, upper=middle, fall=fall, predicted_fall=fall)


def estimate_of(
    levels: Levels, bounds: Sequence[Bounds], usual_fall: float, earlier: ErrorEstimate | None
) -> ErrorEstimate:
    """Join a measurement, which has bounds for each direction, with the one before it."""
    lower = np.array([each.lower for each in bounds])
    measured_upper = np.array([each.upper for each in bounds])
    if earlier is None:
        usual = np.full(lower.shape, usual_fall)
        return ErrorEstimate(
            levels, lower, measured_upper, usual, usual, np.zeros(lower.shape, bool)
        )

    # Only the direction that was refined shows a fall. The others keep what was known.
    was_raised = np.greater(levels, earlier.levels)[:, None]
    likely_fall = _likely_fall(lower, measured_upper, earlier, usual_fall)
    expected = np.where(was_raised, likely_fall, 1) * earlier.upper
    upper = _upper_bound(lower, measured_upper, expected, earlier)

    fall = np.minimum(likely_fall, _SLOWEST_FALL)
    with np.errstate(all="ignore"):
        slowest_possible = np.nan_to_num(measured_upper / earlier.lower, nan=1)
    predicted_fall = np.clip(slowest_possible, _FASTEST_FALL, fall)
    return ErrorEstimate(
        levels,
        lower,
        upper,
        fall=np.where(was_raised, fall, earlier.fall),
        predicted_fall=np.where(was_raised, predicted_fall, earlier.predicted_fall),
        may_fall=np.where(was_raised, likely_fall < _SLOWEST_FALL, earlier.may_fall),
    )


def _likely_fall(lower: Array, upper: Array, earlier: ErrorEstimate, usual_fall: float) -> Array:
    """Give the share of each earlier change that is left, but not less than theory says.

    It is observed where both changes are clear of the noise. Any other quantity is taken to fall
    like the slowest one that is observed. If none is, the earlier fall goes half of the way to that
    of theory.
    """
    is_observed = (lower > 0) & (earlier.lower > _MATTERS)
    with np.errstate(all="ignore"):
        observed = np.where(is_observed, (lower + upper) / (earlier.lower + earlier.upper), 0)
    slowest = observed.max(axis=1, keepdims=True)
    assumed = np.where(slowest > 0, slowest, np.sqrt(earlier.fall * usual_fall))
    return np.asarray(np.maximum(np.where(is_observed, observed, assumed), usual_fall))


def _upper_bound(lower: Array, measured: Array, expected: Array, earlier: ErrorEstimate) -> Array:
    """Choose between the measured upper bound and the one expected from the earlier lattice.

    A finer lattice gets fewer paths, so its own bound may be mere noise. The expected one then goes
    on, unless the paths do show a change.
    """
    upper = np.where(lower > _MATTERS, measured, np.clip(expected, lower, measured))
    # A change cannot vanish at once. If it seems to, two errors have cancelled.
    return np.asarray(np.maximum(upper, _FASTEST_FALL * earlier.lower))
