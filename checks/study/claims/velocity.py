"""The velocity of a solver that returns (u, v)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import Comparison, between, evidence
from roughwave.checks.engine.results import Measurement, Plot, Quantity
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.laboratory.lab import Study, StudyLab, given_noise, on_each_problem
from roughwave.checks.study.paths.orders import LARGEST_ERROR, SCALING, explosion, paths_of
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.errors import with_interval
from roughwave.checks.study.results.wording import percent, scaled
from roughwave.solver.arrays import Array

FLOOR, BOUND = 1e-3, 0.05  # of the smooth velocity's error in the limit: for a fault, for a pass
_MODES = 8


def _may_have_one(study: Study) -> str:
    (problem, *_), *_ = study.problems.values()
    return given_noise(study) or ("" if problem.pde.has_velocity else "the wave equation")


@claim(
    "convergence.velocity",
    brief="its velocity converges",
    source=SCALING,
    formula=r"\|v_{dx}(T)-u_t(T)\|_{H^{-1}}\approx C\,dx^{\,p},\quad p>0",
    in_paper=False,
    needs=_may_have_one,
    rests_on="convergence.equation",
)
@on_each_problem
def velocity(lab: StudyLab, problem: Problem) -> Finding:
    """The velocity converges to u_t: in H⁻¹, and in L² if the noise has a finite trace.

    The norm of H⁻¹ is that of the integral over x, less its mean.
    """
    if not lab.has_velocity:
        raise NotApplicable("The solver returns no velocity. It may return the tuple (u, v).")
    if explosion(lab, problem):
        raise NotApplicable("The solver is unstable on the grids that refine dt alone.")
    paths, found = paths_of(lab, problem), []
    squares, fitted = paths.squares, paths.fitted()
    if fitted is None:
        raise NotApplicable("The error of the other step hides the order.")
    norms: list[tuple[str, Quantity, list[Observed]]] = [("H⁻¹", "velocity", squares.velocity)]
    if problem.equation.noise.has_trace:
        norms.append(("L²", "velocity-l2", squares.velocity_in_l2))
    for name, quantity, (size, *each) in norms:
        errors = paths.errors(
            f"v in {name}", each, f"Velocity in {name}: relative error", size=size
        )
        found.append(replace(errors, quantity=quantity, fitted=fitted))
    first, (smooth, seen) = found[0], _smooth(lab, problem.forced)
    finest = first.values[fitted][-1]
    large = f"The velocity's error is still {finest.value:.0%}. Use --profile standard."

    def explain(measured: Sequence[Measurement]) -> str:
        if measured[-1].verdict == "fail":
            return f"The velocity does not converge to u_t. {seen}"
        return f"The velocity does not converge on noise. {paths.why_slow(measured)}"

    orders = ", and ".join(f"{with_interval(e.order)} {e.label[2:]}" for e in found)
    series = [series for errors in found for series in errors.series()]
    return Finding(
        [
            first.at_least("order of the velocity", paths.least_order),
            evidence("its error on the finest grid", finest, LARGEST_ERROR, large),
            *smooth,
        ],
        [Plot("The velocity", f"1 / {first.step}", "relative error", series, True, True)],
        explain,
        f"The order of the velocity is {orders} (95%).",
        paths.is_imprecise(first),
        paths.fingerprint,
        errors=found,
    )


def _smooth(lab: StudyLab, forced: Problem) -> tuple[list[Comparison], str]:
    """Rough noise would hide a factor in v. With the smooth forcing, its low modes are extrapolated
    by one step, since v may belong to another time within dt."""
    assert forced.forcing
    ladder, grids = forced.ladder, forced.ladder.grids
    while len(grids) > 3 and lab.epsilon * grids[-1].nt ** 2 > 5 * FLOOR:  # the rounding's bias
        grids.pop()

    def modes(place: int, rows: Array) -> Array:
        return ladder.modes(grids[place], rows[-1, ladder.window(grids[place])], _MODES)

    calls = [(forced, grid, forced.forcing) for grid in grids[-3:]]
    seen = np.array([*map(modes, (-3, -2, -1), lab.solve(calls, times=None, with_velocity=True))])
    u = forced.reference(ladder, [ladder.height - n for n in (4, 2, 0)]).forced(forced.forcing)
    rate = np.array([1, -4, 3]) @ u / (4 * ladder.time / ladder.height)
    true = ladder.modes(ladder.nodes.grids[0], rate, _MODES)
    size = max(float(norm(true)), forced.scales.size / forced.span / 10)
    before, limit = 2 * seen[1:] - seen[:-1]
    error, doubt = (float(norm(each)) / size for each in (limit - true, 2 * (limit - before)))
    factor = float(limit @ true / (true @ true or 1))
    said = f"With smooth forcing, an error of {percent(error)} is left in the limit."
    if norm(limit - factor * true) < 0.1 * norm(limit - true) and doubt < error / 10:
        said += " v tends to 0." if abs(factor) < 0.05 else f" {scaled('v', factor)}"
    wide = f"The smooth velocity is known only to {percent(error + doubt)}. Use --profile standard."
    return [
        evidence("smooth error with its uncertainty", error + doubt, BOUND, wide),
        between("smooth error less its uncertainty", max(0, error - doubt), high=FLOOR, expected=0),
    ], said
