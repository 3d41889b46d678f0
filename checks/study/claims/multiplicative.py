"""The strong order with multiplicative noise, and how u feeds back on the noise's weight.

The RMS distance from the reference on the same noise is fitted by C·dx^p, and so is that between
neighbouring grids. A solver whose F is frozen still shows an order. So the residual must
also show the declared F.
"""

from collections.abc import Sequence

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.results import Measurement
from roughwave.checks.study.diagnosis.cause import why_the_rows_are_wrong
from roughwave.checks.study.laboratory.lab import StudyLab, needs_both_steps, on_each_problem
from roughwave.checks.study.paths.orders import SCALING_ARGUMENT, paths_of
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.terms import NOISE
from roughwave.checks.study.residual.verdict import verdict_of
from roughwave.checks.study.results.errors import with_interval


@claim(
    "convergence.multiplicative",
    brief="it converges with multiplicative noise, and F follows u",
    source=SCALING_ARGUMENT,
    formula=r"\|u_{dx}-u_{\text{reference}}\|_{L^2}\approx C\,dx^{\,p},\quad"
    r"\|u_{dx}-u_{2dx}\|_{L^2}\to0",
    in_paper=False,
    needs=needs_both_steps,
    rests_on="convergence.equation",
)
@on_each_problem
def multiplicative(lab: StudyLab, problem: Problem) -> Finding:
    """With multiplicative noise F follows u, and the distance to the reference falls like a power
    of dx.

    No exact path is known, but the reference lacks the error that leads on these grids, which is
    the one that additive noise has too. Neighbouring grids must also draw together. Their distance
    needs no reference, but it is a poor measure of the order: for backward Euler it falls more than
    twice as fast as the error.
    """
    problem.require_noise(multiplicative=True)
    paths = paths_of(lab, problem)
    paths.require_a_true_path()
    title = "Multiplicative noise: relative RMS distance to the reference"
    errors = paths.errors("to the reference", paths.squares.final, title)
    steps = paths.errors("to the grid of twice the step", paths.squares.to_coarser, first=1)
    wanted = lab.study.settings.order
    if wanted:  # no scheme can be asked for more than the best order
        wanted = min(wanted, problem.equation.right_schemes.best_multiplicative_order)
    verdict = verdict_of(lab, problem)
    following = verdict.part(NOISE).comparisons(verdict.way_out)

    def explain(found: Sequence[Measurement]) -> str:
        if any(each.verdict == "fail" for each in found[-len(following) :]):
            return why_the_rows_are_wrong(lab, verdict)
        return paths.why_slow(found)

    finding = Finding(
        [
            *paths.comparisons(errors, "strong order", wanted),
            steps.at_least("order of the distance between neighbouring grids", 0),
            *following,
        ],
        [*paths.plots("Multiplicative noise", errors, steps), *paths.pictures()],
        explain,
        f"With multiplicative noise the order is {with_interval(errors.order)} (95%) on these "
        f"grids.{paths.details(errors)}",
        paths.is_imprecise(errors),
        paths.fingerprint,
        errors=[errors, steps],
        remarks=paths.why_not_asymptotic(errors),
    )
    return paths.with_weak(finding)
