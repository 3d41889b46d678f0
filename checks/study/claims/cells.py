"""Whether the rows of u before the last converge too.

The RMS error e at half time is taken on the finest grid, and on the one with four times its dx. It
must be small, and its order log(e_coarse / e_fine) / log 4 must be that of a right scheme.
"""

import math

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import between, evidence
from roughwave.checks.study.laboratory.lab import StudyLab, needs_both_steps, on_each_problem
from roughwave.checks.study.paths.orders import LARGEST_STRONG_ERROR, paths_of
from roughwave.checks.study.problem.problem import Problem


@claim(
    "convergence.cells",
    brief="the rows before the last converge too",
    source="The grid solver's interface",
    formula=r"\|u_{dx}(t,x)-u(t,x)\|_{L^2}\to0\quad\text{for }t<T",
    in_paper=False,
    needs=needs_both_steps,
    rests_on="convergence.equation",
)
@on_each_problem
def cells(lab: StudyLab, problem: Problem) -> Finding:
    """The rows of u before the last are filled in, and converge as the last one does.

    Where the problem has an exact law, it is reported how many steps a cell needs to show that law.
    """
    paths = paths_of(lab, problem)
    paths.require_rows()
    if problem.is_multiplicative:
        paths.require_a_true_path()
    errors = paths.errors("at half time", paths.squares.early)
    coarse = errors.values[-3]
    fine = errors.values[-1]
    order = between("order at half time", (coarse / fine).log() / math.log(4), paths.least_order)
    large = f"At half time the error is still {fine.value:.0%} of the noise's part of u."
    tables = []
    answer = ""
    if problem.exact_law:
        table, answer = problem.exact_law.report(paths.squares.increments)
        tables.append(table)
    return Finding(
        [order, evidence("error at half time", fine, LARGEST_STRONG_ERROR, large)],
        tables,
        lambda _: f"{large} Its order is only {order.value:.3f}.",
        answer,
        fingerprint=paths.fingerprint,
        errors=[errors],
    )
