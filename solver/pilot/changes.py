"""How much the law of u changes between two lattices, from paths that share their noise.

Four quantities are compared at each of a few times, and each is averaged over x:

    the mean             RMS of (E u_coarse − E u_fine), over the RMS of u
    the variance         Var u
    increments in time   E (u(t, x) − u(t − τ, x))²
    increments in space  E (u(t, x + δ) − u(t, x))²

A change of the last three is a share of the finer lattice's value. The paths are independent, so
their spread gives a standard error, and with it a lower and an upper bound of each change.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from roughwave.solver.arrays import Array

GROUPS = 8  # of paths, whose means are compared with each other. A batch is a multiple of this
# The chances that a change lies above its upper bound, and below its lower bound. Each bound is
# then the largest of those at several times, which makes the first chance much smaller.
_ABOVE_UPPER, _BELOW_LOWER = 0.07, 0.002
_ROUNDING = 1e-20  # of the mean square of u or of u0: a smaller square is taken for rounding


@dataclass(frozen=True)
class Snapshots:
    """u on one lattice, with the axes (path, time, point)."""

    now: Array
    before: Array  # at the earlier end of each increment in time


@dataclass(frozen=True)
class PilotView:
    """Where and how two lattices are compared."""

    # These two have the axes (time, point), and hold 1 for yes and 0 for no.
    weights: Array  # whether the point counts
    is_inside: Array  # whether it lies within the range of the outputs
    lags: tuple[int, ...]  # δ, in points
    data: float  # the mean square of u0
    # A wave passes through 0, where no relative error is small. So a change is then a share of the
    # larger of two values: that at its own time, and that at the compared time before it.
    oscillates: bool


@dataclass(frozen=True)
class Bounds:
    """A lower and an upper bound of the largest relative change of each of the four quantities."""

    lower: Array
    upper: Array

    def unless_exceeded_by(self, other: "Bounds") -> "Bounds":
        """Take another view's bounds for each quantity whose change is surely larger there."""
        is_larger = other.lower > self.upper
        return Bounds(
            np.where(is_larger, other.lower, self.lower),
            np.where(is_larger, other.upper, self.upper),
        )


class Changes:
    """The changes in one view. It gathers batches of paths, and keeps a few numbers of each."""

    def __init__(self, view: PilotView) -> None:
        self._view, self.count = view, 0
        self._weights = view.weights / view.weights.sum(axis=1, keepdims=True)
        # For each batch: (path, statistic, time). The statistics are those of `_statistics`.
        self._sizes: list[Array] = []
        self._differences: list[Array] = []
        self._group_sums = np.zeros((GROUPS, *view.weights.shape))  # of u_coarse − u_fine

    @np.errstate(all="ignore")  # the search reports what overflows
    def add(self, coarse: Snapshots, fine: Snapshots) -> None:
        self._sizes.append(self._statistics(fine))
        self._differences.append(self._statistics(coarse) - self._sizes[-1])
        difference = coarse.now - fine.now
        self._group_sums += difference.reshape(-1, *self._group_sums.shape).sum(axis=0)
        self.count += len(difference)

    def _statistics(self, paths: Snapshots) -> Array:
        """Give each path's means over x. The statistics are u², the path's share of Var u, the
        squared increment in time, and then one squared increment in space for each lag."""
        u, count = paths.now, len(paths.now)
        squares = [u**2, (u - u.mean(axis=0)) ** 2 * count / (count - 1), (u - paths.before) ** 2]
        means = [(each * self._weights).sum(axis=-1) for each in squares]
        for lag in self._view.lags:
            pairs = self._view.weights[:, :-lag] * self._view.is_inside[:, lag:]
            total = ((u[..., lag:] - u[..., :-lag]) ** 2 * pairs).sum(axis=-1)
            means.append(total / np.maximum(pairs.sum(axis=-1), 1))
        return np.stack(means, axis=1)

    @np.errstate(all="ignore")
    def bounds(self) -> Bounds:
        sizes = np.concatenate(self._sizes).mean(axis=0)
        if self._view.oscillates:
            sizes[:, 1:] = np.maximum(sizes[:, 1:], sizes[:, :-1])
        rounding = _ROUNDING * np.maximum(sizes[0], self._view.data)
        sizes = np.maximum(sizes, rounding) + np.finfo(float).tiny

        shares = np.concatenate(self._differences) / sizes
        change, error = np.abs(shares.mean(axis=0)), shares.std(axis=0, ddof=1) / self.count**0.5
        # The row of u² has served as a size. The squared change of the mean takes its place.
        change[0], error[0] = self._squared_change_of_mean(sizes[0])
        freedom = np.full((len(change), 1), self.count - 1)
        freedom[0] = GROUPS - 1
        return Bounds(
            lower=_largest(change - stdtrit(freedom, 1 - _BELOW_LOWER) * error),
            upper=_largest(change + stdtrit(freedom, 1 - _ABOVE_UPPER) * error),
        )

    def _squared_change_of_mean(self, mean_squares: Array) -> tuple[Array, Array]:
        """Estimate the squared change of the mean at each time, and give its standard error.

        The square of a sample's mean is too large by the sample's own noise. So the estimate is the
        mean of the products of two different groups, and its error comes from the jackknife.
        """
        means = self._group_sums * (GROUPS / self.count) / np.sqrt(mean_squares)[:, None]
        with_others = (means * (means.sum(axis=0) - means) * self._weights).sum(axis=-1)
        total = with_others.sum(axis=0)
        without_one = (total - 2 * with_others) / ((GROUPS - 1) * (GROUPS - 2))
        return total / (GROUPS * (GROUPS - 1)), without_one.std(axis=0) * (GROUPS - 1) ** 0.5


def _largest(changes: Array) -> Array:
    """The four quantities from the rows of statistics: each is the largest over times and lags."""
    mean, variance, in_time, *in_space = np.maximum(changes, 0).max(axis=1)
    return np.array([np.sqrt(mean), variance, in_time, np.max(in_space, initial=0)])
