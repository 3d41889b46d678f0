"""One cause for a solver that has another equation.

The first of these that explains the error is named:

1. a term with a power of a step in it, or a missing term (`powers.py`);
2. a u that never moves;
3. a wrong constant, or other ends, fitted to all the limits at once (`constants.py`);
4. any other factor that single grids show, if the study has only one problem.

If none does, the message says only where the error was seen.
"""

from collections.abc import Sequence

import numpy as np
from numpy.linalg import norm

from roughwave.checks.study.diagnosis.constants import constant_causes
from roughwave.checks.study.diagnosis.explanation import Cause
from roughwave.checks.study.diagnosis.powers import power_cause
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.smooth.limit import Limit

_NEARLY_ALL = 0.9  # of the error's mean square
_NEAR_A_WALL = 0.1  # of the domain


def without_limit(lab: StudyLab) -> str:
    """Name a cause for a solver that stops a check before it has a limit.

    The words follow another sentence, so they start with a space. Without a cause they are "".
    """
    if lab.study.settings.own_noise and not lab.can_be_silenced:
        return ""
    first = lab.problems[0]
    cause = power_cause(lab, first.noiseless if first.variants else first)
    return f" {cause.words}" if cause else ""


def cause_of(lab: StudyLab, limits: Sequence[Limit]) -> Cause:
    """Give the cause for limits of which at least one is wrong."""
    # Two checks ask for it, and a fit takes a second.
    return lab.sampler.remembered(("cause", lab.hurst), lambda: _cause(lab, limits))


@np.errstate(all="ignore")  # a wrong solver's numbers may overflow
def _cause(lab: StudyLab, limits: Sequence[Limit]) -> Cause:
    wrong = [limit for limit in limits if limit.verdict.is_wrong]
    on_single_grids = power_cause(lab, wrong[0].problem)
    if on_single_grids and on_single_grids.factor == "power":
        return on_single_grids
    if any(map(_never_moves, wrong)):
        return Cause("Without noise, u never leaves u0.")
    if not any(limit.verdict.diverges for limit in wrong):
        in_the_limit = constant_causes(limits)
        if in_the_limit:
            return _best_with_rival(in_the_limit)
    if on_single_grids and len(lab.problems) == 1:  # that fit has seen only one problem
        return on_single_grids
    return _unexplained(limits, wrong)


def _best_with_rival(causes: Sequence[Cause]) -> Cause:
    """Name the first cause, and the next one that has other words if there is one."""
    best = causes[0]
    words = best.words
    rivals = [cause.words for cause in causes if cause.words != best.words]
    if rivals:
        words += f" This would explain the error as well: {rivals[0]}"
    return Cause(words, best.moves_ends)


def _unexplained(limits: Sequence[Limit], wrong: Sequence[Limit]) -> Cause:
    sentences = ["No single wrong term explains the error."]
    where = _where(wrong[0])
    if where:
        sentences.append(where)
    if len(wrong) <= len(limits) / 2:
        labels = "; ".join(limit.problem.label for limit in wrong)
        sentences.append(f"Only these cases show it: {labels}.")
    return Cause(" ".join(sentences))


def _never_moves(limit: Limit) -> bool:
    """Say whether the problem has no forcing, and the solver's u stays at u0 between the walls."""
    if not limit.problem.is_noiseless:
        return False
    u0 = limit.problem.pde.u0(limit.ladder.grids[-1].x)
    moved = np.abs(limit.solutions[-1] - u0)[:, 1:-1].max()
    return bool(moved <= limit.rounding.floor * limit.motion)


def _where(limit: Limit) -> str:
    """Say if nearly all of the error is in one mode, or at one end. Give "" if it is in neither."""
    if not limit.ladder.boundary:
        return ""
    return _in_one_mode(limit) or _at_one_end(limit)


def _in_one_mode(limit: Limit) -> str:
    squares = norm(np.hstack([band.error for band in limit.bands]), axis=0) ** 2
    is_certain = limit.verdict.error > limit.verdict.uncertainty
    if not (is_certain and squares.max() > _NEARLY_ALL * squares.sum()):
        return ""
    k = limit.ladder.wavenumbers(squares.size)[np.argmax(squares)]
    mode = f"the mode of wavenumber {k:.3g}" if k else "the constant mode"
    return f"Nearly all of it is in {mode}."


def _at_one_end(limit: Limit) -> str:
    squares = limit.error_on(limit.ladder.grids[-1]) ** 2
    near = round(_NEAR_A_WALL * squares.size)
    for side, part in (("left", squares[:near]), ("right", squares[-near:])):
        if part.sum() > _NEARLY_ALL * squares.sum():
            return f"Nearly all of it sits at the {side} end."
    return ""
