"""The orders that papers print: in time alone, and in space alone."""

import math
from dataclasses import replace

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable, Undecided
from roughwave.checks.study.errors import FITTED, with_interval
from roughwave.checks.study.lab import StudyLab, on_each_problem
from roughwave.checks.study.paths import SCALING, paths_of
from roughwave.checks.study.problem import Problem
from roughwave.checks.study.solvers import NotFinite

FLOOR = 0.04  # an error's order in the other step. What that adds to the fitted order is under half
PRECISION = 0.008  # so that an order is within 0.03 of its mean
EXPLODED = 1e3  # times the size of u
DIFFERENT = 0.03


@claim(
    "convergence.time",
    brief="it converges as dt alone is refined",
    source=SCALING,
    formula=r"dx\to0:\quad\|u_{dt}(T,x)-u(T,x)\|_{L^2}\approx C\,dt^{\,p},\quad p>0",
    in_paper=False,
    needs=lambda study: "" if study.settings.refined == "time" else "--refine time",
    rests_on="convergence.equation",
)
@on_each_problem
def time(lab: StudyLab, problem: Problem) -> Finding:
    """On a fine grid in space, the error at a point falls like a power of dt."""
    assert problem.one_step
    grids, noise = problem.one_step.grids, lab.study.noise(problem, 0)
    try:
        size = max(
            np.abs(u).max() for u in lab.solve([(problem, grids[k], noise) for k in (0, -1)])
        )
        seen = f"|u| grows to {size:.1e}" if size > EXPLODED * problem.scales.peak else ""
    except NotFinite as fault:
        fault.discard()
        seen = "u overflows"
    if seen:
        low, high = (f"{problem.equation.courant(grids[k]):.3g}" for k in (-1, 0))
        raise _unmeasured(
            lab,
            f"The order in time alone cannot be measured, because it needs Courant numbers from "
            f"{low} to {high}, and there {seen}. An explicit scheme is unstable on such grids, and "
            "that is no fault. Use --refine both or --refine space.",
        )
    return _order(lab, problem, "time", "dx")


@claim(
    "convergence.space",
    brief="it converges as dx alone is refined",
    source=SCALING,
    formula=r"dt\to0:\quad\|u_{dx}(T,x)-u(T,x)\|_{L^2}\approx C\,dx^{\,p},\quad p>0",
    in_paper=False,
    needs=lambda study: "" if study.settings.refined == "space" else "--refine space",
    rests_on="convergence.equation",
)
@on_each_problem
def space(lab: StudyLab, problem: Problem) -> Finding:
    """With small steps in time, the error at a point falls like a power of dx."""
    return _order(lab, problem, "space", "dt")


def _unmeasured(lab: StudyLab, why: str) -> Exception:
    return Undecided(why) if lab.study.settings.order else NotApplicable(why)


def _order(lab: StudyLab, problem: Problem, name: str, other: str) -> Finding:
    """Each grid runs again with the other step doubled. Where that changes its error, the grid
    stands on the other step's floor. The first sample decides that, once."""
    assert problem.one_step
    beside = tuple((t, 2 * x) if other == "dx" else (2 * t, x) for t, x in problem.one_step.strides)
    paths = paths_of(lab, problem, beside)
    first = lab.pilot(paths.experiment).means()
    lean = [math.log2((a / b).value) / 2 for a, b in zip(first.beside, first.final, strict=True)]
    clear = next((k for k, order in enumerate(lean) if abs(order) > FLOOR), len(lean))
    if clear < FITTED:
        raise _unmeasured(
            lab,
            f"The order in {problem.one_step.refined} is hidden by the error in {other}: only "
            f"{clear} of the {len(lean)} grids have an error that stays the same when {other} is "
            "doubled. That is no fault. Use --refine both.",
        )
    title, squares = f"Refined in {name}: relative RMS", paths.squares
    errors = paths.errors("against the exact solution", squares.final, f"{title} error")
    errors = replace(errors, fitted=slice(clear - FITTED, clear))
    title += " distance to its own finest run"
    own = paths.errors("against its own finest run", squares.to_finest, title)
    own = replace(own, fitted=slice(None))
    answer = (
        f"The order in {name} is {with_interval(errors.order)} (95%) against the exact solution, "
        f"and {with_interval(own.order)} against the solver's own finest run."
    )
    if abs((gap := own.order - errors.order).value) > max(DIFFERENT, 2 * gap.error):
        answer += " The two differ, because the finest run is itself far from the solution."
    if clear < len(lean):
        answer += f" On the finest {len(lean) - clear} of the grids the error in {other} hides it."
    return Finding(
        paths.judged(errors, f"order in {name}", lab.study.settings.order),
        [*paths.plots("Error against step", errors, own), *paths.pictures()],
        paths.why_slow,
        answer + paths.details(errors),
        errors.order.error > PRECISION,
        paths.fingerprint,
        errors=[errors, own],
        remarks=paths.doubt(errors),
    )
