"""The mean energy over a long time, beside the trace formula E(t) = E(0) + ½ θ² F² Tr Q · t.

Each path also gives a control variate c, whose mean is known to be 0. The estimate of the mean
energy is mean(E) − b·mean(c), with b = Cov(E, c) / Var c. No value of it is a fault.
"""

import math

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, Undecided
from roughwave.checks.engine.inference import reported
from roughwave.checks.engine.results import Plot, Series
from roughwave.checks.engine.samples import Observed
from roughwave.checks.engine.slopes import points
from roughwave.checks.study.laboratory.lab import StudyLab, on_each_problem
from roughwave.checks.study.laboratory.solvers import NotFinite
from roughwave.checks.study.paths.energy import (
    Energies,
    LongRun,
    data_of,
    energy_of,
    exact_rate,
    long_grid,
)
from roughwave.checks.study.problem.problem import Problem

_WANTED_STANDARD_ERROR = 0.04  # of the gain: while it is larger, more paths are drawn
# The scheme is said to lose or gain energy beyond the sum of these two.
_GRID_ALLOWANCE = 0.05  # of the exact gain, that the grid's own modes and sums may miss
_SAMPLING_ALLOWANCE = 3  # standard errors


@claim(
    "convergence.energy",
    brief="its mean energy was measured",
    source="Itô's formula",
    formula=r"\mathbb{E}\,\mathcal{E}(t)=\mathcal{E}(0)+\tfrac12\theta^2F^2\,\mathrm{Tr}\,Q\;t",
    in_paper=False,
    needs=lambda study: "" if study.settings.energy else "--energy",
    rests_on="convergence.equation",
)
@on_each_problem
def energy(lab: StudyLab, problem: Problem) -> Finding:
    """The mean energy of the solution grows linearly, for ever. The solver's gain is set against
    that. It is a measurement: a scheme that loses energy is still right."""
    settings = lab.study.settings
    assert settings.energy
    if not lab.has_velocity:
        raise Undecided("The energy needs the velocity. Let a function return the tuple (u, v).")
    grid = long_grid(problem, settings.energy)
    rate = exact_rate(problem)
    run = LongRun(problem, lab.pick(32, 128), grid, settings.own_noise)
    try:
        means = _controlled_means(lab.means(run))
    except NotFinite as fault:
        raise Undecided(f"The energy overflows in the long run. {fault}") from None
    start = energy_of(problem, grid, 0.0, *data_of(problem, grid))
    times = [0.0, *(steps * grid.dt for steps in run.steps)]
    share = (means[-1] - start) / (rate * times[-1])
    if not math.isfinite(share.value + share.error):
        raise Undecided("The energy overflows in the long run.")

    remarks = (
        f"Up to t = {times[-1]:g}, on {grid.cells} intervals, the mean energy gains "
        f"{share.value:.3f} ± {2 * share.error:.3f} of what the trace formula gives."
    )
    if abs(share.value - 1) > _GRID_ALLOWANCE + _SAMPLING_ALLOWANCE * share.error:
        verb = "loses" if share.value < 1 else "gains"
        remarks += f" The scheme {verb} energy, which is no fault."
    exact = Series("the trace formula", times, [start + rate * t for t in times], "dashed")
    own = points("this solver", times, [Observed(start), *means])
    return Finding(
        [reported("gain of energy, over the exact gain", share, 1)],
        [Plot("The mean energy", "t", "mean energy", [own, exact])],
        imprecise=share.error > _WANTED_STANDARD_ERROR * max(1, abs(share.value)),
        remarks=remarks,
    )


def _controlled_means(found: Energies) -> list[Observed]:
    """Give mean(E) − mean(c)·Cov(E, c) / Var c at each time, for the control variate c."""
    means = []
    for value, control, product, square in zip(
        found.values, found.controls, found.products, found.squares, strict=True
    ):
        variance = (square - control * control).value
        covariance = (product - value * control).value
        slope = covariance / variance if variance else 0
        means.append(value - control * slope)
    return means
