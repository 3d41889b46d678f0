"""Whether the noise of a solver that draws its own has the declared law.

The rows of whole paths show whether the noise is fresh in each step, how it follows u, and its
amplitude (`unknown_noise/`). A short run on a wide grid shows the variance of each mode:

1. A first look at a few paths chooses the wide grid, the modes that the scheme resolves, and the
   tolerance of the amplitude. These then stay fixed while the sample grows.
2. If that look is suspicious, a second one follows. A gross fault ends the check here.
3. The full sample is judged by `spectrum/short_time.py`, which has the tolerances.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, Undecided
from roughwave.checks.engine.inference import (
    ERROR_BUDGET,
    Comparison,
    decide,
    evidence,
    judge,
    reach_of_a_pass,
)
from roughwave.checks.engine.results import Measurement, Plot, Series
from roughwave.checks.study.diagnosis.wrong_spectrum import spectral_cause
from roughwave.checks.study.laboratory.joining import in_turn
from roughwave.checks.study.laboratory.lab import StudyLab, on_each_problem
from roughwave.checks.study.own_noise.rows import NEEDS_ALL_ROWS, evidence_of, gives_rows
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.wording import percent
from roughwave.checks.study.spectrum.short_time import (
    LEAST_AMPLITUDE_TOLERANCE,
    QUICK_PATHS,
    amplitude_tolerance,
    short_time_comparisons,
)
from roughwave.checks.study.spectrum.variances import Spectrum, exp, spectrum_of
from roughwave.checks.study.spectrum.wide_grids import MOST_WIDE_CELLS, first_grid, wide_grid
from roughwave.checks.study.unknown_noise.evidence import LONG_MEMORY
from roughwave.checks.study.unknown_noise.strength import require_fresh_noise, strength_finding
from roughwave.checks.study.unknown_noise.tolerances import seen_table
from roughwave.checks.study.unknown_noise.weight import cause_in_F, follows_u, weight_finding
from roughwave.solver.arrays import Array, Indices

_FIRST_LOOK_PATHS = 32  # the fewest that give a verdict
_SECOND_LOOK_PATHS = 96
# The chances with which one measurement of a right solver does these things.
_CHANCE_OF_SECOND_LOOK = 0.01
_CHANCE_OF_EARLY_FAILURE = 1e-9  # far under the run's budget for a false failure

_MOST_CLEAR_PER_RESOLVED = 1.5  # modes: a scheme that loses over a third of them gets a wider grid
_WIDENING = 4  # times as many cells has that grid
_LEAST_PLOTTED_RATIO = 1e-6  # keeps a mode that has no noise on the logarithmic axis


@dataclass(frozen=True)
class _Look:
    """One sample's spectrum, with the comparisons that judge it. The amplitude's is the first."""

    spectrum: Spectrum
    comparisons: list[Comparison]

    @staticmethod
    def at(spectrum: Spectrum, modes: Indices, tolerance: float) -> "_Look":
        """Judge those modes of a spectrum, with that tolerance for the amplitude."""
        fitted = replace(spectrum, modes=modes)
        return _Look(fitted, short_time_comparisons(fitted, tolerance))

    @property
    def passes(self) -> bool:
        return all(each.verdict == "pass" for each in judge(self.comparisons, ERROR_BUDGET))

    def fails(self, chance: float) -> bool:
        """Say whether a number is so far off that a right solver has only that chance of it."""
        for each in self.comparisons:
            if each.obstacle:  # a lack of evidence shows no fault
                continue
            own_chance = chance / each.among
            _, fails = decide(each.value, each.error, each.replicates, each.allowed, own_chance)
            if fails:
                return True
        return False


@claim(
    "convergence.law",
    brief="its noise has the declared law",
    source="Itô's isometry",
    formula=r"\mathrm{Var}\,\langle u(t),e_k\rangle=\theta^2\int_0^tG_k(t-s)^2\,"
    r"\langle Fe_k,QFe_k\rangle\,ds\quad(t\ \text{short})",
    in_paper=False,
    needs=lambda study: "" if study.settings.own_noise else "--own-noise",
)
@on_each_problem
def law(lab: StudyLab, problem: Problem) -> Finding:
    """On its own noise, the solver's u has the right variance in each mode and at each place after
    a short time. Along whole paths, that noise is fresh in each step and follows u as F does."""
    if not gives_rows(lab, problem):
        unread = evidence("number of terms that were not read", 1, 0, NEEDS_ALL_ROWS)
        return in_turn([_of_the_spectrum(lab, problem)[0], Finding([unread])])
    found = evidence_of(lab, problem)
    require_fresh_noise(found)
    spectrum, is_sharp = _of_the_spectrum(lab, problem)
    if found.calibration.has_long_memory:
        return in_turn([spectrum, Finding([evidence("long memory", 1, 0, LONG_MEMORY)])])

    if found.calibration.has_no_noise:
        return spectrum
    weight = weight_finding(found)
    # Whole paths have many more samples of a noise of few modes than the short run has.
    if is_sharp:
        found = replace(found, tolerances=replace(found.tolerances, amplitude=None))
    strength = strength_finding(found, is_shown=not is_sharp)
    joined = in_turn([spectrum, weight, strength])

    def explain(measured: Sequence[Measurement]) -> str:
        """The short run sees F only at u0, so a wrong F would pass for a wrong noise there."""
        assert joined.explain
        of_F = measured[len(spectrum.comparisons)]
        if of_F.verdict == "fail" and follows_u(found):
            return cause_in_F(found)
        words = joined.explain(measured)
        if problem.is_multiplicative and of_F.verdict != "pass":
            words += " That assumes the declared F, which was not confirmed."
        return words

    return replace(joined, explain=explain)


def _of_the_spectrum(lab: StudyLab, problem: Problem) -> tuple[Finding, bool]:
    """Judge the short run. Also say whether it has modes enough to show the amplitude sharply."""
    first = _first_spectrum(lab, problem)
    grid = first.expected.view.grid
    modes = first.resolved().modes
    tolerance = amplitude_tolerance(first)
    paths = lab.pick(1, 4) * QUICK_PATHS

    look = _Look.at(first, modes, tolerance)
    if look.fails(_CHANCE_OF_SECOND_LOOK) and not look.fails(_CHANCE_OF_EARLY_FAILURE):
        second = spectrum_of(lab, problem, grid, _SECOND_LOOK_PATHS, pilot=True)
        look = _Look.at(second, modes, tolerance)
    if not look.fails(_CHANCE_OF_EARLY_FAILURE):
        # Later rounds may be for the whole paths alone. Once it has passed, this sample stays.
        for doublings in range(lab.doublings + 1):
            spectrum = spectrum_of(replace(lab, doublings=doublings), problem, grid, paths)
            look = _Look.at(spectrum, modes, tolerance)
            if look.passes:
                break

    amplitude = look.comparisons[0]
    is_sharp = tolerance <= LEAST_AMPLITUDE_TOLERANCE
    shown = [("the noise's spectrum", f"{look.spectrum.modes.size} of its modes")]
    if is_sharp:
        reach = reach_of_a_pass(exp(look.spectrum.fit().level / 2))
        shown.insert(0, ("the noise's amplitude", percent(abs(amplitude.value - 1) + reach)))
    finding = Finding(
        look.comparisons,
        [_plot(look.spectrum), seen_table(shown)],
        lambda _: f"The solver's noise is wrong. {spectral_cause(lab, look.spectrum)}",
        remarks="This is a verdict on the law of u, and gives no strong order.",
    )
    return finding, is_sharp


def _first_spectrum(lab: StudyLab, problem: Problem) -> Spectrum:
    """Measure a few paths. If the scheme changes many of the modes, do so on a wider grid."""
    grid = first_grid(problem)
    spectrum = spectrum_of(lab, problem, grid, _FIRST_LOOK_PATHS, pilot=True)
    clear = spectrum.modes.size
    if not clear:
        raise Undecided("In a short time the noise does not stand out from the solver's rounding.")
    loses_many = spectrum.resolved().modes.size < clear / _MOST_CLEAR_PER_RESOLVED
    if loses_many and grid.cells < MOST_WIDE_CELLS:
        wider = wide_grid(problem, min(_WIDENING * grid.cells, MOST_WIDE_CELLS))
        return spectrum_of(lab, problem, wider, _FIRST_LOOK_PATHS, pilot=True)
    return spectrum


def _plot(spectrum: Spectrum) -> Plot:
    """Plot the variance of the noise in each mode that is not faint, beside the declared one."""
    clear = replace(spectrum, modes=spectrum.expected.clear)
    declared = spectrum.expected.noise[clear.modes]
    ratios = np.maximum([ratio.value for ratio in clear.ratios], _LEAST_PLOTTED_RATIO)
    k = _four_digits(clear.k)
    series = [
        Series("this solver", k, _four_digits(ratios * declared), "line"),
        Series("declared", k, _four_digits(declared), "dashed"),
    ]
    return Plot(
        "The noise in each mode", "wavenumber", "variance of θ F dW per time", series, True, True
    )


def _four_digits(values: Array) -> list[float]:
    return [float(f"{value:.4g}") for value in values]
