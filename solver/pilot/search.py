"""Find a lattice on which the law of u is right up to one time, by doubling.

The search starts on a coarse lattice, where many paths are cheap. It measures the changes to the
next finer lattices (`changes.py`), estimates the error from those (`estimate.py`), and moves on to
a finer lattice until that error is under the aim. Where that gets dear, it predicts the rest.

The pilot has its own fixed seed. So its result depends on the job alone.
"""

import math
from functools import reduce

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, PathNotFinite
from roughwave.solver.pilot.changes import GROUPS, Bounds, Changes
from roughwave.solver.pilot.estimate import ErrorEstimate, estimate_of
from roughwave.solver.pilot.trial import Levels, Trial, is_within, raised
from roughwave.solver.progress import Progress

# The work of a measurement. These numbers limit the pilot's time, and are choices.
_FIRST_WORK = 5e5  # of its first batch
_USUAL_WORK = 3e7  # up to which paths are added
_DEAR_WORK = 3e8  # the same, where that could spare the job more. It shrinks as work is spent
_MOST_WORK = 1.5e9  # with the fewest paths. Beyond it the job is refused
_SPARED_PATHS = 2  # of the predicted job, with whose work that of a measurement is compared

_MOST_PATHS = 1 << 15
_BATCH_VALUES = 1 << 21  # of one lattice's snapshots in a batch: it bounds the memory
_PRECISE = 1.25  # an upper bound that is this near to the lower one gains nothing from more paths


def search(trial: Trial, free: Levels, progress: Progress) -> Levels:
    """Find levels that are fine enough. The job has the levels `free` in any case.

    Raises:
        InputError: If the paths do not stay finite, or if the job or the pilot would pass a limit.
    """
    return _Search(trial, free, progress).run()


class _Search:
    def __init__(self, trial: Trial, free: Levels, progress: Progress) -> None:
        self._trial, self._free, self._progress = trial, free, progress
        self._usual_fall = 2**-trial.weak_order
        self._spent = 0.0  # the work of the finished measurements

    def run(self) -> Levels:
        trial, earlier = self._trial, None
        levels = trial.resolving(trial.start(), None)
        while True:
            self._require_affordable(levels)
            try:
                estimate, reached = self._measure(levels, earlier)
            except PathNotFinite as failure:
                levels, earlier = self._after_failure(levels, failure), None
                continue
            if (resolving := trial.resolving(levels, reached)) != levels:
                levels, earlier = resolving, None  # u has shown a rate that its data did not
                continue

            enough = estimate.enough(self._free)
            if enough == levels:
                return levels
            if self._takes_the_prediction(estimate, enough):
                trial.require_allowed(enough)
                return enough
            # What cannot end well is refused now, and not after the dearest measurements.
            self._require_affordable(estimate.first_to_predict())
            if earlier:
                trial.require_allowed(estimate.hopeful(self._usual_fall).enough(self._free))
            levels, earlier = estimate.next_levels, estimate

    def _after_failure(self, levels: Levels, failure: PathNotFinite) -> Levels:
        """A path may overflow only because the step is too long. Halve it while that is cheap."""
        shorter_steps = raised(levels, 0)
        if self._work(shorter_steps) > _USUAL_WORK:
            raise InputError(
                f"{failure} That is on the finest lattice that was tried. It does not show whether "
                "the solution is infinite too, or only needs far shorter steps."
            ) from None
        return shorter_steps

    def _takes_the_prediction(self, estimate: ErrorEstimate, enough: Levels) -> bool:
        """A prediction errs on the fine side. It is taken if it costs the job nothing, or if the
        next measurement is too dear."""
        if not estimate.can_predict:
            return False
        is_too_dear = self._work(estimate.next_levels) > self._worthwhile(enough)
        return is_within(enough, self._free) or is_too_dear

    def _worthwhile(self, enough: Levels) -> float:
        """Give the work that a measurement may take, if the job is predicted to need `enough`."""
        at_stake = self._trial.work(enough, _SPARED_PATHS)
        return max(_USUAL_WORK, min(_DEAR_WORK - self._spent / 2, at_stake))

    def _measure(
        self, levels: Levels, earlier: ErrorEstimate | None
    ) -> tuple[ErrorEstimate, Array]:
        """Double the paths until more could not lower the levels. Also give some of the paths."""
        views, rng = self._trial.views(levels), np.random.Generator(np.random.SFC64(0))
        directions = [[Changes(view) for view in views] for _ in levels]
        of_one_path = self._work(levels, 1) - self._work(levels, 0)
        largest_batch = _in_groups(_BATCH_VALUES / views[0].weights.size)
        wanted = _in_groups(_FIRST_WORK / of_one_path)
        while True:
            while (missing := wanted - directions[0][0].count) > 0:
                count = min(missing, largest_batch)
                coarse, *finer = self._trial.paths(levels, count, rng, self._progress)
                for in_views, fine in zip(directions, finer, strict=True):
                    for changes in in_views:
                        changes.add(coarse, fine)
            bounds = [
                reduce(Bounds.unless_exceeded_by, map(Changes.bounds, in_views))
                for in_views in directions
            ]
            if not np.isfinite([each.upper for each in bounds]).all():
                raise PathNotFinite(f"The squares of u overflow by t={self._trial.horizon:.4g}.")

            estimate = estimate_of(levels, bounds, self._usual_fall, earlier)
            enough = estimate.enough(self._free)
            most = min(_MOST_PATHS, self._worthwhile(enough) / of_one_path)
            if self._is_settled(estimate, enough) or 2 * wanted > most:
                self._spent += self._work(levels, wanted)
                return estimate, coarse.now[:GROUPS]
            wanted *= 2

    def _is_settled(self, estimate: ErrorEstimate, enough: Levels) -> bool:
        """Whether more paths would not change what the search does next."""
        if enough == estimate.levels or (estimate.can_predict and is_within(enough, self._free)):
            return True
        return bool(estimate.upper.max() <= _PRECISE * estimate.lower.max())

    def _work(self, levels: Levels, count: int = GROUPS) -> float:
        """Give the work of a measurement, by default with the fewest paths."""
        lattices = [levels, *(raised(levels, direction) for direction in range(len(levels)))]
        return sum(self._trial.work(each, count) for each in lattices)

    def _require_affordable(self, levels: Levels) -> None:
        """The pilot may always measure on its first lattice, and on the job's own."""
        always = tuple(map(max, self._free, self._trial.start()))
        if (work := self._work(levels)) > _MOST_WORK and not is_within(levels, always):
            raise InputError(
                f"This equation needs so fine a lattice up to t={self._trial.horizon:.4g} that its "
                f"error cannot be measured. That would take {work:.2g} steps of a node or more, "
                f"and the limit is {_MOST_WORK:.2g}. {self._trial.way_out}"
            )


def _in_groups(count: float) -> int:
    """Round a number of paths down to whole groups, but keep at least one path for each group."""
    return GROUPS * max(1, math.floor(count / GROUPS))
