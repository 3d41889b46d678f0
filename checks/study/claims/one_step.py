"""The orders that papers print: in time alone, and in space alone."""

from dataclasses import replace

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable, Undecided
from roughwave.checks.study.errors import with_interval
from roughwave.checks.study.lab import StudyLab, on_each_problem
from roughwave.checks.study.paths import SCALING, explosion, paths_of
from roughwave.checks.study.problem import Problem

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
    if seen := explosion(lab, problem):
        grids = problem.one_step.grids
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
    assert problem.one_step
    paths = paths_of(lab, problem)
    clear, count, fitted = paths.clear, len(problem.one_step.strides), paths.fitted()
    if fitted is None:
        raise _unmeasured(
            lab,
            f"The order in {problem.one_step.refined} is hidden by the error in {other}: only "
            f"{clear} of the {count} grids have an error that stays the same when {other} is "
            "doubled. That is no fault. Use --refine both.",
        )
    title, squares = f"Refined in {name}: relative RMS", paths.squares
    errors = paths.errors("against the exact solution", squares.final, f"{title} error")
    errors = replace(errors, fitted=fitted)
    title += " distance to its own finest run"
    own = paths.errors("against its own finest run", squares.to_finest, title)
    own = replace(own, fitted=slice(None), quantity="finest")
    answer = (
        f"The order in {name} is {with_interval(errors.order)} (95%) against the exact solution, "
        f"and {with_interval(own.order)} against the solver's own finest run."
    )
    if abs((gap := own.order - errors.order).value) > max(DIFFERENT, 2 * gap.error):
        answer += " The two differ, because the finest run is itself far from the solution."
    if clear < count:
        answer += f" On the finest {count - clear} of the grids the error in {other} hides it."
    finding = Finding(
        paths.judged(errors, f"order in {name}", lab.study.settings.order),
        [*paths.plots("Error against step", errors, own), *paths.pictures()],
        paths.why_slow,
        answer + paths.details(errors),
        paths.is_imprecise(errors),
        paths.fingerprint,
        errors=[errors, own],
        remarks=paths.doubt(errors),
    )
    return paths.with_weak(finding)
