"""Whether the solver solves the declared equation.

Rough noise would hide a wrong term, so the solver gets a smooth forcing, or none. Its solutions are
extrapolated to the step 0, and compared with the true one. `smooth/limit.py` states that method,
and `smooth/verdict.py` holds its tolerances. This file puts the result into words and figures.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.results import Map, Measurement, Plot, Series
from roughwave.checks.study.diagnosis.cause import cause_of, without_limit
from roughwave.checks.study.diagnosis.slips import slips_of
from roughwave.checks.study.laboratory.lab import SINGLE_EPSILON, StudyLab
from roughwave.checks.study.laboratory.solvers import NotFinite
from roughwave.checks.study.problem.fingerprints import fingerprint_of_forced
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.results.errors import Errors
from roughwave.checks.study.results.figures import path_figures
from roughwave.checks.study.results.wording import percent
from roughwave.checks.study.smooth.limit import Limit
from roughwave.checks.study.smooth.refinement import limits_of
from roughwave.checks.study.smooth.truth import compared_steps

_SHOWN_RANGE_OF_ORDERS = 0.01  # local orders that differ by less are given as one number
_SHORTENED_TIME = 0.75  # of the final time: it tells a shorter time from one that is only rounded


@claim(
    "convergence.equation",
    brief="it solves the declared equation, to within {estimate}",
    source="Manufactured solutions",
    formula=r"dW=g\,dt\,dx:\quad u_{dx}\to u\quad\text{for smooth }g",
    in_paper=False,
)
@np.errstate(all="ignore")  # a wrong solver's numbers may overflow
def equation(lab: StudyLab) -> Finding:
    """With smooth forcing in place of the noise, the solver converges to the true solution."""
    if lab.study.settings.own_noise and not lab.can_be_silenced:
        raise NotApplicable("The solver's noise could not be switched off.")
    if not lab.main_problem.has_smooth_limit:
        raise NotApplicable(
            "The solver has Itô's compensator. Without noise that is a drift, which grows as the "
            "grid is refined. So right solvers of this kind have no smooth limit."
        )
    try:
        limits = limits_of(lab)
    except NotFinite as fault:
        raise SolverFault(f"{fault}{without_limit(lab)}") from None
    wrong = [limit for limit in limits if limit.verdict.is_wrong]
    if not (wrong or any(limit.truth.rows.any() for limit in limits)):
        raise NotApplicable("Without noise u stays 0, which shows no term. Give other data.")

    def explain(measured: Sequence[Measurement]) -> str:
        return f"{_describe_failure(wrong)} {cause_of(lab, limits)}"

    # The first comparison is the check's headline, so the widest bound comes first.
    widest_first = sorted(limits, key=lambda limit: -limit.verdict.bound)
    comparisons = [
        comparison
        for limit in widest_first
        for comparison in limit.verdict.comparisons(limit.problem.label)
    ]
    tracked = [limit for limit in limits if limit.problem.is_tracked]
    moving = _first_that_moves(tracked)
    answer = ""
    remarks = ""
    if not wrong:
        answer = _describe_order(moving)
        remarks = " ".join([_doubt_of_order(moving), *_shortened_times(lab), *slips_of(limits)])
    return Finding(
        comparisons,
        [_plot_of_errors(limits), *_pictures(_pictured(tracked, wrong))],
        explain,
        answer,
        fingerprint=fingerprint_of_forced([limit.problem for limit in tracked]),
        errors=_tracked_errors(tracked, tabled=moving),
        remarks=remarks.strip(),
    )


def _first_that_moves(limits: Sequence[Limit]) -> Limit:
    """Choose the limit whose order is reported: the first whose u moves by more than rounding."""
    for limit in limits:
        if limit.truth.rows.std() > limit.rounding.floor * limit.motion:
            return limit
    return limits[-1]


def _pictured(limits: Sequence[Limit], wrong: Sequence[Limit]) -> Limit:
    """Choose the limit that is pictured: the most wrong, or else the last that has a forcing."""
    if wrong:
        return max(wrong, key=lambda limit: limit.verdict.excess)
    forced = [limit for limit in limits if not limit.problem.is_noiseless]
    return forced[-1] if forced else limits[0]


def _tracked_errors(limits: Sequence[Limit], tabled: Limit) -> list[Errors]:
    """List the errors of each limit whose u is not 0. Only `tabled` gets a title, and a table."""
    found = []
    for limit in limits:
        if not limit.truth.rows.any():
            continue
        errors = limit.convergence
        if limit is tabled and limit.at_points.values.all():
            errors = replace(errors, title=f"{_title(limit)}: relative RMS error")
        found.append(errors)
    return found


def _describe_failure(wrong: Sequence[Limit]) -> str:
    for limit in wrong:
        if limit.verdict.diverges:
            error = percent(limit.at_points.at_last_clear)
            return f"The solver does not converge: the error grows on the finest grids, to {error}."
    verdict = wrong[0].verdict
    if verdict.excess <= verdict.floor:  # only the error at points shows the fault
        left = f"the error is still {percent(verdict.at_points.at_last_clear)} on fine grids"
    else:
        left = f"an error of {percent(verdict.error)} is left in the limit"
    return f"The solver converges to another equation's solution, or not at all: {left}."


def _title(limit: Limit) -> str:
    return limit.problem.label[0].upper() + limit.problem.label[1:]


def _plot_of_errors(limits: Sequence[Limit]) -> Plot:
    series = []
    for limit in limits:
        errors = limit.at_points.values
        if errors.all():  # an error of 0 has no place on a logarithmic axis
            refinements = [2.0**level for level in range(errors.size)]
            series.append(Series(limit.problem.label, refinements, errors.tolist()))
    return Plot("Smooth forcing", "refinement", "relative RMS error", series, True, True)


def _pictures(limit: Limit) -> list[Plot | Map]:
    """Picture the solver's u on the finest planned grid, beside the true one."""
    ladder = limit.ladder
    level = len(limit.planned_grids) - 1
    grid = ladder.grids[level]
    window = ladder.window(grid)
    u = limit.solutions[level][:, window]
    true = ladder.at(u, limit.truth.rows[-len(u) :])
    t = ladder.grids[0].t[compared_steps(ladder)]
    return path_figures(_title(limit), t, grid.x[window], u, true)


