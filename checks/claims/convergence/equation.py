"""Whether the solver solves this equation, with these ends. Rough noise would hide a wrong term."""

import math
from collections.abc import Sequence

import numpy as np

from roughwave.checks.claims.convergence.causes import diagnosis, growing, percent
from roughwave.checks.claims.convergence.figures import errors_table, path_figures
from roughwave.checks.claims.convergence.limits import Limit, limits
from roughwave.checks.claims.convergence.orders import ROUNDING, given_noise
from roughwave.checks.claims.convergence.variants import Suspect, culprits
from roughwave.checks.designs.study.responses import EndCells
from roughwave.checks.designs.study.rough_paths import FITTED
from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import Comparison, between
from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.results import Map, Measurement, Plot, Series, Table
from roughwave.checks.engine.samples import Observed
from roughwave.checks.engine.study import Study
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array

FALL = 0.5  # of a smooth error over two halvings; right schemes are of order 1, and leave ¼
DEFECT = 0.03  # of the largest slope: single precision, differenced at a wall, stays under it
SECOND_ORDER = 1.5  # an order above this is not of the first
END_WEIGHT = 0.15  # by which first-order schemes differ between cells that are two apart


def _in_the_limit(limit: Limit) -> Comparison:
    label = f"error in the limit, {limit.case.label}"
    return between(label, limit.error, high=limit.allowed, expected=0)


@claim(
    "convergence.equation",
    source="Manufactured solutions",
    formula=r"dW=g\,dt\,dx:\quad u_{tt}+\gamma u_t=c^2u_{xx}+f(u)+\theta F(u)\,g",
    in_paper=False,
    needs=given_noise,
)
def equation(lab: Lab) -> Finding:
    """With smooth forcing in place of the noise, the solver converges to the true solution."""
    found = limits(lab)
    judged = [(limit, _in_the_limit(limit)) for limit in found]
    for limit in () if lab.study.model else found:  # declared data may be too rough for this
        label, errors = f"error on the finest grid, {limit.case.label}", limit.errors
        most = max(FALL * errors[-3], ROUNDING)
        judged.append((limit, between(label, errors[-1], high=most, expected=0)))

    def explain(measured: Sequence[Measurement]) -> str:
        bad = {id(pair[0]) for pair, m in zip(judged, measured, strict=True) if m.verdict == "fail"}
        failed = [limit for limit in found if id(limit) in bad]
        return (
            f"The solver converges to another equation's solution, or not at all: "
            f"an error of {percent(failed[0].error)} is left in the limit. "
            f"{growing(failed) or diagnosis(failed, _culprits(lab, found))}"
        )

    series = [
        Series(limit.case.label, [2.0**k for k in range(limit.errors.size)], limit.errors.tolist())
        for limit in found
        if limit.errors.any()
    ]
    worst = max(found, key=lambda limit: limit.error / limit.allowed)
    shown = worst if worst.fails else found[-1 if lab.study.model else 0]
    figures: list[Plot | Map | Table] = [
        Plot("Smooth forcing", "refinement", "relative RMS error", series, True, True),
        *path_figures(shown.data, f"{shown.case.label.capitalize()}"),
    ]
    answer = ""
    if lab.study.model:
        quiet = found[0] if found[0].data["size"][0] else found[1]
        exact = [Observed(error) for error in quiet.errors]
        title = f"{quiet.case.label.capitalize()}: relative RMS error"
        figures += [errors_table(title, quiet.case.grids[:-1], exact)] * all(quiet.errors)
        answer = _smooth_order(quiet)
    return Finding([comparison for _, comparison in judged], figures, explain, answer)


def _culprits(lab: Lab, found: list[Limit]) -> list[Suspect]:
    """Two checks ask for them, and a fit takes seconds."""
    return lab.sampler.remembered(("culprits", lab.hurst), lambda: culprits(found))


def _orders(limit: Limit) -> Array | None:
    """Between neighbours among the finest grids; None if the errors are too small to tell."""
    errors = limit.errors[-FITTED:]
    orders = np.log2(errors[:-1] / np.maximum(errors[1:], 1e-300))
    is_rounding = errors[-1] < 1e-12 or (errors[-1] < ROUNDING and orders.min() < 0.5)
    return None if is_rounding else orders


def _smooth_order(limit: Limit) -> str:
    """Nothing is random, so the interval is the range of the orders between neighbouring grids."""
    how = "Without noise" if limit.case.label == "no noise" else "With smooth forcing"
    own = float(limit.data["own error"][0]) / limit.size
    sizes = (
        f"The relative error is {limit.errors[-1]:.1e} on the finest grid, and about {own:.1e} "
        "for the reference."
    )
    if (orders := _orders(limit)) is None:
        return f"{how} the error is too small to show an order. {sizes}"
    return (
        f"{how} the order is {orders.mean():.2f} (from {orders.min():.2f} to {orders.max():.2f} "
        f"on the finest grids). {sizes}"
    )


