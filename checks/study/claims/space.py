"""The strong order in space alone.

With dt small and fixed, the RMS distance from the reference is fitted by C·dx^p. The method is in
`paths/one_step.py`.
"""

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.study.laboratory.lab import StudyLab, on_each_problem
from roughwave.checks.study.paths.one_step import order_in_one_step
from roughwave.checks.study.paths.orders import SCALING_ARGUMENT
from roughwave.checks.study.problem.problem import Problem


@claim(
    "convergence.space",
    brief="it converges as dx alone is refined",
    source=SCALING_ARGUMENT,
    formula=r"dt\to0:\quad\|u_{dx}(T,x)-u(T,x)\|_{L^2}\approx C\,dx^{\,p},\quad p>0",
    in_paper=False,
    needs=lambda study: "" if study.settings.refined == "space" else "--refine space",
    rests_on="convergence.equation",
)
@on_each_problem
def space(lab: StudyLab, problem: Problem) -> Finding:
    """With small steps in time, the error at a point falls like a power of dx."""
    return order_in_one_step(lab, problem, "space", "dt")
