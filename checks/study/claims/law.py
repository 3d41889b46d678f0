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
from roughwave.checks.study.laboratory.joining import in_turn, reworded
from roughwave.checks.study.laboratory.lab import StudyLab, at_first_pass, on_each_problem
from roughwave.checks.study.own_noise.rows import (
    NEEDS_ALL_ROWS,
    TOLERANCES,
    evidence_of,
    gives_rows,
)
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.wording import percent
from roughwave.checks.study.spectrum.short_time import (
    LEAST_AMPLITUDE_TOLERANCE,
    OUTLIER_TOLERANCE,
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
from roughwave.solver.grid import Grid

_FIRST_LOOK_PATHS = 32  # the fewest that give a verdict
_SECOND_LOOK_PATHS = 96
_DOUBLINGS_FOR_A_CAUSE = 3  # of the whole paths. It limits the time of a study that has failed
# The chances with which one measurement of a right solver does these things.
_CHANCE_OF_SECOND_LOOK = 0.01
_CHANCE_OF_EARLY_FAILURE = 1e-9  # far under the run's budget for a false failure

_MOST_CLEAR_PER_RESOLVED = 1.5  # modes: a scheme that loses over a third of them gets a wider grid
_WIDENING = 4  # times as many cells has that grid
_UNCONFIRMED_F = "That assumes the declared F, which was not confirmed."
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
    obstacle = _why_paths_show_nothing(lab, problem)
    short_run = at_first_pass(lab, lambda lab: _of_the_short_run(lab, problem))
    if obstacle:
        unread = evidence("number of tests of whole paths that were not made", 1, 0, obstacle)
        both = in_turn([short_run, Finding([unread])])
        return reworded(both, "{} " + _UNCONFIRMED_F) if problem.is_multiplicative else both
    if evidence_of(replace(lab, doublings=0), problem).calibration.has_no_noise:
        return short_run
    whole_paths = at_first_pass(lab, lambda lab: _of_whole_paths(lab, problem, short_run))
    both = in_turn([short_run, whole_paths])

    def explain(measured: Sequence[Measurement]) -> str:
        """The short run sees F only at u0, so a wrong F would pass for a wrong noise there."""
        assert both.explain
        words = both.explain(measured)
        return _unless_F_is_wrong(lab, problem, words) if problem.is_multiplicative else words

    return replace(both, explain=explain)


def _unless_F_is_wrong(lab: StudyLab, problem: Problem, cause: str) -> str:
    """Give that cause once F is confirmed. A failure ends the sampling, so F may need more."""
    for doublings in range(lab.doublings, max(lab.doublings, _DOUBLINGS_FOR_A_CAUSE) + 1):
        found = evidence_of(replace(lab, doublings=doublings), problem)
        of_F = judge(weight_finding(found).comparisons, ERROR_BUDGET)[0]
        if of_F.verdict == "fail":
            in_F = cause_in_F(found)
            if follows_u(found):
                return in_F
            return cause if in_F in cause else f"{cause} Or, since u varies with x: {in_F}"
        if of_F.verdict == "pass":
            bound = percent(of_F.decision_interval[1])
            return f"{cause} That assumes the declared F, whose shape was confirmed to {bound}."
    return f"{cause} {_UNCONFIRMED_F}"


def _why_paths_show_nothing(lab: StudyLab, problem: Problem) -> str:
    """Give "" if whole paths can be read. Raise a fault if they show a noise that repeats."""
    if not gives_rows(lab, problem):
        return NEEDS_ALL_ROWS
    found = evidence_of(replace(lab, doublings=0), problem)
    if not found.calibration.has_long_memory:
        return ""
    require_fresh_noise(found)
    return LONG_MEMORY


def _of_whole_paths(lab: StudyLab, problem: Problem, short_run: Finding) -> Finding:
    """Judge F, and then the amplitude. A noise of few modes shows that sharply only here."""
    if not _shows_the_amplitude(_first_spectrum(lab, problem)):
        found = evidence_of(lab, problem)
        return in_turn([weight_finding(found), strength_finding(found)])
    found = evidence_of(lab, problem, replace(TOLERANCES, amplitude=None))
    # Whole paths cannot tell one wrong long wave from a wrong amplitude, and the short run can.
    if any(each.verdict != "pass" for each in judge(short_run.comparisons, ERROR_BUDGET)):
        return weight_finding(found)
    return in_turn([weight_finding(found), strength_finding(found, is_shown=False)])


def _shows_the_amplitude(spectrum: Spectrum) -> bool:
    return amplitude_tolerance(spectrum) <= LEAST_AMPLITUDE_TOLERANCE


def _of_the_short_run(lab: StudyLab, problem: Problem) -> Finding:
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
        look = _amplitude_at_half_the_dt(lab, problem, grid, tolerance)
    if not look.fails(_CHANCE_OF_EARLY_FAILURE):
        look = _Look.at(spectrum_of(lab, problem, grid, paths), modes, tolerance)

    in_a_mode = f"a factor of {np.exp(OUTLIER_TOLERANCE):.2g}"
    shown = [("the noise's spectrum", f"{in_a_mode} in the variance of each of {modes.size} modes")]
    if _shows_the_amplitude(first):
        amplitude = exp(look.spectrum.fit().level / 2)
        bound = abs(amplitude.value - 1) + reach_of_a_pass(amplitude)
        shown.insert(0, ("the noise's amplitude", percent(bound)))
    return Finding(
        look.comparisons,
        [_plot(look.spectrum), seen_table(shown)],
        lambda _: f"The solver's noise is wrong. {spectral_cause(lab, look.spectrum)}",
        remarks="This is a verdict on the law of u, and gives no strong order.",
    )


def _amplitude_at_half_the_dt(
    lab: StudyLab, problem: Problem, grid: Grid, tolerance: float
) -> _Look:
    """Look at a few paths with another ratio of the steps, at which a fixed weight is far off."""
    shorter = replace(grid, dt=grid.dt / 2)
    spectrum = spectrum_of(lab, problem, shorter, _FIRST_LOOK_PATHS, pilot=True)
    if not spectrum.modes.size:  # the noise does not stand out from the rounding
        return _Look(spectrum, [])
    look = _Look.at(spectrum, spectrum.resolved().modes, tolerance)
    return replace(look, comparisons=look.comparisons[:1])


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
