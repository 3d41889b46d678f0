"""The cause for a solver that has another equation.

The residual of its rows shows the wrong terms, and its first rows show wrong data. A term that is
far too large lets u overflow, or hides the others. So the reading is repeated with ever shorter
steps and weaker inputs, until it gives a sharp answer. The ends are read off smooth solutions.

If nothing explains the error, the message says only where it was seen.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from roughwave.checks.engine.faults import Hung, SolverFault
from roughwave.checks.study.diagnosis.explanation import Cause, Fault
from roughwave.checks.study.diagnosis.selection import best_reading
from roughwave.checks.study.diagnosis.written import equations_of, other_length, other_step
from roughwave.checks.study.diagnosis.wrong_data import data_faults
from roughwave.checks.study.diagnosis.wrong_ends import other_ends
from roughwave.checks.study.diagnosis.wrong_terms import faults_of
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.reading import setup_for
from roughwave.checks.study.residual.setup import Setup
from roughwave.checks.study.residual.terms import AMPLITUDE
from roughwave.checks.study.residual.verdict import Verdict
from roughwave.checks.study.results.wording import percent
from roughwave.checks.study.smooth.limit import Limit

_SHORTENINGS = (8, 64, 512)  # how many times shorter the dt of each brief setup is
_MOST_STEPS_FOR_FINER_GRIDS = 2e5  # of the solver. They limit the time of a diagnosis

_NEARLY_ALL = 0.9  # of the error's mean square
_NEAR_A_WALL = 0.1  # of the domain


def without_limit(lab: StudyLab, problem: Problem | None = None) -> str:
    """Name a cause for a solver that stops a check before it has a limit.

    The cause is read on that problem, or else on the study's first.

    The words follow another sentence, so they start with a space. Without a cause they are "".
    """
    if lab.study.settings.own_noise and not lab.can_be_silenced:
        return ""
    cause = residual_cause(lab, setup_for(lab, problem or lab.problems[0]))
    return f" {cause}" if cause else ""


def cause_of(lab: StudyLab, limits: Sequence[Limit]) -> Cause:
    """Give the cause for limits of which at least one is wrong."""
    wrong = [limit for limit in limits if limit.verdict.is_wrong]
    if any(map(_never_moves, wrong)):
        stands_still = Cause("Without noise, u never leaves u0.")
    else:
        stands_still = None
    problem = _parent(lab, wrong[0].problem)
    cause = residual_cause(lab, setup_for(lab, problem))
    if cause and len(lab.problems) > 1:
        cause = replace(cause, words=f"{cause.words} That was read in the case: {problem.label}.")

    faults = cause.faults if cause else ()
    if all(fault.is_mild for fault in faults) and not any(each.verdict.diverges for each in wrong):
        with np.errstate(all="ignore"):
            ends = other_ends(limits)
        if ends and cause:
            return replace(cause, words=f"{ends} {cause.words}", moves_ends=True)
        if ends:
            return Cause(ends, moves_ends=True)
    return cause or stands_still or _unexplained(limits, wrong)


def why_the_rows_are_wrong(lab: StudyLab, verdict: Verdict) -> str:
    """Explain a failure of the residual, or give "". All its views say the same."""
    setups = dict.fromkeys([verdict.readings[0].setup, verdict.reading.setup])
    for setup in setups:
        cause = residual_cause(lab, setup)
        if cause:
            return f"The solver's own paths are those of another problem. {cause}"
    if not verdict.is_wrong:
        return ""
    worst = max(verdict.parts, key=lambda part: part.fault)
    if worst.from_the_ratio > worst.lasting:
        seen = f"With half the dt and the same dx, it is off by {percent(worst.other_ratio.size)}."
    else:
        seen = f"It is off by {percent(worst.fine.size)}, and that does not fall with the step."
    return (
        "The solver's own paths do not obey the declared equation, and no set of terms explains "
        f"them. The largest change that a fit shows is in {worst.part.label}. {seen}"
    )


def _parent(lab: StudyLab, smooth: Problem) -> Problem:
    """Give the problem with noise of which that one is a variant, or else that one itself."""
    for problem in lab.problems:
        if smooth in problem.smooth_problems:
            return problem
    return smooth


def residual_cause(lab: StudyLab, setup: Setup) -> Cause | None:
    """Name the wrong terms and data, from that setup or from others. None if none shows any."""
    return lab.sampler.remembered(("cause", setup), lambda: _sharpest_cause(lab, setup))


def _sharpest_cause(lab: StudyLab, first: Setup) -> Cause | None:
    found = []
    has_been_read = False
    for setup in _setups_from(first):
        try:
            with np.errstate(all="ignore"):  # a wrong solver's numbers may overflow
                cause = _cause_on(lab, setup)
        except Hung:
            raise
        except SolverFault as fault:
            fault.discard()
            continue
        # In a brief setup u hardly moves, so any function of x would pass for one of u.
        is_brief = setup.test_grid != first.test_grid
        is_doubtful = has_been_read and is_brief and cause is not None and cause.has_a_curve
        has_been_read = True
        if cause is None or is_doubtful:
            continue
        if cause.is_sharp:
            return cause
        found.append(cause)
    # The best cause gives each term's number. The next best names terms, and the worst rivals.
    return max(found, key=_terms_with_numbers, default=None)


def _terms_with_numbers(cause: Cause) -> tuple[bool, bool]:
    return bool(cause.faults), all(fault.value is not None for fault in cause.faults)


def _setups_from(first: Setup) -> Iterator[Setup]:
    yield first
    for shortening in _SHORTENINGS:
        yield first.brief(shortening)
    finer = first.finer()
    if finer.solver_steps <= _MOST_STEPS_FOR_FINER_GRIDS:
        yield finer


def _cause_on(lab: StudyLab, setup: Setup) -> Cause | None:
    reading, explanations = best_reading(lab, setup)
    rivals = [faults_of(reading, explanation) for explanation in explanations]
    if not rivals:
        return None
    told_apart = {tuple(fault.name for fault in faults): faults for faults in rivals}
    if len(told_apart) > 1:
        options = [_sentences(faults) for faults in told_apart.values()]
        if not all(options):  # one explanation has no fault at all
            return None
        return Cause(f"The rows of u do not tell these causes apart. {' Or: '.join(options)}")

    faults = rivals[0]
    # Beside a gross term, another may be needed for the fit and yet be too uncertain to be named.
    hides_a_term = len(faults) < len(explanations[0].choice) and any(each.grows for each in faults)
    # A gross term changes the first steps too, so the data cannot be read beside it.
    if explanations[0].is_mild and all(fault.is_mild for fault in faults):
        faults += data_faults(lab, setup)
    if not faults:
        return None
    problem = setup.problem
    length, step = other_length(problem, faults), other_step(problem, faults)
    slips = " Or: ".join(slip for slip in (length, step) if slip)
    words = f"{_sentences(faults)} {slips}".rstrip()
    moves_ends = bool(length) and not step
    is_sharp = all(fault.is_sharp for fault in faults) and not hides_a_term
    equations = equations_of(problem, faults, unread=() if setup.gain else [AMPLITUDE])
    return Cause(words, tuple(faults), moves_ends, equations, is_sharp)


def _sentences(faults: Sequence[Fault]) -> str:
    return " ".join(fault.words for fault in faults)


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
