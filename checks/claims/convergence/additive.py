"""The solver on rough noise: its strong order with additive noise, and what its limit is."""

import math
from collections.abc import Sequence
from dataclasses import replace

from roughwave.checks.claims.convergence import orders
from roughwave.checks.claims.convergence.figures import against_step, errors_table
from roughwave.checks.claims.convergence.limits import feels_jumps, limits
from roughwave.checks.claims.convergence.orders import (
    PAPERS,
    ROUNDING,
    SCALING,
    both_steps,
    least_order,
    main_paths,
    reaches,
)
from roughwave.checks.designs.study import problems
from roughwave.checks.designs.study.probes import Superposition
from roughwave.checks.designs.study.responses import Burst
from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import Comparison, between
from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.results import Map, Measurement, Plot, Series, Table
from roughwave.checks.engine.samples import Observed, Sample

AVERAGE_ORDER = 0.375  # half of the least that cells of noise allow, which is H + ½ > ¾
ORDER_AT_JUMPS = 0.125  # half of the order in L² with which backward Euler carries a jump
AGREED = 0.005  # two schemes whose long waves are this near to each other need come no nearer
CHESSBOARD = 0.1  # of the mean square of u; the solution itself has under 1% there


@claim(
    "convergence.chessboard",
    source="Von Neumann's analysis",
    formula=r"u_{n,j}\ \text{has no part}\ (-1)^{n+j}\,w(t,x)",
    in_paper=False,
    needs=both_steps,
)
def chessboard(lab: Lab) -> Finding:
    """The noise builds up no mode that changes sign at every step in time and in space."""
    paths = main_paths(lab)
    orders.require_rows(paths)
    share = paths.sample["chessboard"] / paths.sample["whole"]
    return Finding(
        [between("its share of u's mean square", share, high=CHESSBOARD, expected=0)],
        explain=lambda _: (
            "A chessboard mode, which changes sign at every step in time and space, holds "
            f"{share.value:.0%} of u's mean square on the finest grid. Leapfrog at Courant number "
            "1 has this mode. Split each row of noise over two steps, or lower --courant."
        ),
    )


@claim(
    "convergence.additive",
    source=SCALING,
    formula=r"F\equiv c:\quad\|u_{dx}(T,x)-u(T,x)\|_{L^2}\approx C\,dx^{\,p},\quad p>0",
    in_paper=False,
    needs=both_steps,
)
def additive(lab: Lab) -> Finding:
    """With additive noise the error at a point falls like a power of the step: the strong order."""
    paths, least, is_default = main_paths(lab, False), least_order(lab), not lab.study.model
    law, errors = paths.law("this solver")
    curves = [(law, errors), *([paths.law(PAPERS, "paper")] if is_default else [])]
    figures: list[Plot | Map | Table] = [
        against_step("Error against step", "relative RMS error", curves),
        paths.run_times(with_the_paper=is_default),
        errors_table("Additive noise: relative RMS error", paths.levels.grids, errors),
        *paths.pictures(),
    ]
    return Finding(
        [reaches(law, "strong order", least, lab.study.order)],
        figures,
        lambda found: orders.why_slow(lab, least, found),
        f"The strong order with additive noise is {orders.with_interval(law.slope)} (95%)."
        + paths.on_the_reference(),
        orders.is_imprecise(lab, law.slope),
        paths.fingerprint,
    )


@claim(
    "convergence.limit",
    source=SCALING,
    formula=r"\int(u_{dx}-u)(T,x)\,\varphi(x)\,dx\to0\quad\text{for smooth }\varphi",
    in_paper=False,
    needs=both_steps,
)
def limit(lab: Lab) -> Finding:
    """The limit is the solution on this very noise: smooth averages of the error vanish fast, and
    the error at a point still falls on the finest grid.

    A right solver is still 20% off at a point, which would hide a fault of 10%. Its averages are
    off by 1%.
    """
    if not lab.study.model:
        paths = main_paths(lab)
        law, errors = paths.law("smooth averages", "average")
        plot = against_step("Error of smooth averages", "relative RMS error", [(law, errors)])
        averages = reaches(law, "order of the averages", AVERAGE_ORDER)
        finding = _limit(lab, averages, errors[-1], paths.errors()[-2:])
        return replace(finding, figures=[plot], fingerprint=paths.fingerprint)
    averages, left = _bursts(lab)
    # With multiplicative noise the order at a point is too near to 0 to be told from it on two
    # grids. And where the averages are about to fail, further rounds should go to them alone.
    alone = lab.study.scales.slope or averages.value < (averages.allowed[0] or 0)
    return _limit(lab, averages, left, [] if alone else main_paths(lab).errors()[-2:])


