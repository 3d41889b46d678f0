"""A solver that draws its own noise. No path can be compared, so its law is."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, Undecided
from roughwave.checks.engine.inference import Comparison, agrees, between, decide, evidence
from roughwave.checks.engine.results import Measurement, Plot, Series
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.diagnosis.own_noise import spectral_cause
from roughwave.checks.study.laboratory.lab import StudyLab, on_each_problem
from roughwave.checks.study.problem.inputs import NOISELESS
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.wording import percent
from roughwave.checks.study.smooth.extrapolation import limits_of
from roughwave.checks.study.spectrum.local_law import MOST_CELLS, ModeMoments, first_grid, wide_grid
from roughwave.checks.study.spectrum.moments import MODES, EvenPart, FinalLaw, OneStep, TrueLaw
from roughwave.checks.study.spectrum.variances import MANY, MOST_LOSS, Spectrum, exp, spectrum_of
from roughwave.solver.arrays import Indices
from roughwave.solver.grid import Grid

EARLY, PATHS = 32, 576  # on the wide grid: for a first look, and in a quick study
AMPLITUDE = 0.02  # right schemes are within 0.005; the rest is for sampling
WIDEST = 0.2  # in place of that, for a noise of one mode
DECAY = 0.1  # in the power of k in the modes' variances, which is 0.05 in H
ONE_MODE = 0.45  # by which the logarithm of one variance may be off the others' fit
LEAST_LEFT = 0.003  # of a mode's variance; the most dissipative schemes leave ten times as much
IN_THE_END = (0.6, 1.45)  # backward Euler lacks a tenth of the low modes' variance on that grid
FEEDBACK = (0.25, 2.5)  # as for the feedback's variance in `verify`
SHARE = 0.2  # of a kick that F has seen. Stratonovich's integral has ½
MEAN = 0.25  # of a mode's standard deviation
MEAN_FLOOR, MEAN_BOUND = 0.01, 0.1  # of the size of the mean: beyond the first, a fault can be told
LOW_MODES, INTERVALS = 4, 128
_GROSS = 1e-9  # the chance with which an early look may fail a right solver
_SUSPECT = 0.01  # and with which such a solver gets a second early look
_UNSEEN = (
    " Its noise could not be switched off, since it does not come from rng.normal or "
    "rng.standard_normal. So the drift, the damping and the data were seen only through the mean "
    "of u, to about a tenth. A study on roughwave's noise tests them sharply."
)
_Judged = tuple[Comparison, str]  # with what to say if it fails


@claim(
    "convergence.law",
    brief="its noise has the declared law",
    source="Itô's isometry, and the built-in solver",
    formula=r"\mathrm{Var}\,\langle u(t),e_k\rangle=\theta^2\int_0^tG_k(t-s)^2\,"
    r"\langle Fe_k,QFe_k\rangle\,ds\quad(t\ \text{short})",
    in_paper=False,
    needs=lambda study: "" if study.settings.own_noise else "--own-noise",
)
@on_each_problem
def law(lab: StudyLab, problem: Problem) -> Finding:
    """On its own noise, the solver's u has the right variance in each mode and at each place after
    a short time, and the right law in its low modes at the final time."""
    if lab.can_be_silenced and any(limit.is_wrong for limit in limits_of(lab)):
        raise Undecided("Not run: without noise the solver has another equation.")
    early = _first_look(lab, problem)
    grid, resolved, paths = early.expected.view.grid, early.resolved().modes, lab.pick(1, 4) * PATHS
    tolerance = float(np.clip(0.003 + 6 * early.amplitude_error(PATHS), AMPLITUDE, WIDEST))

    def look(found: Spectrum) -> tuple[Spectrum, list[Comparison]]:
        return (found := replace(found, modes=resolved)), [*_local(found, tolerance)]

    final: list[_Judged] = []
    spectrum, local = look(early)
    if _fails(local, _SUSPECT) and not _fails(local, _GROSS):
        spectrum, local = look(spectrum_of(lab, problem, grid, 3 * EARLY, pilot=True))
    if not _fails(local, _GROSS):
        (spectrum, local), final = (
            look(spectrum_of(lab, problem, grid, paths)),
            _final(lab, problem),
        )
    amplitude = local[0]

    def explain(found: Sequence[Measurement]) -> str:
        if any(m.verdict == "fail" for m in found[: len(local)]):
            return f"The solver's noise is wrong. {spectral_cause(lab, spectrum)}"
        failed = zip(final, found[len(local) :], strict=True)
        return next(words for (_, words), m in failed if m.verdict == "fail")

    # All the rounds of sampling would cut the standard error to a quarter.
    least = tolerance + 0.003 + 7 * early.amplitude_error(16 * paths)
    return Finding(
        [*local, *(comparison for comparison, _ in final)],
        [_plot(spectrum)],
        explain,
        remarks="This is a verdict on the law of u, and gives no strong order. The noise's "
        f"amplitude is {amplitude.value:.3f} ± {2 * amplitude.error:.3f} of the declared one, from "
        f"{resolved.size} of its modes. An error of {percent(least)} in it would have been seen."
        + _unseen(lab),
    )


def _unseen(lab: StudyLab) -> str:
    if not lab.can_be_silenced:
        return _UNSEEN
    stays = " Without noise u stays 0, so the drift and the damping were seen only in its variance."
    return stays * (not any(limit.truth.rows.any() for limit in limits_of(lab)))


def _first_look(lab: StudyLab, problem: Problem) -> Spectrum:
    """A scheme that changes many of the modes gets a wider grid."""
    grid = first_grid(problem)
    early = spectrum_of(lab, problem, grid, EARLY, pilot=True)
    if not early.modes.size:
        raise Undecided("In a short time the noise does not stand out from the solver's rounding.")
    if early.resolved().modes.size < early.modes.size / 1.5 and grid.cells < MOST_CELLS:
        grid = wide_grid(problem, min(4 * grid.cells, MOST_CELLS))
        early = spectrum_of(lab, problem, grid, EARLY, pilot=True)
    return early


def _fails(comparisons: Sequence[Comparison], chance: float) -> bool:
    return any(
        decide(c.value, c.error, c.replicates, c.allowed, chance / c.among)[1]
        for c in comparisons
        if not c.obstacle
    )


def _local(spectrum: Spectrum, tolerance: float) -> Iterator[Comparison]:
    near, count = partial(agrees, unbiased=False, basis="derived"), spectrum.modes.size
    start, loss = spectrum.fit()
    yield near("amplitude of the noise, over the declared one", exp(start / 2), 1, tol=tolerance)
    if count >= MANY:
        power, wider = spectrum.fit(spectrum.tilt)[2], tolerance / AMPLITUDE
        yield near(
            "power of k in the variances, less the declared one", power, 0, tol=DECAY * wider
        )
        top = spectrum.ratios[-MANY // 3 :]
        left = sum(top, Observed(0.0)) / len(top) / math.exp(start.value) + LEAST_LEFT / 100
        yield between(
            "logarithm of the variance left in the highest modes", left.log(), math.log(LEAST_LEFT)
        )
        damped = (
            "The scheme changes even the low modes too much to show the noise. Lower --courant."
        )
        yield evidence(
            "the scheme's own error in the last mode", abs(loss.value), 4 * MOST_LOSS, damped
        )
    if count > 1:
        odd = near(
            "logarithm of the oddest mode's variance",
            spectrum.misfit(spectrum.oddest),
            0,
            tol=ONE_MODE,
        )
        yield replace(odd, among=count)
    places = spectrum.places()
    log = max((each - start for each in places.values()), key=lambda each: abs(each.value))
    yield replace(
        near("logarithm of the variance at the oddest place", log, 0, tol=ONE_MODE),
        among=len(places),
    )
    if (extra := spectrum.in_faint_modes()) is not None:
        yield between("logarithm of the noise in the faint modes, over its bound", extra, high=0)


def _final(lab: StudyLab, problem: Problem) -> list[_Judged]:
    """At the time up to which a right scheme has settled, on a grid that resolves the low modes."""
    problem = replace(problem, ladder=problem.noiseless.ladder)
    ladder, grids, is_silenced = problem.ladder, problem.ladder.grids, lab.can_be_silenced
    k = ladder.wavenumbers(MODES)

    def suits(grid: Grid) -> bool:
        is_wide = grid.x[ladder.window(grid)].size >= INTERVALS or grid.nt >= 2 * INTERVALS
        return is_wide and bool(
            problem.equation.right_schemes.attenuation(k[LOW_MODES - 1], grid) <= 1.5
        )

    level = next((n for n in range(2, len(grids)) if suits(grids[n])), len(grids) - 1)
    count = lab.pick(1, 4) * (160 if is_silenced else 1024)
    true = TrueLaw(problem, 2048, grids[level], "law")
    theirs, ours = lab.means(FinalLaw(problem, count, grids[level], "own law")), lab.means(true)
    expected = np.array([each.value for each in lab.pilot(true).means().variances])
    low = np.flatnonzero(expected > 0.01 * expected.max())[:LOW_MODES]
    ratio, kept = _mean_ratio(theirs, ours, low), 1.0
    if problem.is_multiplicative:  # a dissipative scheme resolves no more than 8 times its step
        coarse_law = TrueLaw(problem, 1024, replace(true.grid, dx=8 * true.grid.dx), "frozen law")
        frozen, full = (
            lab.pilot(each).means() for each in (replace(coarse_law, frozen=True), coarse_law)
        )
        kept = min(1, _mean_ratio(frozen, full, low).value)
    lost = min(2, float(np.mean(problem.equation.right_schemes.attenuation(k[low], grids[level]))))
    least = IN_THE_END[0] * kept * min(1, math.exp(0.5 - lost))
    label = "logarithm of the low modes' final variance, over the true one"
    said = (
        f"At first the noise is right, but in the end u has {ratio.value:.3g} times its variance."
    )
    found = [(between(label, ratio.log(), *np.log([least, IN_THE_END[1]]), expected=0), said)]
    if not is_silenced:
        coarser = lab.means(FinalLaw(problem, count // 4, grids[level - 2], "own law, coarse"))
        said = "The mean of u is wrong. A study without --own-noise can name the term."
        found += [(each, said) for each in _means(theirs, coarser, ours)]
    elif problem.is_multiplicative:
        found += [*_ito(lab, problem), _feedback(lab, problem, grids[level])]
    return found


def _mean_ratio(theirs: ModeMoments, ours: ModeMoments, modes: Indices) -> Observed:
    return sum((theirs.variances[k] / ours.variances[k] for k in modes), Observed(0.0)) / len(modes)


def _ito(lab: StudyLab, problem: Problem) -> Iterator[_Judged]:
    equation, grid = problem.equation, replace(problem.ladder.grids[1], nt=1)
    anticipation = equation.right_schemes.anticipation
    if not anticipation:
        return
    (noiseless,) = lab.solve([(problem, grid, NOISELESS)])
    found = lab.means(OneStep(problem, 32, grid, "one step", noiseless[-1]))
    # The step must stand out from the rounding, and F must vary at u0.
    least = 100 * lab.rounding(problem, 1) * problem.scales.weight * problem.scales.slope
    if found.unit.value * problem.pde.theta**2 > least:
        share, expected = found.seen / found.unit, equation.is_corrected / 2
        yield (
            agrees(
                "share of the kick that F(u) has seen", share, expected, tol=SHARE, unbiased=False
            ),
            f"The integral is not Itô's. One step moves the mean of u as if F(u) were taken after "
            f"a share {share.value:.2f} of the noise had acted. {anticipation}",
        )


def _feedback(lab: StudyLab, problem: Problem, grid: Grid) -> _Judged:
    (noiseless,) = lab.solve([(problem, grid, NOISELESS)])
    theirs = lab.means(EvenPart(problem, 32, grid, "even part", noiseless[-1])).logarithm
    log = theirs - lab.means(EvenPart(problem, 128, grid, "plain even part")).logarithm
    label = "logarithm of the part of u that is even in the noise, over a right scheme's"
    return between(label, log, *np.log(FEEDBACK), expected=0), (
        "F does not follow u as it should: the part of u that is even in the noise is "
        f"{math.exp(log.value):.0%} of a right scheme's."
    )


def _means(theirs: ModeMoments, coarser: ModeMoments, ours: ModeMoments) -> Iterator[Comparison]:
    """The change from the coarser grid bounds the scheme's own error, from order ½ up. It excuses
    an error, but never gives a pass."""
    size = math.hypot(*(mean.value for mean in ours.first[:LOW_MODES]))
    change = math.hypot(*((theirs.first[k] - coarser.first[k]).value for k in range(LOW_MODES)))
    faint = 0.01 * max(each.value for each in ours.variances)
    for k in range(LOW_MODES):
        spread = math.sqrt(max(ours.variances[k].value, faint))
        label, error = f"error of the mean of mode {k + 1}", abs(theirs.first[k] - ours.first[k])
        moving = f"The mean of u changes by {change:.3g} between two grids. Use a shorter --time."
        least, most = MEAN * spread + MEAN_FLOOR * size, 2 * MEAN * spread + MEAN_BOUND * size
        yield between(f"{label} less its uncertainty", error - change, high=least, expected=0)
        yield evidence(f"{label} with its uncertainty", error + change / 3, most, moving)


def _plot(spectrum: Spectrum) -> Plot:
    """The variances of u's modes are turned back into those of the noise."""
    every = replace(spectrum, modes=spectrum.expected.clear)
    expected, k = spectrum.expected.noise[every.modes], [float(f"{x:.4g}") for x in every.k]
    seen = np.maximum([ratio.value for ratio in every.ratios], 1e-6) * expected
    theirs, ours = ([float(f"{x:.4g}") for x in y] for y in (seen, expected))
    series = [Series("this solver", k, theirs, "line"), Series("declared", k, ours, "dashed")]
    return Plot(
        "The noise in each mode", "wavenumber", "variance of θ F dW per time", series, True, True
    )
