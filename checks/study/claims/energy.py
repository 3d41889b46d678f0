"""The mean energy over a long time."""

import math

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, Undecided
from roughwave.checks.engine.inference import reported
from roughwave.checks.engine.results import Plot, Series
from roughwave.checks.engine.samples import Observed
from roughwave.checks.engine.slopes import points
from roughwave.checks.study.laboratory.lab import StudyLab, on_each_problem
from roughwave.checks.study.laboratory.solvers import NotFinite
from roughwave.checks.study.paths.energy import LongRun, data_of, energy_of, exact_rate, long_grid
from roughwave.checks.study.problem.problem import Problem

PRECISION = 0.04  # of the exact gain
KEPT = 0.05  # of the exact gain, that the grid's own modes and sums may miss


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
    grid, rate = long_grid(problem, settings.energy), exact_rate(problem)
    run = LongRun(problem, lab.pick(32, 128), grid, settings.own_noise)
    try:
        found = lab.means(run)
    except NotFinite as fault:
        raise Undecided(f"The energy overflows in the long run. {fault}") from None
    start, means = energy_of(problem, grid, 0.0, *data_of(problem, grid)), []
    for value, control, product, square in zip(*vars(found).values(), strict=True):
        spread = (square - control * control).value
        means.append(
            value - control * ((product - value * control).value / spread if spread else 0)
        )
    times = [0.0, *(steps * grid.dt for steps in run.steps)]
    share = (means[-1] - start) / (rate * times[-1])
    if not math.isfinite(share.value + share.error):
        raise Undecided("The energy overflows in the long run.")
    off = abs(share.value - 1) > KEPT + 3 * share.error
    verdict = (
        f" The scheme {'loses' if share.value < 1 else 'gains'} energy, which is no fault." * off
    )
    exact = Series("the trace formula", times, [start + rate * t for t in times], "dashed")
    own = points("this solver", times, [Observed(start), *means])
    return Finding(
        [reported("gain of energy, over the exact gain", share, 1)],
        [Plot("The mean energy", "t", "mean energy", [own, exact])],
        imprecise=share.error > PRECISION * max(1, abs(share.value)),
        remarks=f"Up to t = {times[-1]:g}, on {grid.cells} intervals, the mean energy gains "
        f"{share.value:.3f} ± {2 * share.error:.3f} of what the trace formula gives.{verdict}",
    )
