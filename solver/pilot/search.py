"""Find a lattice on which the law of u is right up to one time, by doubling.

A lattice has a *level* in each direction in which it can be refined, and one level more halves
that step. Let d be the change of a quantity from one level to the next. If each change is the share
r of the one before, then all that are to come sum to

    error = d / (1 − r).

Theory gives r = 2^−p, for the scheme's weak order p. The search starts on a coarse lattice, where
many paths are cheap, and doubles until the error is under `AIM`. Once the changes are seen to fall,
it may instead predict the errors of finer lattices, as error · r^levels.

The pilot has its own fixed seed. So its result depends on the job alone.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, PathNotFinite
from roughwave.solver.pilot.changes import GROUPS, Bounds, Changes, Snapshots, View
from roughwave.solver.progress import Progress

BOUND = 0.05  # of every quantity's error, as the manual promises
AIM = 0.04  # of the estimated error. The rest is room for the estimate's own error

Levels = tuple[int, ...]
HIGHEST_LEVEL = 40  # it is far beyond every limit

# The share r of a change that is left at the next level.
_FASTEST_FALL = 0.25  # no part of a scheme is of more than second order
_SLOWEST_FALL = 0.85  # a slower fall is counted as this one, and does not allow a prediction
_ASYMPTOTIC = 0.25  # a larger change does not allow a prediction either
_MATTERS = AIM / 4  # a smaller change, and its fall, tell nothing of the errors that count
_PRECISE = 1.25  # an upper bound that is this near to the lower one gains nothing from more paths

# Work is counted in steps of one node of a wave's lattice, of which a second has about 10⁸.
_FIRST_WORK = 5e5  # of the first batch of a measurement
_USUAL_WORK = 3e7  # of a whole measurement. A dearer one has the fewest paths, and is avoided
_DEAR_WORK = 3e8  # a dearer one is made only if no prediction can take its place
MOST_WORK = 1.5e9  # of a measurement with the fewest paths
_BATCH_VALUES = 1 << 21  # of one lattice's snapshots in a batch: it bounds the memory
_MOST_PATHS, _FEW_PATHS = 1 << 15, 2


class Trial(ABC):
    """An equation from time 0 to a horizon, on a family of lattices."""

    way_out: ClassVar[str]  # what the user can do if no lattice is found

    @property
    @abstractmethod
    def horizon(self) -> float:
        """The time up to which it runs."""

    @property
    @abstractmethod
    def weak_order(self) -> float:
        """p, from theory."""

    @abstractmethod
    def start(self) -> Levels:
        """The coarsest lattice that is tried."""

    @abstractmethod
    def resolving(self, levels: Levels, reached: Array | None) -> Levels:
        """The lowest levels, from these on, on which a comparison means something.

        Two lattices that both miss a fast rate or a narrow feature could agree. `reached` holds
        values that u took on a coarser lattice, if one was tried.
        """

    @abstractmethod
    def work(self, levels: Levels, count: int) -> float:
        """The work for a batch of `count` paths on that lattice."""

    @abstractmethod
    def require_allowed(self, levels: Levels) -> None:
        """Refuse a job that needs at least these levels, if that passes a limit."""

    @abstractmethod
    def view(self, levels: Levels) -> View:
        """How that lattice is compared with a finer one."""

    @abstractmethod
    def paths(
        self, levels: Levels, count: int, rng: np.random.Generator, progress: Progress
    ) -> Sequence[Snapshots]:
        """Paths on that lattice, and then on the next finer one in each direction, on one noise."""


@dataclass(frozen=True)
class _Estimate:
    """What is known on one lattice. The arrays have the axes (direction, quantity)."""

    levels: Levels
    lower: Array  # of the changes to the next level
    upper: Array
    fall: Array  # r for the sum of the changes to come
    predicted_fall: Array  # r for the errors of finer lattices. It may be the observed one
    is_falling: NDArray[np.bool_]

    def errors(self, levels: Levels) -> Array:
        """The errors on these levels, which are not below its own."""
        more = np.subtract(levels, self.levels)[:, None]
        return np.asarray(self.upper / (1 - self.fall) * self.predicted_fall**more)

    def enough(self, free: Levels) -> Levels:
        """The levels that are predicted to reach the aim. Those up to `free` are taken first."""
        levels = self.levels
        while self.errors(levels).sum(axis=0).max() > AIM and max(levels) < HIGHEST_LEVEL:
            levels = _raised(levels, self.worst_direction(levels, free))
        return levels

    def worst_direction(self, levels: Levels, free: Levels) -> int:
        errors = self.errors(levels).max(axis=1)
        is_free = np.less(levels, free) & (errors > AIM / 8)
        return int(np.argmax(errors * is_free if is_free.any() else errors))

    def hopeful(self, usual_fall: float) -> "_Estimate":
        """The same, if only the changes count that are clear and no longer large, and if from here
        on they fall at least as theory says."""
        counts = (self.lower > 0) & (self.upper <= _ASYMPTOTIC)
        fall = np.minimum(self.predicted_fall, usual_fall)
        middle = np.where(counts, (self.lower + self.upper) / 2, 0)
        return replace(self, upper=middle, fall=fall, predicted_fall=fall)

    def first_to_predict(self) -> Levels:
        """The lowest levels on which the changes could be small enough for a prediction."""
        excess = np.maximum(self.lower.max(axis=1) / _ASYMPTOTIC, 1)
        more = np.ceil(np.log(excess) / -np.log(_FASTEST_FALL))
        return tuple(min(HIGHEST_LEVEL, int(level)) for level in self.levels + more)

    @property
    def can_predict(self) -> bool:
        """Whether every error is small already, or is seen to fall."""
        is_small = self.errors(self.levels) <= AIM / len(self.levels)
        return bool((is_small | (self.is_falling & (self.lower <= _ASYMPTOTIC))).all())


def search(trial: Trial, free: Levels, progress: Progress) -> Levels:
    """Levels that are fine enough. The job has the levels `free` in any case.

    Raises:
        InputError: If the paths do not stay finite, or if the pilot would pass its limit.
    """
    levels, earlier = trial.resolving(trial.start(), None), None
    while True:
        _require_affordable(trial, levels, free)
        try:
            estimate, reached = _measure(trial, levels, free, earlier, progress)
        except PathNotFinite as failure:
            levels, earlier = _raised(levels, 0), None
            if _work(trial, levels) > _USUAL_WORK:
                raise InputError(f"{failure} Finer lattices did not help.") from None
            continue
        enough = estimate.enough(free)
        resolving = trial.resolving(levels, reached)
        if resolving != levels:
            levels, earlier = resolving, None
            continue
        if enough == levels:
            return levels
        finer = _raised(levels, estimate.worst_direction(levels, levels))
        if estimate.can_predict and _may_predict(trial, finer, enough, free):
            trial.require_allowed(enough)
            return enough
        # What cannot end well is refused now, and not after the dearest measurements.
        _require_affordable(trial, estimate.first_to_predict(), free)
        if earlier:
            trial.require_allowed(estimate.hopeful(2**-trial.weak_order).enough(free))
        levels, earlier = finer, estimate


def _may_predict(trial: Trial, finer: Levels, enough: Levels, free: Levels) -> bool:
    """Whether to take the predicted levels, in place of a measurement on the `finer` ones.

    A prediction errs on the fine side. It is taken if it costs the job nothing, or if the next
    measurement is too dear.
    """
    return _is_within(enough, free) or _work(trial, finer) > _worthwhile(trial, enough)


def _worthwhile(trial: Trial, enough: Levels) -> float:
    """The work that a measurement may take. It is more where it could spare the job much work."""
    return max(_USUAL_WORK, min(_DEAR_WORK, trial.work(enough, _FEW_PATHS)))


def _measure(
    trial: Trial, levels: Levels, free: Levels, earlier: _Estimate | None, progress: Progress
) -> tuple[_Estimate, Array]:
    """Double the paths until more could not lower the levels. Also give values that u reached."""
    view, rng = trial.view(levels), np.random.Generator(np.random.SFC64(0))
    directions = [Changes(view) for _ in levels]
    work = _work(trial, levels, 1) - _work(trial, levels, 0)  # of one more path
    largest_batch = _in_groups(_BATCH_VALUES / view.weights.size)
    wanted = _in_groups(_FIRST_WORK / work)
    while True:
        while (missing := wanted - directions[0].count) > 0:
            coarse, *finer = trial.paths(levels, min(missing, largest_batch), rng, progress)
            with np.errstate(all="ignore"):
                for changes, fine in zip(directions, finer, strict=True):
                    changes.add(coarse, fine)
        with np.errstate(all="ignore"):
            bounds = [changes.bounds() for changes in directions]
        if not np.isfinite([each.upper for each in bounds]).all():
            raise PathNotFinite(f"The squares of u overflow by t={trial.horizon:.4g}.")
        estimate = _estimate(levels, bounds, 2**-trial.weak_order, earlier)
        most = min(_MOST_PATHS, _worthwhile(trial, estimate.enough(free)) / work)
        if _is_settled(estimate, free) or 2 * wanted > most:
            return estimate, coarse.now[:GROUPS]
        wanted *= 2


def _is_settled(estimate: _Estimate, free: Levels) -> bool:
    enough = estimate.enough(free)
    if enough == estimate.levels or (estimate.can_predict and _is_within(enough, free)):
        return True
    return bool(estimate.upper.max() <= _PRECISE * estimate.lower.max())


def _estimate(
    levels: Levels, bounds: Sequence[Bounds], usual_fall: float, earlier: _Estimate | None
) -> _Estimate:
    """Join a measurement with the one on the lattice before."""
    lower, upper = np.array([b.lower for b in bounds]), np.array([b.upper for b in bounds])
    if earlier is None:
        usual = np.full(upper.shape, usual_fall)
        return _Estimate(levels, lower, upper, usual, usual, np.zeros(upper.shape, bool))

    # A fall is observed where both changes are clear of the noise, and large enough to matter.
    is_observed = (lower > 0) & (earlier.lower > _MATTERS)
    with np.errstate(all="ignore"):
        observed = np.where(is_observed, (lower + upper) / (earlier.lower + earlier.upper), 0)
        at_most = np.nan_to_num(upper / earlier.lower, nan=1)
    # The other quantities are taken to fall no faster than the slowest one that is observed. If
    # none is, the earlier fall goes half of the way to that of theory.
    slowest = observed.max(axis=1, keepdims=True)
    slowest = np.where(slowest > 0, slowest, np.sqrt(earlier.fall * usual_fall))
    fall = np.maximum(np.where(is_observed, observed, slowest), usual_fall)

    # A finer lattice gets fewer paths. Unless they show a change, the earlier bound goes on.
    was_raised = np.greater(levels, earlier.levels)[:, None]
    expected = np.where(was_raised, fall, 1) * earlier.upper
    upper = np.where(lower > _MATTERS, upper, np.clip(expected, lower, upper))
    # Nor can a change vanish at once. If it seems to, two errors have cancelled.
    upper = np.maximum(upper, _FASTEST_FALL * earlier.lower)

    is_falling, fall = fall < _SLOWEST_FALL, np.minimum(fall, _SLOWEST_FALL)
    predicted_fall = np.clip(at_most, _FASTEST_FALL, fall)
    return _Estimate(
        levels,
        lower,
        upper,
        fall=np.where(was_raised, fall, earlier.fall),
        predicted_fall=np.where(was_raised, predicted_fall, earlier.predicted_fall),
        is_falling=np.where(was_raised, is_falling, earlier.is_falling),
    )


def _work(trial: Trial, levels: Levels, count: int = GROUPS) -> float:
    """The work of a measurement, by default with the fewest paths."""
    lattices = [levels, *(_raised(levels, direction) for direction in range(len(levels)))]
    return sum(trial.work(each, count) for each in lattices)


def _require_affordable(trial: Trial, levels: Levels, free: Levels) -> None:
    """The pilot may always measure on a lattice that is no finer than the job's own."""
    if (work := _work(trial, levels)) > MOST_WORK and not _is_within(levels, free):
        raise InputError(
            f"This equation needs so fine a lattice up to t={trial.horizon:.4g} that its error "
            f"cannot be measured. That would take {work:.2g} steps of a node or more, and the "
            f"limit is {MOST_WORK:.2g}. {trial.way_out}"
        )


def _raised(levels: Levels, direction: int) -> Levels:
    return tuple(level + (each == direction) for each, level in enumerate(levels))


def _is_within(levels: Levels, free: Levels) -> bool:
    return bool(np.less_equal(levels, free).all())


def _in_groups(count: float) -> int:
    """A number of paths, rounded down to whole groups, but at least one path for each group."""
    return GROUPS * max(1, math.floor(count / GROUPS))
