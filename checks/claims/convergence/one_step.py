"""The orders that papers print: in time alone, and in space alone."""

import math
from dataclasses import replace

import numpy as np

from roughwave.checks.claims.convergence import orders
from roughwave.checks.claims.convergence.figures import against_step, errors_table
from roughwave.checks.claims.convergence.orders import SCALING, with_interval
from roughwave.checks.designs.study import problems
from roughwave.checks.designs.study.probes import Calls
from roughwave.checks.designs.study.rough_paths import FITTED
from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.faults import Hung, SolverFault
from roughwave.checks.engine.findings import Finding, NotApplicable, Undecided
from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.results import Map, Plot, Table
from roughwave.checks.engine.slopes import power_law
from roughwave.checks.engine.study import Levels

# An error's order in the other step. What that step then adds to the fitted order is under half.
FLOOR = 0.04
PRECISION = 0.008  # so that an order is within 0.03 of its mean
EXPLODED = 1e3  # times the size of u
DIFFERENT = 0.03


@claim(
    "convergence.time",
    source=SCALING,
    formula=r"dx\ll c\,dt:\quad\|u_{dt}(T,x)-u(T,x)\|_{L^2}\approx C\,dt^{\,p},\quad p>0",
    in_paper=False,
    needs=lambda study: "" if study.kind == "time" else "--refine time",
)
def time(lab: Lab) -> Finding:
    """On a fine grid in space, the error at a point falls like a power of dt."""
    levels = lab.study.one_step
    assert levels
    model = lab.study.declared(lab.hurst) or problems.additive(lab.hurst)
    calls = tuple((model, levels.grids[k], 0) for k in (0, -1))
    try:
        solved = lab.once(Calls("long steps", lab.hurst, calls)).wide.values()
        size = max(float(np.abs(u).max()) for u, _ in solved)
        seen = f"|u| grows to {size:.1e}." if size > EXPLODED * lab.study.scales.size else ""
    except Hung:
        raise
    except SolverFault as fault:
        seen = str(fault).partition(" Lower")[0].partition(" If it is unstable")[0]
    if seen:
        raise _unmeasured(
            lab,
            f"The order in time alone cannot be measured, because it needs c·dt/dx from "
            f"{levels.strides[-1][0] // 2} to {levels.strides[0][0] // 2}. {seen} An explicit "
            "scheme is unstable there, and that is no fault. Use --refine both or --refine space.",
        )
    return _order(lab, levels, "dt", "dx")


@claim(
    "convergence.space",
    source=SCALING,
    formula=r"c\,dt\ll dx:\quad\|u_{dx}(T,x)-u(T,x)\|_{L^2}\approx C\,dx^{\,p},\quad p>0",
    in_paper=False,
    needs=lambda study: "" if study.kind == "space" else "--refine space",
)
def space(lab: Lab) -> Finding:
    """With small steps in time, the error at a point falls like a power of dx."""
    assert lab.study.one_step
    return _order(lab, lab.study.one_step, "dx", "dt")


def _unmeasured(lab: Lab, why: str) -> Exception:
    return Undecided(why) if lab.study.order else NotApplicable(why)


def _order(lab: Lab, levels: Levels, refined: str, other: str) -> Finding:
    """Each level runs again with the other step doubled. Where that changes its error, the level
    stands on the other step's floor. The first sample decides that, once."""
    in_time = refined == "dt"
    beside = tuple((t, 2 * x) if in_time else (2 * t, x) for t, x in levels.strides)
    paths = orders.paths_on(lab, levels, beside, lab.pick(64, 128))
    first, errors = replace(paths, sample=lab.pilot(paths.experiment)), paths.errors()
    lean = [
        math.log2((a / b).value)
        for a, b in zip(first.errors("beside"), first.errors(), strict=True)
    ]
    clear = next((k for k, order in enumerate(lean) if abs(order) > FLOOR), len(lean))
    if clear < FITTED:
        raise _unmeasured(
            lab,
            f"The order in {refined} is hidden by the error in {other}: only {clear} of the "
            f"{len(lean)} grids have an error that stays the same when {other} is doubled. That is "
            "no fault. Use --refine both.",
        )
    steps, fitted = [getattr(grid, refined) for grid in levels.grids], slice(clear - FITTED, clear)
    law = power_law("against the exact solution", steps[fitted], errors[fitted], weighted=False)
    own_errors = paths.errors("own")[:-1]
    own = power_law("against its own finest run", steps[:-1], own_errors, weighted=False)
    name = "time" if in_time else "space"
    title = f"Refined in {name}: relative RMS"
    figures: list[Plot | Map | Table] = [
        against_step(
            "Error against step",
            "relative RMS error",
            [(law, errors), (own, own_errors)],
            refined,
            steps,
        ),
        paths.run_times(),
        errors_table(f"{title} error", levels.grids, errors),
        errors_table(f"{title} distance to its own finest run", levels.grids[:-1], own_errors),
        *paths.pictures(),
    ]
    gap, least = (
        own.slope - law.slope,
        orders.least_order(lab, bool(lab.study.model and lab.study.scales.slope)),
    )
    answer = (
        f"The order in {name} is {with_interval(law.slope)} (95%) against the exact solution, and "
        f"{with_interval(own.slope)} against the solver's own finest run."
    )
    if abs(gap.value) > max(DIFFERENT, 2 * gap.error):
        answer += " The two differ, because the finest run is itself far from the solution."
    if clear < len(lean):
        answer += f" On the finest {len(lean) - clear} of the grids the error in {other} hides it."
    return Finding(
        [orders.reaches(law, f"order in {name}", least, lab.study.order)],
        figures,
        lambda found: orders.why_slow(lab, least, found),
        answer + paths.on_the_reference(),
        law.slope.error > PRECISION,
        paths.fingerprint,
    )
