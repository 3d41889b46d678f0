"""The noise's amplitude and its spectrum, and whether it is drawn anew in each step.

The amplitude is read in the long waves, in which right schemes agree. In each band of shorter
waves, a right scheme's amplitude may be off by as much as (kℓ)², and more if it damps waves.
"""

import math
from dataclasses import replace

import numpy as np

from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.diagnosis.wrong_spectrum import named_factor
from roughwave.checks.study.results.wording import percent, too
from roughwave.checks.study.unknown_noise.calibration import LONG_LAG
from roughwave.checks.study.unknown_noise.evidence import Evidence
from roughwave.checks.study.unknown_noise.sums import bands_of
from roughwave.checks.study.unknown_noise.tolerances import Judged, finding_of, seen_row

_FAULTLESS_AMPLITUDE = 0.003  # beside the error of its wavenumbers. It is a choice
_LEAST_RATIO = 1e-12  # of the variances, so that a solver without noise has a logarithm too

# Where the residual has a long memory, its size in one step tells a repeated noise from an error.
_REPEATED_CORRELATION = 0.9
_SIZES_OF_A_NOISE = (0.5, 2.0)  # over the declared one
_SIZE_OF_NO_NOISE = 0.25
_CLEAR_ERRORS = 3  # standard errors, by which two bands differ if they are said to


def require_fresh_noise(evidence: Evidence) -> None:
    """Raise a fault if the residual shows a noise that repeats, or next to no noise."""
    calibration = evidence.calibration
    size = calibration.step_size
    if calibration.has_long_memory or calibration.has_no_noise:
        least, most = _SIZES_OF_A_NOISE
        if calibration.long_correlation > _REPEATED_CORRELATION and least < size < most:
            raise SolverFault(
                "The rows of the noise are not independent: every step has the same noise, or "
                f"nearly so. Steps that are {LONG_LAG} apart have the correlation "
                f"{calibration.long_correlation:.2f}. Draw fresh numbers for every step."
            )
        if size < _SIZE_OF_NO_NOISE:
            raise SolverFault(
                f"The noise's amplitude is too low: it is at most {percent(size)} of the declared "
                "one. All that the other terms leave of the rows is no larger."
            )


def strength_finding(evidence: Evidence, is_shown: bool = True) -> Finding:
    """Judge the logarithm of the amplitude in each band, over the declared one."""
    frame, tolerances = evidence.frame, evidence.tolerances
    bands = bands_of(frame) if tolerances.spectrum else bands_of(frame)[:1]
    numbers = []
    for index, band in enumerate(bands):
        k = frame.k[band]
        strengths = frame.mode_noise[band] * frame.mode_weights[band]
        error = float(np.average(frame.amplitude_errors[band], weights=strengths + _LEAST_RATIO))
        term, tolerance = "the noise's amplitude", tolerances.amplitude
        if index:
            term = f"the noise in the waves from k = {k[0]:.3g} to {k[-1]:.3g}"
            tolerance = tolerances.spectrum
        log = _log_of_amplitude(evidence, index)
        numbers.append(Judged(term, log, _FAULTLESS_AMPLITUDE + error, tolerance))

    shown = [seen_row(numbers[0])]
    if len(numbers) > 1:
        widest = max(numbers[1:], key=lambda each: each.bound)
        shown.append(seen_row(replace(widest, term="its amplitude in shorter waves")))
    return finding_of(numbers, tolerances, shown if is_shown else [], lambda _: _cause(numbers))


def _log_of_amplitude(evidence: Evidence, band: int) -> Observed:
    ratio: Observed = evidence.sums.in_bands[band] / evidence.sums.declared_in_bands[band]
    return (abs(ratio) + _LEAST_RATIO).log() / 2


def _cause(bands: list[Judged]) -> str:
    """Name a constant factor if every band has it, and else say how the spectrum differs."""
    first = bands[0]

    def differs(band: Judged) -> bool:
        change = band.value - first.value
        return abs(change.value) > band.faultless + first.faultless + _CLEAR_ERRORS * change.error

    factor = math.exp(first.value.value)
    others = [band for band in bands[1:] if differs(band)]
    if others:
        return (
            f"The noise has another spectrum: its amplitude is {factor:.3g} times the declared one "
            f"in the longest waves, but {others[-1].term} has "
            f"{math.exp(others[-1].value.value):.3g} times its own."
        )
    doubt = factor * (2 * first.value.error + first.faultless)
    words = f"The noise's amplitude is {too(factor - 1)}, by the factor {factor:.3g} ± {doubt:.2g}."
    if len(bands) == 1:
        return f"{words} That is a mean over the longest waves, of which only some may be wrong."
    return words + named_factor(first.value, first.faultless)
