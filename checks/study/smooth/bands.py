"""The error in the limit, for each octave of modes that the grids resolve.

A high mode needs finer grids than a low one before it can be extrapolated. So each octave, or
band, is treated alone:

1. Choose four grids in a row. They give the band's limit and its uncertainty.
2. The lowest band counts for a failure and for a pass. So does any that all right schemes resolve.
3. Any other counts only where this solver converges regularly in it, and only for a failure.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.linalg import norm

from roughwave.checks.study.smooth.extrapolation import GRIDS_FOR_A_LIMIT, changes, extrapolated
from roughwave.checks.study.smooth.rounding import change_with_rounding
from roughwave.checks.study.smooth.truth import COMPARED_MODES
from roughwave.solver.arrays import Array

_OCTAVES = [slice(*ends) for ends in pairwise([0, 2, 4, 8, 16, 32, COMPARED_MODES])]
_POINTS_PER_MODE = 2  # that a grid needs at least. Its highest mode then has four in a wave
_RESOLVED_ATTENUATION = 1  # up to this exponent, every right scheme resolves a mode
_REGULAR_RATIO = 0.6  # of a change between two grids is left by the next. Order 1 leaves 0.5


@dataclass(frozen=True)
class ComparedModes:
    """The low modes of the solver's u and of the true one, as shares of u's motion."""

    on_grids: Array  # the solver's, as [grid, time, mode], from the coarsest grid to the finest
    true: Array  # [time, mode]
    true_change: Array  # between the reference's own two extrapolations, as [time, mode]
    points: Sequence[int]  # of each grid, at which u is judged
    attenuation: Array  # of each mode by the worst right schemes, on the finest planned grid


@dataclass(frozen=True)
class Band:
    """The solver's limit in one octave of modes."""

    modes: slice
    error: Array  # the limit less the true solution, as [time, mode]
    uncertainty: float  # of the norm of that error
    bound: float  # on that norm, for a pass. It is 0 if the band does not count for one


def bands_of(modes: ComparedModes, safety_factor: float, is_single_precision: bool) -> list[Band]:
    """Extrapolate each octave, and keep those in which the limit means something."""
    limits = extrapolated(modes.on_grids)
    bands = []
    for octave in _OCTAVES:
        candidates = first_grids(modes.points, octave, is_single_precision)
        if not candidates:
            break
        first, change = least_uncertain(changes(limits[..., octave]), candidates)
        error = (limits[first + 1] - modes.true)[:, octave]
        uncertainty = float(safety_factor * (change + norm(modes.true_change[:, octave])))
        grid_changes = changes(modes.on_grids[..., octave])

        if octave.start == 0 or modes.attenuation[octave.stop - 1] <= _RESOLVED_ATTENUATION:
            # Extrapolation enlarges a ragged error, so the finest grid may bound it better. Its
            # last change covers its own error from the order 1 up.
            from_limit = norm(error) + uncertainty
            from_finest = norm((modes.on_grids[-1] - modes.true)[:, octave]) + grid_changes[-1]
            bands.append(Band(octave, error, uncertainty, float(min(from_limit, from_finest))))
        elif _converges_regularly(grid_changes, first):
            bands.append(Band(octave, error, uncertainty, bound=0.0))
    return bands


def first_grids(points: Sequence[int], octave: slice, is_single_precision: bool) -> list[int]:
    """List the grids that may be the coarsest of the four which give an octave's limit.

    Only rounding is a reason not to take the four finest. The lowest octave is always judged, but
    any other needs enough points on all four grids.
    """
    last = len(points) - GRIDS_FOR_A_LIMIT
    candidates = list(range(last + 1)) if is_single_precision else [last]
    if octave.start == 0:
        return candidates
    return [first for first in candidates if points[first] >= _POINTS_PER_MODE * octave.stop]


def least_uncertain(limit_changes: Array, candidates: Sequence[int]) -> tuple[int, float]:
    """Give the candidate whose two extrapolations differ least, and that difference.

    limit_changes[k] belongs to the four grids from k on.
    """
    found = {first: change_with_rounding(limit_changes, first) for first in candidates}
    best = min(found, key=lambda first: found[first])
    return best, found[best]


def _converges_regularly(grid_changes: Array, first: int) -> bool:
    """Say whether the three changes between the four grids from `first` on fall fast enough."""
    earlier = grid_changes[first : first + 2]
    later = grid_changes[first + 1 : first + 3]
    return bool(np.all(later <= _REGULAR_RATIO * earlier))
