"""What a solver's spectrum must satisfy after a short time.

The fit of `variances.py` gives the noise's amplitude and its decay in k. Beside these, no single
mode and no single place may be far from the fit, and the modes that should be faint must be so.
"""

import math
from dataclasses import replace

import numpy as np

from roughwave.checks.engine.inference import Comparison, agrees, between, evidence
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.spectrum.variances import (
    MANY_MODES,
    MOST_LOSS,
    Spectrum,
    SpectrumFit,
    exp,
)

QUICK_PATHS = 576  # in the first round of a quick study. They set the tolerance of every profile

# The tolerance of the amplitude, as a share of the declared one.
LEAST_AMPLITUDE_TOLERANCE = 0.02  # right schemes are within 0.005; the rest is for sampling
_MOST_AMPLITUDE_TOLERANCE = 0.2  # for a noise of one mode
_AMPLITUDE_BIAS = 0.003  # is allowed for a right scheme, whose kick may act half a step off
_ERRORS_TO_PASS = 6  # standard errors: the rule takes 3.6 for a pass, and the estimate scatters

# The other tolerances.
_DECAY_TOLERANCE = 0.1  # in the power of k in the modes' variances, which is 0.05 in H
OUTLIER_TOLERANCE = 0.45  # in the logarithm of one variance. A factor of 2 gives 0.69
_LEAST_VARIANCE_LEFT = 0.003  # of a high mode's; the most dissipative schemes leave ten times that
_HIGHEST_MODES = MANY_MODES // 3  # over which the variance that is left is averaged
_MOST_LOSS_FOR_A_PASS = 4 * MOST_LOSS  # beyond it, the fit's term in k² is not trusted


def amplitude_tolerance(spectrum: Spectrum) -> float:
    """Give the share by which the amplitude may be off. A noise of few modes needs a wider one."""
    needed = _AMPLITUDE_BIAS + _ERRORS_TO_PASS * spectrum.amplitude_error(QUICK_PATHS)
    return float(np.clip(needed, LEAST_AMPLITUDE_TOLERANCE, _MOST_AMPLITUDE_TOLERANCE))


def short_time_comparisons(spectrum: Spectrum, tolerance: float) -> list[Comparison]:
    """Compare the spectrum with the declared one. The amplitude comes first, with `tolerance`."""
    fit = spectrum.fit()
    amplitude = exp(fit.level / 2)
    comparisons = [_near("amplitude of the noise, over the declared one", amplitude, 1, tolerance)]
    if spectrum.has_many_modes:
        comparisons += [_decay(spectrum, tolerance), _highest_modes(spectrum, fit), _loss(fit)]
    if spectrum.modes.size > 1:
        comparisons.append(_worst_mode(spectrum))
    comparisons.append(_worst_place(spectrum, fit))
    in_faint_modes = spectrum.in_faint_modes()
    if in_faint_modes is not None:
        label = "logarithm of the noise in the faint modes, over its bound"
        comparisons.append(between(label, in_faint_modes, high=0))
    return comparisons


def _near(label: str, value: Observed, expected: float, tolerance: float) -> Comparison:
    return agrees(label, value, expected, tol=tolerance, unbiased=False, basis="derived")


def _decay(spectrum: Spectrum, tolerance: float) -> Comparison:
    """Judge the power of k. Its tolerance is widened as much as the amplitude's `tolerance` was."""
    power = spectrum.fit(spectrum.log_k).multiple
    widening = tolerance / LEAST_AMPLITUDE_TOLERANCE
    label = "power of k in the variances, less the declared one"
    return _near(label, power, 0, _DECAY_TOLERANCE * widening)


def _highest_modes(spectrum: Spectrum, fit: SpectrumFit) -> Comparison:
    """Demand some noise in the highest modes. The fit may have left them out as unresolved."""
    highest = spectrum.ratios[-_HIGHEST_MODES:]
    left = sum(highest, Observed(0.0)) / len(highest) / math.exp(fit.level.value)
    left += _LEAST_VARIANCE_LEFT / 100  # so that 0 has a logarithm too
    label = "logarithm of the variance left in the highest modes"
    return between(label, left.log(), low=math.log(_LEAST_VARIANCE_LEFT))


def _loss(fit: SpectrumFit) -> Comparison:
    return evidence(
        "the scheme's own error in the last mode",
        abs(fit.loss.value),
        _MOST_LOSS_FOR_A_PASS,
        "The scheme changes even the low modes too much to show the noise. Lower --courant.",
    )


def _worst_mode(spectrum: Spectrum) -> Comparison:
    misfit = spectrum.misfit(spectrum.worst_mode)
    comparison = _near("logarithm of the oddest mode's variance", misfit, 0, OUTLIER_TOLERANCE)
    return replace(comparison, among=spectrum.modes.size)


def _worst_place(spectrum: Spectrum, fit: SpectrumFit) -> Comparison:
    misfits = [log - fit.level for log in spectrum.logs_at_places().values()]
    worst = max(misfits, key=lambda misfit: abs(misfit.value))
    label = "logarithm of the variance at the oddest place"
    return replace(_near(label, worst, 0, OUTLIER_TOLERANCE), among=len(misfits))
