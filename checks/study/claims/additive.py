"""The strong order with additive noise.

The solver and the reference get the same noise. The RMS of their difference at the final time is
fitted by C·dx^p on the finest grids. `paths/orders.py` holds the bounds on p.
"""

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.study.laboratory.lab import StudyLab, needs_both_steps, on_each_problem
from roughwave.checks.study.paths.orders import SCALING_ARGUMENT, paths_of
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.errors import with_interval


@claim(
    "convergence.additive",
    brief="it converges with additive noise",
    source=SCALING_ARGUMENT,
    formula=r"F\equiv c:\quad\|u_{dx}(T,x)-u(T,x)\|_{L^2}\approx C\,dx^{\,p},\quad p>0",
    in_paper=False,
    needs=needs_both_steps,
    rests_on="convergence.equation",
)
@on_each_problem
def additive(lab: StudyLab, problem: Problem) -> Finding:
    """With additive noise the error at a point falls like a power of the step: the strong order."""
    problem.require_noise(multiplicative=False)
    paths = paths_of(lab, problem)
    errors = paths.errors("this solver", paths.squares.final, "Additive noise: relative RMS error")
    order = f"The strong order with additive noise is {with_interval(errors.order)} (95%)."
    finding = Finding(
        paths.comparisons(errors, "strong order", lab.study.settings.order),
        [*paths.plots("Error against step", errors), *paths.pictures()],
        paths.why_slow,
        order + paths.details(errors),
        paths.is_imprecise(errors),
        paths.fingerprint,
        errors=[errors],
        remarks=paths.why_not_asymptotic(errors),
    )
    return paths.with_weak(finding)
