"""Whether a grid solver converges to the solution, and how fast. It is handed its noise."""

import math
from collections.abc import Sequence
from dataclasses import replace

from roughwave.checks.designs import feedback, manufactured, probes, rough_paths, wrong_equation
from roughwave.checks.designs.study_figures import (
    YARDSTICK,
    against_step,
    against_time,
    errors_table,
)
from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.grid_solvers import unstable
from roughwave.checks.engine.inference import Comparison, agrees, between
from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.results import Measurement, Plot, Series, Table
from roughwave.checks.engine.samples import Observed, Sample
from roughwave.checks.engine.slopes import PowerLaw, power_law
from roughwave.checks.theory.closed_forms import increment_covariance, psi

ROUNDING = 1e-4  # of the solution: a few hundred steps in single precision stay under it
START = 0.05  # a projection of u0 is this near to its values, even on a coarse grid
GROWTH = 4  # the true solution's short waves grow by √2 when the time doubles
UNSETTLED = 2  # times the change between two extrapolations bounds the error, from order 0.6 up
FALL = 0.5  # of a smooth error over two halvings; right schemes are of order 1, and leave ¼
FITTED = 3  # the finest levels: on coarser ones a right scheme's order is up to 0.1 off its limit
ORDER_TOLERANCE = 0.04  # computed without sampling, right schemes lose up to 0.025 on these levels
AVERAGE_ORDER = 0.375  # half of the least that cells of noise allow, which is H + ½ > ¾
DRIFT_TOLERANCE = 0.025  # F renewed once within a step, the mildest way to anticipate, gives 1/8
CELL_TOLERANCE = 0.05
CHESSBOARD = 0.1  # of the mean square of u; the solution itself has under 1% there

INTERFACE = "The grid solver's interface"
SCALING = "A scaling argument"


@claim(
    "convergence.contract",
    source=INTERFACE,
    formula=r"(\text{model},\text{grid},dW)\mapsto u\in\mathbb{R}^{(n_t+1)\times n_x}",
    in_paper=False,
)
def contract(lab: Lab) -> Finding:
    """The solver returns a finite array of the right shape that starts at u0 and follows dW."""
    sample = lab.once(probes.Repeat("repeat", lab.hurst, lab.courant))
    drift, change, start = (sample[name].value for name in ("drift", "change", "start"))
    if start > START >= sample["start by columns"].value:
        raise SolverFault("u is stored the wrong way round: all of u at one time comes together.")
    if drift > ROUNDING * change:
        raise SolverFault(
            "The same arguments gave different solutions. Draw no random numbers, for dW is all "
            "the noise, and keep nothing between calls."
        )
    if change == 0:
        raise SolverFault("The solver ignores dW: another noise gave the same solution.")
    return Finding(
        [
            between("largest error of u[0] over largest u0", start, high=START, expected=0),
            between("change on a second call", drift / change, high=ROUNDING, expected=0),
        ],
        explain=lambda _: f"Row 0 of u must hold u0 at grid.x, but is off by {start:.0%}.",
    )


@claim(
    "convergence.stability",
    source="The energy of the wave equation",
    formula=r"\mathbb{E}\,|U(t,x+h)-2U(t,x)+U(t,x-h)|^2\propto t\quad(h\ll t)",
    in_paper=False,
)
def stability(lab: Lab) -> Finding:
    """The shortest waves grow no faster than the noise feeds them."""
    levels, comparisons = rough_paths.levels(lab), []
    # The coarsest grid goes first: on the others an unstable solver may overflow and raise.
    for chosen in ((0,), tuple(range(1, levels.count))):
        sample = lab.once(probes.Growth(f"growth {chosen[0]}", lab.hurst, levels, chosen))
        for level in chosen:
            grid, growth = levels.grid(level), sample[f"growth {level}"].value
            if not growth <= GROWTH:
                seen = f"short waves grew {growth:.3g} times in {grid.nt // 2} steps"
                raise unstable(grid, seen)
            label = f"growth from half time to the end, dx = 1/{1 / grid.dx:.0f}"
            comparisons.append(between(label, growth, high=GROWTH))
    return Finding(comparisons[::-1])


