"""The orders that papers print: in time alone, and in space alone.

One step is refined, and the other is small and fixed. The order is fitted to the three finest grids
whose error does not come from the other step. Papers often take their own finest run for the
solution, so the order of the distance to that run is given too.
"""

from dataclasses import replace

from roughwave.checks.engine.findings import Finding, NotApplicable, Undecided
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.paths.orders import paths_of
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.errors import with_interval

_NOTABLE_GAP = 0.03  # between the two orders. A larger one gets a remark, and affects no verdict


def unmeasured(lab: StudyLab, why: str) -> Exception:
    """What to raise if an order cannot be measured. That is no fault, but it misses --order."""
    if lab.study.settings.order:
        return Undecided(why)
    return NotApplicable(why)


def order_in_one_step(lab: StudyLab, problem: Problem, name: str, other: str) -> Finding:
    """Judge the order in "time" or in "space". `other` is the step that is not refined."""
    assert problem.one_step
    paths = paths_of(lab, problem)
    if problem.is_multiplicative:
        paths.require_a_true_path()
    count = len(problem.one_step.strides)
    usable = paths.usable_grids
    fitted = paths.fitted()
    if fitted is None:
        raise unmeasured(
            lab,
            f"The order in {problem.one_step.refined} is hidden by the error in {other}: only "
            f"{usable} of the {count} grids have an error that stays the same when {other} is "
            "doubled. That is no fault. Use --refine both.",
        )
    squares = paths.squares
    title = f"Refined in {name}: relative RMS"
    errors = paths.errors("against the exact solution", squares.final, f"{title} error")
    errors = replace(errors, fitted=fitted)
    title += " distance to its own finest run"
    own = paths.errors("against its own finest run", squares.to_finest, title)
    own = replace(own, fitted=slice(None), quantity="finest")
    answer = (
        f"The order in {name} is {with_interval(errors.order)} (95%) against the exact solution, "
        f"and {with_interval(own.order)} against the solver's own finest run."
    )
    gap = own.order - errors.order
    if abs(gap.value) > max(_NOTABLE_GAP, 2 * gap.error):
        answer += " The two differ, because the finest run is itself far from the solution."
    if usable < count:
        answer += f" On the finest {count - usable} of the grids the error in {other} hides it."
    finding = Finding(
        paths.comparisons(errors, f"order in {name}", lab.study.settings.order),
        [*paths.plots("Error against step", errors, own), *paths.pictures()],
        paths.why_slow,
        answer + paths.details(errors),
        paths.is_imprecise(errors),
        paths.fingerprint,
        errors=[errors, own],
        remarks=paths.why_not_asymptotic(errors),
    )
    return paths.with_weak(finding)
