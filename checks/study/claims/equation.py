"""Whether the solver solves this equation. Rough noise would hide a wrong term."""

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
from roughwave.checks.study.laboratory.lab import SINGLE, StudyLab
from roughwave.checks.study.laboratory.solvers import NotFinite
from roughwave.checks.study.problem.fingerprints import fingerprint_of_forced
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.results.figures import path_figures
from roughwave.checks.study.results.wording import percent
from roughwave.checks.study.smooth.extrapolation import Limit, limits_of
from roughwave.checks.study.smooth.truth import compared_steps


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
    try:
        limits = limits_of(lab)
    except NotFinite as fault:
        raise SolverFault(f"{fault}{without_limit(lab)}") from None
    wrong = [limit for limit in limits if limit.is_wrong]
    if not (wrong or any(limit.truth.rows.any() for limit in limits)):
        raise NotApplicable("Without noise u stays 0, which shows no term. Give other data.")

    def explain(measured: Sequence[Measurement]) -> str:
        return f"{_seen(wrong)} {cause_of(lab, limits).words}"

    moving = next((x for x in limits if x.truth.rows.std() > x.floor * x.size), limits[-1])
    main = next((x for x in reversed(limits) if not x.problem.is_noiseless), limits[0])
    series = [
        Series(
            limit.problem.label, [2.0**k for k in range(limit.errors.size)], limit.errors.tolist()
        )
        for limit in limits
        if limit.errors.all()
    ]
    figures: list[Plot | Map] = [
        Plot("Smooth forcing", "refinement", "relative RMS error", series, True, True),
        *_pictures(max(wrong, key=lambda limit: limit.excess, default=main)),
    ]
    title = f"{_title(moving)}: relative RMS error" * bool(moving.errors.all())
    errors = [
        replace(limit.convergence, title=title * (limit is moving))
        for limit in limits
        if limit.truth.rows.any()
    ]
    comparisons = [
        each for limit in sorted(limits, key=lambda x: -x.bound) for each in limit.comparisons()
    ]
    answer, doubt = _order(moving) if not wrong else ("", "")
    return Finding(
        comparisons,
        figures,
        explain,
        answer,
        fingerprint=fingerprint_of_forced([limit.problem for limit in limits]),
        errors=errors,
        remarks="" if wrong else " ".join([doubt, *_horizon(lab), *slips_of(limits)]).strip(),
    )


def _seen(wrong: Sequence[Limit]) -> str:
    if growing := [limit for limit in wrong if limit.diverges]:
        error = percent(growing[0].errors[growing[0].last_clear])
        return f"The solver does not converge: the error grows on the finest grids, to {error}."
    left = f"an error of {percent(wrong[0].error)} is left in the limit"
    if wrong[0].excess <= wrong[0].floor:
        left = f"the error is still {percent(wrong[0].errors[wrong[0].last_clear])} on fine grids"
    return f"The solver converges to another equation's solution, or not at all: {left}."


def _title(limit: Limit) -> str:
    return limit.problem.label[0].upper() + limit.problem.label[1:]


def _pictures(limit: Limit) -> list[Plot | Map]:
    ladder, grid = limit.ladder, limit.grids[-1]
    u, x = (a[..., ladder.window(grid)] for a in (limit.solutions[len(limit.grids) - 1], grid.x))
    t = ladder.grids[0].t[compared_steps(ladder)]
    return path_figures(_title(limit), t, x, u, ladder.at(u, limit.truth.rows[-len(u) :]))


def _order(limit: Limit) -> tuple[str, str]:
    """And any doubt of it. Nothing is random, so its interval is its range between grids."""
    assert limit.problem.forcing
    how = "With smooth forcing" if limit.problem.forcing.g else "Without noise"
    errors, own = limit.convergence, rms(limit.truth.change) / limit.size
    sizes = f"The relative error is {errors.values[-1].value:.1e} on the finest grid"
    sizes += f", and about {own:.1e} for the reference." if own else "."
    if limit.order is None:
        if limit.epsilon == SINGLE:
            return f"{how} the rounding of single precision hides the order. {sizes}", ""
        return f"{how} the error is too small to show an order. {sizes}", ""
    low, high = sorted(each.value for each in errors.local_orders)
    spread = f" (from {low:.2f} to {high:.2f})" * (high - low > 0.01)
    if (last := errors.grids[errors.fitted][-1]) != errors.grids[-1]:
        precision = "single" if limit.epsilon == SINGLE else "double"
        spread += (
            f" up to {last.nt} steps; on finer grids the rounding of {precision} precision leads"
        )
    doubt = errors.not_asymptotic(math.inf) * (last == errors.grids[-1])
    return f"{how} the order is {limit.order:.2f}{spread}. {sizes}", doubt


def _horizon(lab: StudyLab) -> list[str]:
    return [
        f"The equation was tested up to t = {problem.noiseless.ladder.time:.4g}. Later, these "
        "grids are too coarse for a right scheme to settle; a wrong term shows at any time."
        for problem in lab.problems
        # The factor tells a shorter time from one that is only rounded otherwise.
        if problem.variants and problem.noiseless.ladder.time < 0.75 * problem.ladder.time
    ]
