"""The strong order in time alone."""

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.study.laboratory.lab import StudyLab, on_each_problem
from roughwave.checks.study.paths.one_step import order_in_one_step, unmeasured
from roughwave.checks.study.paths.orders import SCALING, explosion
from roughwave.checks.study.problem.problem import Problem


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
        low, high = (f"{problem.equation.grids.courant(grids[k]):.3g}" for k in (-1, 0))
        raise unmeasured(
            lab,
            f"The order in time alone cannot be measured, because it needs Courant numbers from "
            f"{low} to {high}, and there {seen}. An explicit scheme is unstable on such grids, and "
            "that is no fault. Use --refine both or --refine space.",
        )
    return order_in_one_step(lab, problem, "time", "dx")
