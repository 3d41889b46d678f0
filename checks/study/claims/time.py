"""The strong order in time alone.

With dx small and fixed, the RMS distance from the reference is fitted by C·dt^p. The method is in
`paths/one_step.py`. Such grids have large Courant numbers, at which an explicit scheme fails.
"""

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.study.laboratory.lab import StudyLab, on_each_problem
from roughwave.checks.study.paths.one_step import order_in_one_step, unmeasured
from roughwave.checks.study.paths.orders import SCALING_ARGUMENT, explosion
from roughwave.checks.study.problem.problem import Problem


@claim(
    "convergence.time",
    brief="it converges as dt alone is refined",
    source=SCALING_ARGUMENT,
    formula=r"dx\to0:\quad\|u_{dt}(T,x)-u(T,x)\|_{L^2}\approx C\,dt^{\,p},\quad p>0",
    in_paper=False,
    needs=lambda study: "" if study.settings.refined == "time" else "--refine time",
    rests_on="convergence.equation",
)
@on_each_problem
def time(lab: StudyLab, problem: Problem) -> Finding:
    """On a fine grid in space, the error at a point falls like a power of dt."""
    assert problem.one_step
    seen = explosion(lab, problem)
    if seen:
        grids = problem.one_step.grids
        low = problem.equation.grids.courant(grids[-1])
        high = problem.equation.grids.courant(grids[0])
        raise unmeasured(
            lab,
            "The order in time alone cannot be measured, because it needs Courant numbers from "
            f"{low:.3g} to {high:.3g}, and there {seen}. An explicit scheme is unstable on such "
            "grids, and that is no fault. Use --refine both or --refine space.",
        )
    return order_in_one_step(lab, problem, "time", "dx")
