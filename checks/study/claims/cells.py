"""The rows of u before the last."""

import math

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import between, evidence
from roughwave.checks.study.laboratory.lab import StudyLab, both_steps, on_each_problem
from roughwave.checks.study.paths.orders import LARGEST_ERROR, paths_of
from roughwave.checks.study.problem.problem import Problem


@claim(
    "convergence.cells",
    brief="the rows before the last converge too",
    source="The grid solver's interface",
    formula=r"\|u_{dx}(t,x)-u(t,x)\|_{L^2}\to0\quad\text{for }t<T",
    in_paper=False,
    needs=both_steps,
    rests_on="convergence.equation",
)
@on_each_problem
def cells(lab: StudyLab, problem: Problem) -> Finding:
    """The rows of u before the last are filled in, and converge as the last one does.

    Where the problem has an exact law, it is reported how many steps a cell needs to show that law.
    """
    paths = paths_of(lab, problem)
    paths.require_rows()
    errors = paths.errors("at half time", paths.squares.early)
    *_, coarse, _, fine = errors.values
    order = between("order at half time", (coarse / fine).log() / math.log(4), paths.least_order)
    large = f"At half time the error is still {fine.value:.0%} of the noise's part of u."
    reports = [problem.exact_law.report(paths.squares.increments)] if problem.exact_law else []
    return Finding(
        [order, evidence("error at half time", fine, LARGEST_ERROR, large)],
        [table for table, _ in reports],
        lambda _: f"{large} Its order is only {order.value:.3f}.",
        "".join(answer for _, answer in reports),
        fingerprint=paths.fingerprint,
        errors=[errors],
    )