def _has_walls(study: Study) -> str:
    return given_noise(study) or ("" if study.levels.boundary else "--boundary")


@claim(
    "convergence.boundary",
    source="The declared problem",
    formula=r"u=0\quad\text{or}\quad u_x=0\quad\text{or}\quad u(A)=u(B),\ u_x(A)=u_x(B)",
    in_paper=False,
    needs=_has_walls,
)
def boundary(lab: Lab) -> Finding:
    """The declared condition holds at both ends in the limit, and the ends are where it says.

    The condition is read off the response to the smooth forcing, which is smooth even where the
    data do not fit the walls.
    """
    found = quiet, forced = limits(lab)
    grids = forced.case.grids
    responses = [forced.data[f"last {k}"] - quiet.data[f"last {k}"] for k in range(len(grids))]
    coarse, fine = (_defects(grids[k], responses[k]) for k in (-3, -1))
    comparisons = [
        between(name, defect, high=max(FALL * coarse[name], DEFECT), expected=0)
        for name, defect in fine.items()
    ]
    failed = [limit for limit in found if limit.fails]
    suspects = _culprits(lab, found) if failed and not growing(failed) else []
    is_explained = bool(suspects) and suspects[0].name in ("ends", "length", "stretch")
    if is_explained:
        comparisons += map(_in_the_limit, failed)

    def explain(measured: Sequence[Measurement]) -> str:
        if is_explained:
            return diagnosis(failed, suspects)
        first = next(m for m in measured if m.verdict == "fail")
        return (
            f"The {grids[0].boundary} boundary condition does not hold: the {first.label} is "
            f"{first.estimate:.2g}, and does not fall with the step."
        )

    costs = [] if failed else [*_displaced(grids, responses, forced), *_end_weights(lab, forced)]
    return Finding(comparisons, explain=explain, answer=" ".join(costs))


def _near_ends(grid: Grid, u: Array) -> Array:
    """u, dx·u_x and dx²·u_xx at each end, looking inwards, from the second to the fourth point
    inside. The points on and beside a wall may keep its condition even where it is misplaced."""
    right = np.append(u[1:], u[0]) if grid.boundary == "periodic" else u
    nearest = np.array([u[2:5], right[-3:-6:-1]])
    return np.asarray(nearest @ np.array([[6, -8, 3], [-3.5, 6, -2.5], [1, -2, 1]]).T)


def _defects(grid: Grid, u: Array) -> dict[str, float]:
    ends = _near_ends(grid, u)
    values, slopes = ends[:, 0] / np.abs(u).max(), ends[:, 1] / np.abs(np.diff(u)[1:-1]).max()
    if grid.boundary == "periodic":
        found = {"jump of u": values[0] - values[1], "jump of u_x": slopes.sum()}
        return {f"{name} between the ends, over its size": abs(x) for name, x in found.items()}
    name, defects = ("value of u", values) if grid.boundary == "dirichlet" else ("slope", slopes)
    pairs = zip(("left", "right"), defects, strict=True)
    return {f"{name} at the {side} wall, over its size": abs(x) for side, x in pairs}


def _displaced(grids: Sequence[Grid], responses: Sequence[Array], forced: Limit) -> list[str]:
    """Where the condition holds if not on the wall, when the two finest grids agree on that."""
    orders = _orders(forced)
    if grids[0].boundary == "periodic" or orders is None or orders.mean() > SECOND_ORDER:
        return []
    k = int(grids[0].boundary == "neumann")
    ends = (_near_ends(grids[level], responses[level]) for level in (-2, -1))
    coarse, fine = (-each[:, k] / each[:, k + 1] for each in ends)
    places = [
        f"the {side} wall acts as if it stood {abs(cells):.1f} dx further "
        + ("in" if cells > 0 else "out")
        for side, cells, before in zip(("left", "right"), fine, coarse, strict=True)
        if 0.3 < abs(cells) < 3 and math.isclose(cells, before, rel_tol=0.25)
    ]
    cost = f"That limits the order with smooth forcing to 1; it is {orders.mean():.2f} here."
    return [f"The solver converges, but {' and '.join(places)}. {cost}"] * bool(places)


def _end_weights(lab: Lab, forced: Limit) -> list[str]:
    if lab.study.levels.boundary != "neumann":
        return []
    case, level = forced.case, lab.study.levels.top
    calm = forced.data[f"last {level}"]
    probe = EndCells("end cells", lab.hurst, lab.study, case.model, case.grids[level], calm, 1)
    weights = lab.once(probe).wide["weights"][0]
    if not (np.abs(weights - 1) > END_WEIGHT).any():
        return []
    left, right = (f"{round(weight, 1) + 0.0:.0%}" for weight in weights)
    return [
        f"The noise in the end cells has {left} of its weight on the left, and {right} on the "
        "right. Those cells are dx/2 wide. This error vanishes in the limit, but it lowers the "
        "order of smooth averages of u to H."
    ]
