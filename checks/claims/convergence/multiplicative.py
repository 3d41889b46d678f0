"""The solver with multiplicative noise: its order, and how u feeds back on the noise's weight."""

import math
from collections.abc import Sequence

from roughwave.checks.claims.convergence import orders
from roughwave.checks.claims.convergence.figures import against_step, errors_table
from roughwave.checks.claims.convergence.limits import limits
from roughwave.checks.claims.convergence.orders import ROUNDING, SCALING, both_steps, reaches
from roughwave.checks.designs import feedback
from roughwave.checks.designs.study import problems
from roughwave.checks.designs.study.responses import (
    Anticipation,
    Following,
    WeakError,
    default_anticipation,
)
from roughwave.checks.designs.study.rough_paths import thinned
from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.grid_solvers import mean_square
from roughwave.checks.engine.inference import Comparison, agrees
from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.results import Map, Measurement, Plot, Table
from roughwave.checks.engine.samples import Observed
from roughwave.solver.model import Array

DRIFT_TOLERANCE = 0.025  # F renewed once within a step, the mildest way to anticipate, gives 1/8
FEEDBACK_TOLERANCE = 0.3  # the most dissipative schemes lose half of this on the probe's grid
RESOLVED = 32  # steps, in time and in space, in which the feedback builds up
SETTLED = 0.05  # of its size, by which the solver's smooth solution may be off on that grid
KICK = 0.02  # of u's size, in one step: its square stands out from single precision
FOLLOWS = "feedback of u on F, over that of a right scheme"


@claim(
    "convergence.multiplicative",
    source=SCALING,
    formula=r"\|u_{dx}-u_{\text{triangle}}\|_{L^2}\approx C\,dx^{\,p},\quad"
    r"\|u_{dx}-u_{2dx}\|_{L^2}\to0",
    in_paper=False,
    needs=both_steps,
)
def multiplicative(lab: Lab) -> Finding:
    """With multiplicative noise F follows u, and the distance to the reference falls like a power
    of dx.

    No exact path is known, but `triangle` lacks the error that leads on these grids, which is the
    one that additive noise has too. In the limit no scheme's order is above 2H − ½. Neighbouring
    grids must also draw together. Their distance needs no reference, but it is a poor measure of
    the order: for backward Euler it falls more than twice as fast as the error.
    """
    paths, least = orders.main_paths(lab, True), orders.least_order(lab, True)
    wanted = lab.study.order and min(lab.study.order, 2 * lab.hurst - 0.5)
    law, errors = paths.law("to the reference")
    steps = paths.law("to the grid of twice the step", "difference", 1)
    measure = "relative RMS distance" if lab.study.model else "RMS distance"
    title = f"Multiplicative noise: {measure} to the reference"
    figures: list[Plot | Map | Table] = [
        against_step("Multiplicative noise", measure, [(law, errors), steps]),
        errors_table(title, paths.levels.grids, errors),
        *([paths.run_times(), *paths.pictures()] if lab.study.model else []),
    ]
    following = _following(lab)

    def explain(found: Sequence[Measurement]) -> str:
        if found[-1].label != FOLLOWS or found[-1].verdict != "fail":
            return orders.why_slow(lab, least, found)
        return (
            f"F does not follow u as it should: the feedback of u on the noise's weight is "
            f"{round(found[-1].estimate, 2) + 0.0:.0%} of a right scheme's on the same cells. "
            "Evaluate F(u) anew for each row of dW. A wrong amplitude or F also shows here, so "
            "read convergence.equation first."
        )

    unseen = "" if following else " The feedback of u on F is too weak here to be measured."
    return Finding(
        [
            reaches(law, "strong order", least, wanted),
            reaches(steps[0], "order of the distance between neighbouring grids", 0),
            *following,
        ],
        figures,
        explain,
        f"With multiplicative noise the order is {orders.with_interval(law.slope)} (95%) on these "
        f"grids.{paths.on_the_reference()}{unseen}",
        orders.is_imprecise(lab, law.slope),
        paths.fingerprint,
    )


def _following(lab: Lab) -> list[Comparison]:
    """On the coarsest grid that resolves the feedback, and on which the solver has settled."""
    study = lab.study
    model = study.declared(lab.hurst) or problems.multiplicative(lab.hurst)
    grids = study.levels.grids
    fine = [
        k for k, g in enumerate(grids) if study.span / max(g.dt, g.dx / model.speed) > RESOLVED - 1
    ]
    level = min(fine, default=study.levels.top)
    calm: Array | float = 0.0
    if study.model:
        forced = limits(lab)[1]
        finest = forced.data[f"last {study.levels.top + 1}"]
        while (
            mean_square((calm := forced.data[f"last {level}"]) - thinned(finest, calm))
            > (SETTLED * forced.size) ** 2
        ):
            level += 1
        grids = list(forced.case.grids)
    sample = lab.sample(Following("following", lab.hurst, study, model, grids[level], calm, 32))
    if math.sqrt(sample["square"].value) < ROUNDING * study.scales.size:
        return []
    share = sample["product"] / sample["square"]
    return [agrees(FOLLOWS, share, 1, tol=FEEDBACK_TOLERANCE, unbiased=False, basis="derived")]


