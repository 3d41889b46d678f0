"""One cause for a solver that has another equation: from a fit, or else only what was seen."""

from collections.abc import Sequence

import numpy as np
from numpy.linalg import norm

from roughwave.checks.study.diagnosis.constants import constant_causes
from roughwave.checks.study.diagnosis.explanation import Cause
from roughwave.checks.study.diagnosis.powers import power_cause
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.smooth.extrapolation import Limit

_NEARLY_ALL = 0.9  # of the error's mean square
_NEAR_A_WALL = 0.1  # of the domain


def without_limit(lab: StudyLab) -> str:
    """For a solver that stops a check before it has a limit. It has a space before it, or is ""."""
    if lab.study.settings.own_noise and not lab.can_be_silenced:
        return ""
    first = lab.problems[0]
    cause = power_cause(lab, first.noiseless if first.variants else first)
    return f" {cause.words}" if cause else ""


def cause_of(lab: StudyLab, limits: Sequence[Limit]) -> Cause:
    """Two checks ask for it, and a fit takes a second."""
    return lab.sampler.remembered(("cause", lab.hurst), lambda: _cause(lab, limits))


@np.errstate(all="ignore")
def _cause(lab: StudyLab, limits: Sequence[Limit]) -> Cause:
    wrong = [limit for limit in limits if limit.is_wrong]
    power = power_cause(lab, wrong[0].problem)
    if power and power.factor == "power":
        return power
    if any(map(_never_moves, wrong)):
        return Cause("Without noise, u never leaves u0.")
    if causes := [] if any(limit.diverges for limit in wrong) else constant_causes(limits):
        best, *others = dict.fromkeys(cause.words for cause in causes)
        also = "".join(f" This would explain the error as well: {other}" for other in others[:1])
        return Cause(best + also, causes[0].moves_ends)
    if power and len(lab.problems) == 1:  # it has seen only one problem
        return power
    seen = ["No single wrong term explains the error.", _where(wrong[0])]
    if len(wrong) <= len(limits) / 2:
        seen.append(f"Only these cases show it: {'; '.join(x.problem.label for x in wrong)}.")
    return Cause(" ".join(filter(None, seen)))


def _never_moves(limit: Limit) -> bool:
    grid, problem = limit.ladder.grids[-1], limit.problem
    u0 = problem.pde.u0(grid.x)
    return problem.is_noiseless and bool(
        np.abs(limit.solutions[-1] - u0)[:, 1:-1].max() <= limit.floor * limit.size
    )


def _where(limit: Limit) -> str:
    ladder, grid = limit.ladder, limit.ladder.grids[-1]
    squares = norm(np.hstack([band.error for band in limit.bands]), axis=0) ** 2
    if limit.error > limit.uncertainty and squares.max() > _NEARLY_ALL * squares.sum():
        k = ladder.wavenumbers(squares.size)[np.argmax(squares)]
        mode = f"the mode of wavenumber {k:.3g}" if k else "the constant mode"
        return f"Nearly all of it is in {mode}." * bool(ladder.boundary)
    squares = limit.error_on(grid) ** 2
    near = round(_NEAR_A_WALL * squares.size)
    for side, part in (("left", squares[:near]), ("right", squares[-near:])):
        if ladder.boundary and part.sum() > _NEARLY_ALL * squares.sum():
            return f"Nearly all of it sits at the {side} end."
    return ""