@claim(
    "convergence.equation",
    source="Manufactured solutions",
    formula=r"dW=g\,dt\,dx:\quad u_{tt}=u_{xx}+\theta F(u)\,g",
    in_paper=False,
)
def equation(lab: Lab) -> Finding:
    """With smooth forcing the solver converges to the solution that the forcing was made for."""
    sample = lab.once(manufactured.Manufactured("manufactured", lab.hurst, lab.courant))
    limits, falls, series = [], [], []
    for index, case in enumerate(manufactured.CASES):
        errors, limit = sample.wide[f"errors {index}"][0], sample[f"limit {index}"].value
        allowed = ROUNDING + UNSETTLED * sample[f"unsettled {index}"].value
        limits.append(between(f"error in the limit, {case.label}", limit, high=allowed, expected=0))
        label, allowed = f"error on the finest grid, {case.label}", FALL * errors[-3]
        falls.append(between(label, errors[-1], high=max(allowed, ROUNDING), expected=0))
        series.append(Series(case.label, [2.0**k for k in range(len(errors))], errors.tolist()))

    def explain(found: Sequence[Measurement]) -> str:
        failed = sorted({k % len(limits) for k, m in enumerate(found) if m.verdict == "fail"})
        left = wrong_equation.percent(sample[f"limit {failed[0]}"].value)
        return (
            f"It converges to another equation's solution, or not at all: {left} is "
            f"left in the limit. {wrong_equation.diagnosis(sample, failed)}"
        )

    plot = Plot("Smooth forcing", "refinement", "relative RMS error", series, True, True)
    return Finding(limits + falls, [plot], explain)


def _roots(sample: Sample, name: str, levels: Sequence[int]) -> list[Observed]:
    return [sample[f"{name} {level}"] ** 0.5 for level in levels]


def _law(lab: Lab, label: str, name: str, first: int = 0) -> tuple[PowerLaw, list[Observed]]:
    """The RMS of a statistic on every level from `first`, and its order on the finest."""
    grids = rough_paths.levels(lab).grids
    values = _roots(lab.sample(rough_paths.experiment(lab)), name, range(first, len(grids)))
    steps = [grid.dx for grid in grids[-FITTED:]]
    return power_law(label, steps, values[-FITTED:], weighted=False), values


def _reaches(law: PowerLaw, label: str, least: float, wanted: float | None = None) -> Comparison:
    if wanted is None or wanted - ORDER_TOLERANCE < least:
        return replace(law.at_least(least, 0, "own-bound"), label=label)
    return replace(law.at_least(wanted, ORDER_TOLERANCE, "requested"), label=label)


def _interval(order: Observed) -> str:
    return f"{order.value:.3f} ± {2 * order.error:.3f}"


def _least(lab: Lab) -> float:
    """Half the order of the slowest right schemes, which are those of first order."""
    return lab.hurst / 4


def _precision(lab: Lab) -> float:
    """The standard error that an order is to have. The first sample gives it up to H = ¾ or so."""
    return lab.pick(0.02, 0.01)


def _why_slow(least: float, found: Sequence[Measurement]) -> str:
    order = next(m for m in found if m.verdict == "fail")
    seen = f"The {order.label} is {order.estimate:.3f} ± {2 * order.standard_error:.3f}"
    short = f"under the {order.expected:.3g} that any right solver exceeds"
    if order.expected > least:
        short = f"short of the {order.expected:g} that --order asks for"
    return f"{seen}, {short}."


@claim(
    "convergence.chessboard",
    source="Von Neumann's analysis",
    formula=r"u_{n,j}\ \text{has no part}\ (-1)^{n+j}\,w(t,x)",
    in_paper=False,
)
def chessboard(lab: Lab) -> Finding:
    """The noise builds up no mode that changes sign at every step in time and in space."""
    sample = lab.sample(rough_paths.experiment(lab))
    share = sample["chessboard"] / sample["size"]
    return Finding(
        [between("its share of u's mean square", share, high=CHESSBOARD, expected=0)],
        explain=lambda _: (
            "A chessboard mode, which changes sign at every step in time and space, holds "
            f"{share.value:.0%} of u's mean square on the finest grid. Leapfrog at Courant number "
            "1 has it: split each row of noise over two steps, or lower --courant."
        ),
    )


@claim(
    "convergence.additive",
    source=SCALING,
    formula=r"F\equiv c:\quad\|u_{dx}(T,x)-u(T,x)\|_{L^2}\approx C\,dx^{\,p},\quad p>0",
    in_paper=False,
)
def additive(lab: Lab) -> Finding:
    """With additive noise the error at a point falls like a power of the step: the strong order."""
    levels, least = rough_paths.levels(lab), _least(lab)
    solver, yardstick = _law(lab, "this solver", "error"), _law(lab, YARDSTICK, "yardstick")
    seconds = lab.pilot(rough_paths.Timing("timing", lab.hurst, levels)).wide
    curves = {
        "this solver": (seconds["solver"][0], solver[1]),
        YARDSTICK: (seconds["yardstick"][0], yardstick[1]),
    }
    figures: list[Plot | Table] = [
        against_step("Error against step", "relative RMS error", [solver, yardstick]),
        against_time("relative RMS error", curves),
        errors_table("Additive noise: relative RMS error", levels.grids, solver[1]),
    ]
    return Finding(
        [_reaches(solver[0], "strong order", least, lab.order)],
        figures,
        lambda found: _why_slow(least, found),
        f"The strong order with additive noise is {_interval(solver[0].slope)} (95%).",
        imprecise=solver[0].slope.error > _precision(lab),
    )