@claim(
    "convergence.ito",
    source="The mild form, Section 2.1",
    formula=r"\mathbb{E}\int F(u)\,dW=0",
    in_paper=False,
    needs=both_steps,
)
def ito(lab: Lab) -> Finding:
    """The stochastic integral is Itô's: F(u) is taken before the noise that it multiplies."""
    orders.require_noise(lab, multiplicative=True)
    study, tolerance = lab.study, DRIFT_TOLERANCE
    if study.model:  # with one row of noise, nothing else is even in it
        forced, scales = limits(lab)[1], study.scales
        grid, calm = forced.case.grids[-1], forced.data[f"last {study.levels.top + 1}"]
        gain = KICK * scales.size / (scales.weight * grid.dt**1.5 * grid.dx ** (lab.hurst - 1))
        row = grid.nt - 4
        probe = forced.case.model, grid, calm, 1, (row, row + 1), gain
        sample = lab.once(Anticipation("drift", lab.hurst, study, *probe))
        if not math.sqrt(sample["unit"].value) > ROUNDING / 10 * scales.size:
            raise NotApplicable("F changes too little with u for an anticipating F to show.")
        drift = Observed(sample["drift"].value)
        # The drift's curvature is even in the kick too, and has four steps to act.
        curvature = 0 if scales.is_linear else scales.stiffness / scales.size
        tolerance += 12 * grid.dt**2 * curvature * scales.weight / scales.slope
        share = f"{drift.value:.3f}"
    else:
        drift = lab.sample(default_anticipation(study, lab.hurst, lab.pick(64, 128)))["drift"]
        share = orders.with_interval(drift)
    seen = f"The mean of u moves as if F(u) were taken after a share {share} of dW had acted"
    if lab.hurst > 0.5:
        raise NotApplicable(
            f"{seen}. For Itô's integral that share is 0. Above H = ½ the error vanishes like "
            "dx^(2H−1), so it is no fault."
        )
    return Finding(
        [agrees("share of the kick that F(u) has seen", drift, 0, tol=tolerance)],
        explain=lambda _: (
            f"The integral is not Itô's. {seen}, and a finer grid does not help. Evaluate "
            "F(u) once for each row of dW, before any of that row has acted."
        ),
    )


@claim(
    "convergence.weak",
    source="A formal derivation",
    formula=r"F(u)=1+u:\quad\mathbb{E}\,u(t,x)^2=\sum_{n\geq1}a_n\,\theta^{2n}t^{n(2H+1)}",
    in_paper=False,
    needs=both_steps,
)
def weak(lab: Lab) -> Finding:
    """With multiplicative noise, the feedback of u adds about as much variance as it should.

    The error of Var u is reported, and does not affect the verdict.
    """
    if lab.study.model:
        raise NotApplicable("It needs an exact variance, which only a default problem has.")
    feedback.require_rough(lab.hurst)
    sizes, points, paths = lab.pick(((32,), 1536, 64), ((16, 32, 64, 128), 3072, 256))
    courant = float(lab.study.courant)
    samples = lab.samples(
        [WeakError(f"weak {n}", lab.hurst, courant, n, points, paths) for n in sizes]
    )
    theta = feedback.mild_theta(lab.hurst)
    exact = sum(feedback.variances(lab.hurst, theta))
    errors = [feedback.error_in_words(sample["square"] / exact - 1) for sample in samples]
    rows = [[f"1/{n}", error] for n, error in zip(sizes, errors, strict=True)]
    kept = feedback.kept(lab.hurst, sizes[-1], samples[-1]["feedback"])
    return Finding(
        [kept],
        [Table(f"The weak error, against Var u = {exact:.5g}", ["dx", "Var u (95%)"], rows)],
        lambda _: (
            f"The feedback of u on the noise's weight adds {kept.value:.0%} of the expected "
            f"variance; right solvers add from {kept.allowed[0]:.0%} to {kept.allowed[1]:.0%}. "
            "Check the value of u at which F is evaluated."
        ),
        f"Weak error: for F(u) = 1 + u, θ = {theta:g}, t = 1 and dx = 1/{sizes[-1]}, Var u "
        f"is {errors[-1]}.",
    )
