"""Whether a solver that draws its own noise has the declared law. No path can be compared.

1. A first look at a few paths chooses the wide grid, the modes that the scheme resolves, and the
   tolerance of the amplitude. These then stay fixed while the sample grows.
2. If that look is suspicious, a second one follows. A gross fault ends the check here.
3. The full sample judges the variances after a short time (`spectrum/short_time.py`), and the low
   modes at the final time (`spectrum/final_law.py`).

The tolerances are in those two files. `spectrum/variances.py` says which modes and places count.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, Undecided
from roughwave.checks.engine.inference import Comparison, decide
from roughwave.checks.engine.results import Measurement, Plot, Series
from roughwave.checks.study.diagnosis.own_noise import spectral_cause
from roughwave.checks.study.laboratory.lab import StudyLab, on_each_problem
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.wording import percent
from roughwave.checks.study.smooth.refinement import limits_of
from roughwave.checks.study.spectrum.final_law import Explained, final_comparisons
from roughwave.checks.study.spectrum.short_time import (
    QUICK_PATHS,
    amplitude_tolerance,
    detectable_amplitude_error,
    short_time_comparisons,
)
from roughwave.checks.study.spectrum.variances import Spectrum, spectrum_of
from roughwave.checks.study.spectrum.wide_grids import MOST_WIDE_CELLS, first_grid, wide_grid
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
    has_limit = lab.can_be_silenced and problem.has_smooth_limit
    if has_limit and any(limit.verdict.is_wrong for limit in limits_of(lab)):
        raise Undecided("Not run: without noise the solver has another equation.")
    first = _first_spectrum(lab, problem)
    grid = first.expected.view.grid
    modes = first.resolved().modes
    tolerance = amplitude_tolerance(first)
    paths = lab.pick(1, 4) * QUICK_PATHS

    look = _Look.at(first, modes, tolerance)
    if look.fails(_CHANCE_OF_SECOND_LOOK) and not look.fails(_CHANCE_OF_EARLY_FAILURE):
        second = spectrum_of(lab, problem, grid, _SECOND_LOOK_PATHS, pilot=True)
        look = _Look.at(second, modes, tolerance)
    final: list[Explained] = []
    if not look.fails(_CHANCE_OF_EARLY_FAILURE):
        look = _Look.at(spectrum_of(lab, problem, grid, paths), modes, tolerance)
        final = final_comparisons(lab, problem)

    def explain(measured: Sequence[Measurement]) -> str:
        count = len(look.comparisons)
        if any(each.verdict == "fail" for each in measured[:count]):
            return f"The solver's noise is wrong. {spectral_cause(lab, look.spectrum)}"
        at_the_end = zip(final, measured[count:], strict=True)
        return next(words for (_, words), each in at_the_end if each.verdict == "fail")

    detectable = detectable_amplitude_error(first, tolerance, paths)
    return Finding(
        [*look.comparisons, *(comparison for comparison, _ in final)],
        [_plot(look.spectrum)],
        explain,
        remarks=" ".join([_what_was_seen(look, detectable), *_what_was_not_seen(lab)]),
    )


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


def _what_was_seen(look: _Look, detectable: float) -> str:
    amplitude = look.comparisons[0]
    return (
        "This is a verdict on the law of u, and gives no strong order. The noise's amplitude is "
        f"{amplitude.value:.3f} ± {2 * amplitude.error:.3f} of the declared one, from "
        f"{look.spectrum.modes.size} of its modes. An error of {percent(detectable)} in it would "
        "have been seen."
    )


def _what_was_not_seen(lab: StudyLab) -> list[str]:
    """Say which terms the study could not test sharply, if there are any."""
    if not lab.can_be_silenced:
        return [
            "Its noise could not be switched off, since it does not come from rng.normal or "
            "rng.standard_normal. So the drift, the damping and the data were seen only through "
            "the mean of u, to about a tenth. A study on roughwave's noise tests them sharply."
        ]
    if not any(limit.truth.rows.any() for limit in limits_of(lab)):
        return [
            "Without noise u stays 0, so the drift and the damping were seen only in its variance."
        ]
    return []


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
