"""A solver that draws its own noise. No path can be compared, so its law is."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import Comparison, agrees, between, evidence
from roughwave.checks.engine.results import Measurement, Plot, Series
from roughwave.checks.engine.samples import Observed
from roughwave.checks.engine.slopes import points
from roughwave.checks.study.diagnosis.own_noise import spectral_cause
from roughwave.checks.study.diagnosis.suspect import percent
from roughwave.checks.study.lab import StudyLab, on_each_problem
from roughwave.checks.study.moments import (
    FEWEST_MODES,
    MODES,
    MOST_LOSS,
    ModeMoments,
    OwnLaw,
    Spectrum,
    TrueLaw,
)
from roughwave.checks.study.problem import Problem
from roughwave.solver.model import Array

AMPLITUDE = 0.04  # a wall of first order or dissipation costs up to 0.015; the rest is for sampling
TILT = 0.12  # in H
ONE_MODE = 0.35  # by which the logarithm of one mode's variance may be off the others' fit
AT_A_POINT = (0.45, 1.5)  # backward Euler lacks a quarter of the variance on this grid
MEAN = 0.25  # of a mode's standard deviation
MEAN_FLOOR, MEAN_BOUND = 0.01, 0.1  # of the size of the mean: beyond the first, a fault can be told
MOST_FROZEN = 0.1  # of the amplitude, that a right scheme may lack with multiplicative noise
MEANS, INTERVALS = 4, 128


@claim(
    "convergence.law",
    brief="u has the right mean and variance",
    source="The built-in solver",
    formula=r"\mathbb{E}\,\langle u(T),e_k\rangle,\quad\mathrm{Var}\,\langle u(T),e_k\rangle,"
    r"\quad\mathrm{Var}\,u(T,x)",
    in_paper=False,
    needs=lambda study: "" if study.settings.own_noise else "--own-noise",
)
@on_each_problem
def law(lab: StudyLab, problem: Problem) -> Finding:
    """On its own noise, the solver's u has the right mean and variance at the final time, in its
    low modes and at points."""
    grids, count = problem.ladder.grids, lab.pick(2048, 8192)
    wide = [k for k, g in enumerate(grids) if g.x[problem.ladder.window(g)].size >= INTERVALS]
    level = max(2, min(wide, default=len(grids) - 1))
    laws = own, coarse, true = (
        OwnLaw(problem, count, grids[level], "own law"),
        OwnLaw(problem, count // 4, grids[level - 2], "own law, coarse"),
        TrueLaw(problem, 2 * count, grids[level], "law"),
    )
    _require_distinct(lab.pilot(coarse).rows("energy"))
    theirs, coarser, ours = (sample.means() for sample in lab.samples(laws))
    spectrum = Spectrum.of(own, theirs, ours)
    first = Spectrum.of(own, lab.pilot(own).means(), lab.pilot(true).means())
    modes, frozen = first.resolved, _frozen_loss(lab, true)
    odd, slack = first.odd_one(modes), min(frozen, MOST_FROZEN)
    (start, loss), tilt = spectrum.fit(modes), spectrum.fit(modes, tilt=True)[2]
    amplitude = _exp(start / 2)
    seen, due = (sum(each.variances[MODES:], Observed(0.0)) for each in (theirs, ours))
    ratio = seen / due
    near = partial(agrees, unbiased=False, basis="derived")
    spectral = [
        near("amplitude of the noise, over the declared one", amplitude, 1, tol=AMPLITUDE + slack),
        near("H of the noise", lab.hurst - tilt / 2, lab.hurst, tol=TILT + slack),
    ]
    if modes >= 2 * FEWEST_MODES:
        label = "logarithm of the oddest mode's variance"
        misfit = spectrum.misfits(modes, without=odd)[odd]
        spectral.append(replace(near(label, misfit, 0, tol=ONE_MODE + slack), among=modes))
    if frozen > MOST_FROZEN:
        why = (
            f"On these grids a right scheme may lack {frozen:.0%} of the amplitude, since it "
            "freezes F on a cell. Use a shorter --time or a smaller --theta."
        )
        spectral = [replace(each, obstacle=why) for each in spectral]
    damped = (
        "The scheme changes even the lowest modes too much to show the noise. Use a shorter --time."
    )
    bounds = AT_A_POINT[0] * math.exp(-2 * slack), AT_A_POINT[1]
    comparisons = [
        *spectral,
        between("variance at a point, over the true one", ratio, *bounds, expected=1),
        evidence("the scheme's own error in the last mode", abs(loss.value), 2 * MOST_LOSS, damped),
        *_means(theirs, coarser, ours),
    ]

    def explain(found: Sequence[Measurement]) -> str:
        if any(m.verdict == "fail" for m in found[: len(spectral)]):
            said = spectral_cause(lab, spectrum, modes, laws)
        elif any(m.verdict == "fail" for m in found[len(spectral) + 1 :]):
            said = "The mean of u is wrong. A study without --own-noise can name the term."
        else:
            said = f"The variance at a point is {ratio.value:.3g} times the true one."
        return f"The law of u is wrong. {said}"

    series = [
        points("this solver", spectrum.k.tolist(), [*map(_exp, spectrum.logs)]),
        Series("right", spectrum.k[[0, -1]].tolist(), [1.0, 1.0], "dashed"),
    ]
    # The decision interval, and the part of an error that 19 samples in 20 show.
    least = AMPLITUDE + slack + 7 * amplitude.error
    return Finding(
        comparisons,
        [Plot("Variance of the modes", "wavenumber", "over the true variance", series, True, True)],
        explain,
        remarks=f"This is a verdict on the law of u, from {theirs.energy.replicates:,} paths, and "
        f"gives no strong order. The noise's amplitude is {amplitude.value:.3f} ± "
        f"{2 * amplitude.error:.3f} of the declared one. The least error in the amplitude that "
        f"would have been seen is {percent(least)}.",
    )


def _exp(log: Observed) -> Observed:
    return (log - log.value + 1) * math.exp(min(log.value, 300))


def _require_distinct(paths: Array) -> None:
    if (distinct := np.unique(paths).size) < paths.size:
        raise SolverFault(
            f"Only {distinct} of {paths.size} paths differ, so a seed is fixed inside the solver, "
            "or comes from a clock that ticks too slowly. Draw from `rng`; a program must seed "
            "itself anew in each run, from the operating system."
        )


def _frozen_loss(lab: StudyLab, true: TrueLaw) -> float:
    """The part of the amplitude that a right scheme may lack with multiplicative noise, since it
    freezes F on a cell. A dissipative one resolves no more than a lattice of 8 times its step."""
    if not true.problem.is_multiplicative:
        return 0.0
    whole = TrueLaw(true.problem, 1024, replace(true.grid, dx=8 * true.grid.dx), "frozen law")
    both = (lab.pilot(each).means() for each in (replace(whole, frozen=True), whole))
    logs = Spectrum.of(true, *both).logs[:FEWEST_MODES]
    return abs(float(np.mean([log.value for log in logs]))) / 2


def _means(theirs: ModeMoments, coarser: ModeMoments, ours: ModeMoments) -> Iterator[Comparison]:
    """The change from the coarser grid bounds the scheme's own error, from order ½ up. It excuses
    an error, but never gives a pass."""
    size = math.hypot(*(mean.value for mean in ours.first[:MEANS]))
    change = math.hypot(*((theirs.first[k] - coarser.first[k]).value for k in range(MEANS)))
    for k in range(MEANS):
        spread, error = math.sqrt(ours.variances[k].value), abs(theirs.first[k] - ours.first[k])
        label, most = f"error of the mean of mode {k + 1}", MEAN * spread + MEAN_BOUND * size
        moving = f"The mean of u changes by {change:.3g} between two grids. Use a shorter --time."
        yield between(
            f"{label} less its uncertainty",
            error - change,
            high=MEAN * spread + MEAN_FLOOR * size,
            expected=0,
        )
        yield evidence(
            f"{label} with its uncertainty", error + change / 3, most + MEAN * spread, moving
        )