def _limit(lab: Lab, averages: Comparison, left: Observed, errors: Sequence[Observed]) -> Finding:
    """`errors` are those at a point, on the two finest grids."""

    def explain(found: Sequence[Measurement]) -> str:
        if found[0].verdict == "fail":
            return (
                f"Smooth averages of u keep an error of {left.value:.1%} as the step is halved, so "
                "the limit is not the solution on this noise. If convergence.equation passes, "
                "check that every cell of dW is used once, with its own place and weight."
            )
        return (
            f"The error stops falling: it goes from {errors[0].value:.3f} to {errors[1].value:.3f} "
            "on the finest grid. Look for a number of modes, or a filter, that is not refined "
            "with dx."
        )

    comparisons = [averages]
    if errors:
        fall = (errors[0] / errors[1]).log() / math.log(2)
        label = "order at a point, from the two finest grids"
        comparisons.append(between(label, fall, low=least_order(lab)))
    return Finding(comparisons, explain=explain)


def _bursts(lab: Lab) -> tuple[Comparison, Observed]:
    """In a declared problem the averages of a right solver may converge slowly: through a nonlinear
    term, or a wall of first order. Those of its response to a short noise do not."""
    forced, top = limits(lab)[1], lab.study.levels.top
    case, paths = forced.case, lab.pick(48, 96)
    coarse, fine = lab.samples(
        [
            Burst(f"burst {k}", lab.hurst, lab.study, case.model, case.grids[k], calm, count)
            for k, count in ((top - 2, 2 * paths), (top, paths))
            for calm in [forced.data[f"last {k}"]]
        ]
    )
    before, last = ((each["error"] / each["size"]) ** 0.5 for each in (coarse, fine))
    floor = AGREED + ROUNDING * forced.size / math.sqrt(fine["size"].value)
    if last.value < floor / 2:
        return between("error of the averages", last, high=floor, expected=0), last
    least = ORDER_AT_JUMPS if feels_jumps(lab, forced.data) else AVERAGE_ORDER
    order = ((before + floor) / last).log() / math.log(4)
    return between("order of the averages", order, low=least), last


@claim(
    "convergence.linearity",
    source="The mild form, Section 2.1",
    formula=r"F\equiv c:\quad u[a\,dW+g]=a\,u[dW]+u[g]",
    in_paper=False,
    hint="Look for a clipped, tamed, rounded or normalised dW or u.",
    needs=both_steps,
)
def linearity(lab: Lab) -> Finding:
    """With additive noise u is linear in dW: exactly or, with a limiter, in the limit."""
    orders.require_noise(lab, multiplicative=False)
    if not lab.study.scales.is_linear:
        raise NotApplicable("The declared drift is not linear in u.")
    levels, declared = lab.study.levels, lab.study.declared(lab.hurst)

    def probe(name: str, chosen: tuple[int, ...], paths: int) -> Superposition:
        model = declared or problems.additive(lab.hurst)
        return Superposition(name, lab.hurst, levels, model, chosen, paths, bool(declared))

    def defects(sample: Sample, chosen: Sequence[int]) -> list[Observed]:
        return [(sample[f"defect {level}"] / sample[f"size {level}"]) ** 0.5 for level in chosen]

    ends = (0, levels.top)
    worst = max(defect.value for defect in defects(lab.once(probe("linear", ends, 1)), ends))
    # An iterative solver stops sooner than rounding does.
    if worst <= 10 * ROUNDING:
        return Finding([between("defect of linearity", worst, high=10 * ROUNDING, expected=0)])
    chosen = tuple(range(0, levels.top + 1, 2))
    found = defects(lab.sample(probe("limiter", chosen, 32)), chosen)
    fall = (found[0] / (found[-1] + ROUNDING)).log() / math.log(2 ** chosen[-1])
    steps = [1 / levels.grids[level].dx for level in chosen]
    series = Series("defect", steps, [defect.value for defect in found])
    return Finding(
        [between("order of the defect of linearity", fall, low=least_order(lab))],
        [Plot("Defect of linearity", "1 / dx", "relative RMS", [series], True, True)],
        lambda _: (
            f"u is not linear in dW: the defect is {found[0].value:.2%} on the coarsest grid, and "
            f"{found[-1].value:.2%} on one {2 ** chosen[-1]} times as fine."
        ),
        "The solver is not linear in dW, but the defect falls with the step.",
    )