@claim(
    "convergence.limit",
    source=SCALING,
    formula=r"\int(u_{dx}-u)(T,x)\,\varphi(x)\,dx\to0\quad\text{for smooth }\varphi",
    in_paper=False,
)
def limit(lab: Lab) -> Finding:
    """The limit is the solution on this very noise: smooth averages of the error vanish fast, and
    the error at a point still falls on the finest grid.

    A right solver is still 20% off at a point, which would hide a fault of 10%. Its averages are
    off by 1%.
    """
    law, errors = _law(lab, "smooth averages", "average")
    plot = against_step("Error of smooth averages", "relative RMS error", [(law, errors)])
    before, last = _law(lab, "points", "error")[1][-2:]

    def explain(found: Sequence[Measurement]) -> str:
        if found[0].verdict == "fail":
            return (
                f"Smooth averages of u stay {errors[-1].value:.1%} off as the step is halved, so "
                "the limit is not the solution on this noise. Is every cell of dW used once, in "
                "its own place and with its own weight?"
            )
        return (
            f"The error stops falling: it goes from {before.value:.3f} to {last.value:.3f} on the "
            "finest grid. Look for a number of modes, or a filter, that is not refined with dx."
        )

    fall = (before / last).log() / math.log(2)
    comparisons = [
        _reaches(law, "order of the averages", AVERAGE_ORDER),
        between("order at a point, from the two finest grids", fall, low=_least(lab)),
    ]
    return Finding(comparisons, [plot], explain)


@claim(
    "convergence.linearity",
    source="The mild form, Section 2.1",
    formula=r"F\equiv c:\quad u[a\,dW+g]=a\,u[dW]+u[g]",
    in_paper=False,
    hint="Look for a clipped, tamed, rounded or normalised dW or u.",
)
def linearity(lab: Lab) -> Finding:
    """With additive noise u is linear in dW: exactly or, with a limiter, in the limit."""
    levels = rough_paths.levels(lab)

    def defects(sample: Sample, chosen: Sequence[int]) -> list[Observed]:
        return [(sample[f"defect {level}"] / sample[f"size {level}"]) ** 0.5 for level in chosen]

    ends = (0, levels.count - 1)
    once = lab.once(probes.Superposition("linear", lab.hurst, levels, ends, 1))
    worst = max(defect.value for defect in defects(once, ends))
    # An iterative solver stops sooner than rounding does.
    if worst <= 10 * ROUNDING:
        return Finding([between("defect of linearity", worst, high=10 * ROUNDING, expected=0)])
    chosen = tuple(range(0, levels.count, 2))
    found = defects(
        lab.sample(probes.Superposition("limiter", lab.hurst, levels, chosen, 32)), chosen
    )
    fall = (found[0] / (found[-1] + ROUNDING)).log() / math.log(2 ** chosen[-1])
    steps = [1 / levels.grid(level).dx for level in chosen]
    series = Series("defect", steps, [defect.value for defect in found])
    return Finding(
        [between("order of the defect of linearity", fall, low=_least(lab))],
        [Plot("Defect of linearity", "1 / dx", "relative RMS", [series], True, True)],
        lambda _: (
            f"u is not linear in dW: the defect is {found[0].value:.2%} on the coarsest grid, and "
            f"{found[-1].value:.2%} on one {2 ** chosen[-1]} times as fine."
        ),
        "The solver is not linear in dW, but the defect falls with the step.",
    )


@claim(
    "convergence.multiplicative",
    source=SCALING,
    formula=r"\|u_{dx}-u_{\text{triangle}}\|_{L^2}\approx C\,dx^{\,p},\quad"
    r"\|u_{dx}-u_{2dx}\|_{L^2}\to0",
    in_paper=False,
)
def multiplicative(lab: Lab) -> Finding:
    """With multiplicative noise the distance to the `triangle` scheme falls like a power of dx.

    No exact path is known, but `triangle` lacks the error that leads on these grids, which is the
    one that additive noise has too. In the limit no scheme's order is above 2H − ½. Neighbouring
    grids must also draw together. Their distance needs no reference, but it is a poor measure of
    the order: for backward Euler it falls more than twice as fast as the error.
    """
    best = 2 * lab.hurst - 0.5
    least, wanted = min(_least(lab), best / 2), lab.order and min(lab.order, best)
    law, errors = _law(lab, "to the triangle scheme", "distance")
    steps = _law(lab, "to the grid of twice the step", "difference", 1)
    title = "Multiplicative noise: RMS distance to the triangle scheme"
    figures: list[Plot | Table] = [
        against_step("Multiplicative noise", "RMS distance", [(law, errors), steps]),
        errors_table(title, rough_paths.levels(lab).grids, errors),
    ]
    return Finding(
        [
            _reaches(law, "strong order", least, wanted),
            _reaches(steps[0], "order of the distance between neighbouring grids", 0),
        ],
        figures,
        lambda found: _why_slow(least, found),
        f"With multiplicative noise the order is {_interval(law.slope)} on these grids.",
        imprecise=law.slope.error > _precision(lab),
    )