def _describe_order(limit: Limit) -> str:
    """Describe the measured order. Nothing is random, so its range between grids is given."""
    assert limit.problem.forcing
    how = "With smooth forcing" if limit.problem.forcing.g else "Without noise"
    sizes = _describe_errors(limit)
    if limit.order is None:
        if limit.epsilon == SINGLE_EPSILON:
            return f"{how} the rounding of single precision hides the order. {sizes}"
        return f"{how} the error is too small to show an order. {sizes}"

    errors = limit.convergence
    order = f"{limit.order:.2f}"
    low, high = sorted(each.value for each in errors.local_orders)
    if high - low > _SHOWN_RANGE_OF_ORDERS:
        order += f" (from {low:.2f} to {high:.2f})"
    if not _fits_the_finest_grid(errors):
        steps = errors.grids[errors.fitted][-1].nt
        precision = "single" if limit.epsilon == SINGLE_EPSILON else "double"
        order += f" up to {steps} steps; on finer grids the rounding of {precision} precision leads"
    return f"{how} the order is {order}. {sizes}"


def _describe_errors(limit: Limit) -> str:
    finest = limit.convergence.values[-1].value
    of_reference = rms(limit.truth.final_change) / limit.motion
    words = f"The relative error is {finest:.1e} on the finest grid"
    if of_reference:
        return f"{words}, and about {of_reference:.1e} for the reference."
    return f"{words}."


def _doubt_of_order(limit: Limit) -> str:
    """Say if the order is not yet asymptotic. Give "" if it is, or if rounding ends it early."""
    if limit.order is None or not _fits_the_finest_grid(limit.convergence):
        return ""
    return limit.convergence.not_asymptotic(math.inf)


def _fits_the_finest_grid(errors: Errors) -> bool:
    return errors.grids[errors.fitted][-1] == errors.grids[-1]


def _shortened_times(lab: StudyLab) -> list[str]:
    """Give a remark for each problem whose equation was not tested up to its final time."""
    return [
        f"The equation was tested up to t = {problem.noiseless.ladder.time:.4g}. Later, these "
        "grids are too coarse for a right scheme to settle; a wrong term shows at any time."
        for problem in lab.problems
        if problem.variants
        and problem.noiseless.ladder.time < _SHORTENED_TIME * problem.ladder.time
    ]
