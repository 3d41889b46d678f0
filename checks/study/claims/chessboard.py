"""Whether the noise builds up a mode (−1)^(n+j) w(t, x), which the solution does not have.

A scheme on the edge of stability can have it. Its mean square on the finest grid is compared with
that of the solver's u, for a failure, and with that of the reference, for a pass.
"""

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import between, evidence
from roughwave.checks.study.laboratory.lab import StudyLab, needs_both_steps, on_each_problem
from roughwave.checks.study.paths.orders import paths_of
from roughwave.checks.study.problem.problem import Problem

_MOST_SHARE_OF_U = 0.1  # of the mean square of u; the solution itself has under 1% there
_MOST_SHARE_OF_SOLUTION = 2 * _MOST_SHARE_OF_U  # of the reference's mean square, for a pass


@claim(
    "convergence.chessboard",
    brief="no mode builds up that changes sign at every step",
    source="Von Neumann's analysis",
    formula=r"u_{n,j}\ \text{has no part}\ (-1)^{n+j}\,w(t,x)",
    in_paper=False,
    needs=needs_both_steps,
    rests_on="convergence.equation",
)
@on_each_problem
def chessboard(lab: StudyLab, problem: Problem) -> Finding:
    """The noise builds up no mode that changes sign at every step in time and in space."""
    paths = paths_of(lab, problem)
    paths.require_rows()
    mode, total = paths.squares.chessboard
    share = mode / (total + mode * 1e-6)  # the small term keeps it finite where the total is 0
    of_solution = mode / paths.squares.size
    large = "u is far larger than the solution, and may hide that mode."
    return Finding(
        [
            between("its share of u's mean square", share, high=_MOST_SHARE_OF_U, expected=0),
            evidence("its share of the solution's", of_solution, _MOST_SHARE_OF_SOLUTION, large),
        ],
        explain=lambda _: (
            "A chessboard mode, which changes sign at every step in time and space, holds "
            f"{share.value:.0%} of u's mean square on the finest grid. "
            + problem.equation.right_schemes.stability_limit_advice
        ),
    )