@claim(
    "convergence.ito",
    source="The mild form, Section 2.1",
    formula=r"u_0=v_0=0:\quad\mathbb{E}\,u(t,x)=0",
    in_paper=False,
)
def ito(lab: Lab) -> Finding:
    """The stochastic integral is Itô's: F(u) is taken before the noise that it multiplies."""
    drift = lab.sample(probes.Drift("drift", lab.hurst, lab.courant, lab.pick(64, 128)))["drift"]
    seen = (
        f"The mean of u moves as if F(u) were taken after a share {_interval(drift)} of dW's kick"
    )
    if lab.hurst > 0.5:
        raise NotApplicable(
            f"{seen}. Itô's sum has 0, but above H = ½ the drift fades like dx^(2H−1), and "
            "is no fault."
        )
    return Finding(
        [agrees("share of the kick that F(u) has seen", drift, 0, tol=DRIFT_TOLERANCE)],
        explain=lambda _: (
            f"The integral is not Itô's. {seen}, and a finer grid does not mend that. Evaluate "
            "F(u) once for each row of dW, before any of that row has acted."
        ),
    )


@claim(
    "convergence.weak",
    source="A formal derivation",
    formula=r"F(u)=1+u:\quad\mathbb{E}\,u(t,x)^2=\sum_{n\geq1}a_n\,\theta^{2n}t^{n(2H+1)}",
    in_paper=False,
    hint="The solution does not feed back into the noise's weight as it should.",
)
def weak(lab: Lab) -> Finding:
    """With multiplicative noise Var u is on its way to the exact value. Its error is an answer."""
    feedback.require_rough(lab.hurst)
    sizes, points, paths = lab.pick(((32,), 1536, 64), ((16, 32, 64, 128), 3072, 256))
    samples = lab.samples(
        [probes.Feedback(f"weak {n}", lab.hurst, lab.courant, n, points, paths) for n in sizes]
    )
    theta = feedback.mild_theta(lab.hurst)
    exact = sum(feedback.variances(lab.hurst, theta))
    errors = [feedback.error_in_words(sample["square"] / exact - 1) for sample in samples]
    rows = [[f"1/{n}", error] for n, error in zip(sizes, errors, strict=True)]
    return Finding(
        [feedback.kept(lab.hurst, sizes[-1], samples[-1]["feedback"])],
        [Table(f"The weak error, against Var u = {exact:.5g}", ["dx", "Var u (95%)"], rows)],
        answer=f"Weak error: for F(u) = 1 + u, θ = {theta:g}, t = 1 and dx = 1/{sizes[-1]}, Var u "
        f"is {errors[-1]}.",
    )


@claim(
    "convergence.cells",
    source="Proposition 3.2 and equation 4.3",
    formula=r"\mathbb{E}\,(D_{h,h}u_{dx})^2\to\Psi_H(h,h)\quad\text{as }dx\to0",
    in_paper=False,
)
def cells(lab: Lab) -> Finding:
    """Mixed increments converge with the points, so a fixed cell gets the paper's law in the limit.

    A cell has four corners, and none is further off than a point at the final time. How many
    steps it needs for the paper's law is an answer, and no verdict depends on it.
    """
    sizes = rough_paths.cell_sizes(rough_paths.levels(lab))
    sample, hurst = lab.sample(rough_paths.experiment(lab)), lab.hurst
    theory = {
        name: increment_covariance(hurst, 1, 1, *lag) / psi(hurst, 1, 1)
        for name, lag in rough_paths.LAGS.items()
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
    rows = [[str(k), *(_interval(value) for value in found[k].values())] for k in sizes]
    table = Table(
        "Mixed increments over Ψ_H, with 95% intervals",
        ["steps", "variance", "covariance along a characteristic", "side by side"],
        [*rows, ["exact", *(f"{value:.3f}" for value in theory.values())]],
    )
    ratio = (sample["cell error"] / sample[f"error {rough_paths.levels(lab).count - 1}"]) ** 0.5
    return Finding(
        [between("error of a mixed increment over that of a point", ratio, high=4)],
        [table],
        lambda _: "The rows of u before the last are further off than the last. Are all filled in?",
        f"{answer} from its centre to a corner{'' if enough else ', which is more than we tried'}.",
    )
