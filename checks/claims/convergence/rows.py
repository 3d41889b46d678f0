"""The rows of u before the last."""

import math

from roughwave.checks.claims.convergence import orders
from roughwave.checks.claims.convergence.orders import Paths, both_steps, with_interval
from roughwave.checks.designs.study.default_paths import LAGS, cell_sizes
from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import between
from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.results import Table
from roughwave.checks.theory.closed_forms import increment_covariance, psi

CELL_TOLERANCE = 0.05
CORNERS = 4


@claim(
    "convergence.cells",
    source="The grid solver's interface",
    formula=r"\|u_{dx}(t,x)-u(t,x)\|_{L^2}\to0\quad\text{for }t<T",
    in_paper=False,
    needs=both_steps,
)
def cells(lab: Lab) -> Finding:
    """The rows of u before the last are filled in, and converge as the last one does.

    In the default problem they are read through the mixed increments of cells. A cell has four
    corners, and none is further off than a point at the final time. How many steps a cell needs for
    the paper's law is reported, and does not affect the verdict.
    """
    paths = orders.main_paths(lab)
    orders.require_rows(paths)
    tables: list[Table] = []
    if lab.study.model:
        errors, least = paths.errors("early"), orders.least_order(lab, bool(lab.study.scales.slope))
        order = (errors[-3] / errors[-1]).log() / math.log(4)
        comparison, answer = between("order at half time", order, low=least), ""
    else:
        ratio = (paths.sample["cell error"] / paths.sample[f"error 0 {paths.levels.top}"]) ** 0.5
        comparison = between("error of a mixed increment over that of a point", ratio, high=CORNERS)
        tables, answer = _papers_law(paths)
    return Finding(
        [comparison],
        tables,
        lambda _: (
            "The rows of u before the last do not converge. If the last row does, check "
            "that all rows are filled in, each at its own time."
        ),
        answer,
    )


def _papers_law(paths: Paths) -> tuple[list[Table], str]:
    """How many steps a cell needs for Proposition 3.2 and equation 4.3."""
    sizes, sample, hurst = cell_sizes(paths.levels), paths.sample, paths.lab.hurst
    theory = {
        name: increment_covariance(hurst, 1, 1, *lag) / psi(hurst, 1, 1)
        for name, lag in LAGS.items()
    }
    found = {k: {name: sample[f"{name} {k}"] + theory[name] for name in theory} for k in sizes}

    def holds(k: int, margin: float) -> bool:
        """With `margin` standard errors to spare. From H = ½ up no covariance is negative."""
        return all(
            value.value + margin * value.error < 0
            if theory[name] < 0
            else abs(value.value - theory[name]) + margin * value.error <= CELL_TOLERANCE
            for name, value in found[k].items()
        )

    enough = [k for k in sizes if holds(k, 2) and all(holds(n, -2) for n in sizes if n > k)]
    needs = f"{enough[0]} step{'s' * (enough[0] > 1)}" if enough else f"more than {sizes[-1]} steps"
    signs = "negative covariances" if hurst < 0.5 else "the solution's covariances"
    answer = f"For a variance within 5% of Ψ_H and {signs}, a cell needs {needs} of dx"
    rows = [[str(k), *(with_interval(value) for value in found[k].values())] for k in sizes]
    table = Table(
        "Mixed increments over Ψ_H, with 95% intervals",
        ["steps", "variance", "covariance along a characteristic", "side by side"],
        [*rows, ["exact", *(f"{value:.3f}" for value in theory.values())]],
    )
    untried = "" if enough else "; no larger cell was tried"
    return [table], f"{answer} from its centre to a corner{untried}."
