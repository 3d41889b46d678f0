"""Why the law of a solver with its own noise is wrong.

Each cause has a function, which gives its sentence, or "" if it does not explain the spectrum. The
first sentence is taken. Most causes add one term to the fit of `spectrum/variances.py`. Such a term
is named if it is clearly not 0, and if the fit then leaves no more than the sampling error.
"""

import math
from dataclasses import replace

import numpy as np

from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.diagnosis.repeats import repeated_noise
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.results.wording import too
from roughwave.checks.study.spectrum.variances import Spectrum, spectrum_of
from roughwave.checks.study.spectrum.wide_grids import wide_grid
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

# These numbers choose only the words of a failure. They were chosen on the test solvers.

# An allowance is added to some standard errors. It is in the logarithm of a variance.
_MODE_ALLOWANCE = 0.1  # for one mode or one place
_MEAN_ALLOWANCE = _MODE_ALLOWANCE / 2  # for a mean over the modes
_CLEAR_ERRORS = 4  # standard errors, by which a fitted number is clearly not 0
_OUTLIER_ERRORS = 4.5  # the same for the worst of many modes or places
_FITTING_ERRORS = 5.5  # within which every mode must lie, for a cause to fit

# A spectrum that is cut off.
_SILENT_RATIO = 1e-4  # of the largest ratio of variances: a mode that has less has no noise
_SHARP_DROP = 100  # the last mode with noise, over every later one
_RIGHT_BELOW_CUT = 0.3  # the logarithm of the median ratio before the cut is smaller in size

# One wrong mode.
_NO_NOISE_SHARE = 0.01  # of its variance
_NAMED_SHARES = {"half": 0.5, "twice": 2.0}
_NAMED_SHARE_TOLERANCE = 0.2  # in the logarithm

# A wrong decay.
_LEAST_DECLARED_RANGE = 2  # of the logarithms of the declared variances, for their power to show
_FEWEST_MODES_FOR_POWER = 4
_NAMED_POWER_ALLOWANCE = 0.03
_MOST_NAMED_POWER_DOUBT = 0.2  # under half of the least distance between two of the powers below
_WRONG_POWERS = {  # the ratio of the variances is this power of the declared ones
    1.0: "The variances of the modes are the squares of the declared ones, as if q stood in place "
    "of √q.",
    -0.5: "The variances of the modes are the square roots of the declared ones.",
    -1.0: "All of its modes have the same variance, as in white noise.",
}
_DECAY_ALLOWANCE = 0.06  # in the power of k, which is 0.03 in H

# A wrong amplitude.
_LEAST_LOG_OF_STEP_FACTOR = 0.1  # a power of a step would change the amplitude by more
_STEP_POWER_ALLOWANCE = 0.1
_STEP_PROBE_PATHS = 16
_NAMED_FACTORS = {"1/√2": 2**-0.5, "√2": 2**0.5}
_NAMED_FACTOR_ALLOWANCE = 0.01  # in the logarithm of the amplitude
_NAMED_FACTOR_ERRORS = 3  # standard errors


def spectral_cause(lab: StudyLab, spectrum: Spectrum) -> str:
    """Name the first cause that explains a wrong spectrum, or else say what was seen."""
    return (
        repeated_noise(lab, spectrum)
        or _cut_off(spectrum)
        or _one_mode(spectrum)
        or _power_of_declared_variances(spectrum)
        or _power_of_k(spectrum)
        or _amplitude(lab, spectrum)
        or _one_place(spectrum)
        or _extra_modes(spectrum)
        or _range_of_ratios(spectrum)
    )


def _is_clear(number: Observed, allowance: float = 0.0) -> bool:
    """Say whether a fitted number is clearly larger in size than the allowance."""
    return abs(number.value) > allowance + _CLEAR_ERRORS * number.error


def _is_outlier(spectrum: Spectrum, misfit: float) -> bool:
    """Say whether the logarithm of one variance is farther off than the worst of many may be."""
    return abs(misfit) >= _MODE_ALLOWANCE + _OUTLIER_ERRORS * spectrum.log_error


def _fits(spectrum: Spectrum, misfits: Array) -> bool:
    """Say whether sampling explains what a fit leaves: in each mode, and in the RMS of them all."""
    # The RMS of n normal numbers has the relative standard error 1/√(2n).
    from_sampling = (1 + _CLEAR_ERRORS / math.sqrt(2 * misfits.size)) * spectrum.log_error
    most_rms = math.hypot(from_sampling, _MEAN_ALLOWANCE)
    most_in_a_mode = _MODE_ALLOWANCE + _FITTING_ERRORS * spectrum.log_error
    rms = math.sqrt(np.mean(misfits**2))
    return rms <= most_rms and bool(np.abs(misfits).max() <= most_in_a_mode)


def _name_of_mode(spectrum: Spectrum, position: int) -> str:
    """Name the mode that has that position among those that are not faint."""
    view = spectrum.expected.view
    index = int(spectrum.expected.clear[position])
    lowest = view.k[view.k > 0][0]
    k = round(view.k[index] / lowest)
    if not k:
        return "the constant mode"
    if view.grid.boundary == "periodic":
        return f"the {'sine' if index % 2 else 'cosine'} of k = {k}"
    return f"the mode k = {k}"


def _cut_off(spectrum: Spectrum) -> str:
    """Say if the modes are right up to some k, and have no noise from there on."""
    ratios = np.array([ratio.value for ratio in spectrum.ratios])
    last_with_noise = int(np.flatnonzero(ratios > _SILENT_RATIO * ratios.max())[-1])
    cut = last_with_noise + 1
    if ratios.size - cut < 2:  # a single silent mode is for `_one_mode`
        return ""
    is_sharp = ratios[last_with_noise] > _SHARP_DROP * ratios[cut:].max()
    if not (is_sharp and abs(math.log(np.median(ratios[:cut]))) < _RIGHT_BELOW_CUT):
        return ""
    return (
        f"From {_name_of_mode(spectrum, cut)} on, the modes have no noise, even on "
        f"{spectrum.expected.view.grid.cells:,} intervals. Let their number grow with the grid, or "
        "declare only those that the solver draws."
    )


def _one_mode(spectrum: Spectrum) -> str:
    """Say if one mode is wrong, and all the others are right."""
    if spectrum.has_many_modes:
        mode = spectrum.worst_mode
    else:  # few modes show the amplitude too poorly to be compared with it
        mode = int(np.argmax([abs(log.value) for log in spectrum.logs]))
    others = np.delete(spectrum.misfits(without=mode), mode)
    if not others.size:
        return ""
    if _is_clear(spectrum.fit(without=mode).level, _MEAN_ALLOWANCE) or not _fits(spectrum, others):
        return ""
    misfit = spectrum.misfit(mode).value
    if not _is_outlier(spectrum, misfit):
        return ""

    share = math.exp(misfit)
    has = "no noise" if share < _NO_NOISE_SHARE else f"{share:.0%} of its variance"
    for word, named in _NAMED_SHARES.items():
        if abs(math.log(share / named)) < _NAMED_SHARE_TOLERANCE:
            has += f" (about {word})"
    name = _name_of_mode(spectrum, mode)
    return f"{name[0].upper()}{name[1:]} has {has}. The other modes are right."


def _power_of_declared_variances(spectrum: Spectrum) -> str:
    """Say if the variances of a coloured noise are a well-known power of the declared ones."""
    if spectrum.expected.view.problem.equation.noise.is_scale_free:
        return ""
    declared = np.log(spectrum.expected.noise[spectrum.modes])
    if declared.size < _FEWEST_MODES_FOR_POWER or np.ptp(declared) <= _LEAST_DECLARED_RANGE:
        return ""
    if not _fits(spectrum, spectrum.misfits(declared)):
        return ""
    power = spectrum.fit(declared).multiple
    doubt = _NAMED_POWER_ALLOWANCE + _CLEAR_ERRORS * power.error
    for wrong_power, words in _WRONG_POWERS.items():
        if abs(power.value - wrong_power) < doubt < _MOST_NAMED_POWER_DOUBT:
            return words
    return ""


def _power_of_k(spectrum: Spectrum) -> str:
    """Say if the variances have an extra factor k^p. In a fractional noise, H is then p/2 lower."""
    if not spectrum.has_many_modes:
        return ""
    power = spectrum.fit(spectrum.log_k).multiple
    if not _is_clear(power, _DECAY_ALLOWANCE):
        return ""
    if not _fits(spectrum, spectrum.misfits(spectrum.log_k)):
        return ""
    noise = spectrum.expected.view.problem.equation.noise
    seen = f"The variances of the modes have an extra factor k^{power.value:.2f}."
    if not noise.is_set_by_hurst:
        return seen
    hurst = noise.regularity - power.value / 2
    if 0 < hurst < 1:
        return (
            f"The spectrum of the modes is that of H = {hurst:.2f} ± {power.error:.2f}, not "
            f"{noise.regularity:g}. White noise has H = 0.5."
        )
    return f"{seen} Declare such a noise with --eigenvalues."


def _amplitude(lab: StudyLab, spectrum: Spectrum) -> str:
    """Say if all modes are off by one factor, and if that is a constant or a power of a step."""
    log_factor = spectrum.fit().level / 2
    if not (_is_clear(log_factor) and _fits(spectrum, spectrum.misfits())):
        return ""
    if abs(log_factor.value) > _LEAST_LOG_OF_STEP_FACTOR:
        powers = _powers_of_steps(lab, spectrum, log_factor)
        if powers:
            return f"The noise's amplitude has an extra factor of about {' · '.join(powers)}."

    factor = math.exp(log_factor.value)
    words = (
        f"The noise's amplitude is {too(factor - 1)}, by the same constant factor of {factor:.3f} "
        f"± {2 * factor * log_factor.error:.3f} in every mode."
    )
    return words + named_factor(log_factor)


def named_factor(log_factor: Observed, allowance: float = _NAMED_FACTOR_ALLOWANCE) -> str:
    """Say, after a space, if an amplitude is off by a well-known factor. Else give ""."""
    doubt = allowance + _NAMED_FACTOR_ERRORS * log_factor.error
    for name, named in _NAMED_FACTORS.items():
        if abs(log_factor.value - math.log(named)) < doubt:
            return f" That is a factor {name}."
    return ""


def _powers_of_steps(lab: StudyLab, spectrum: Spectrum, log_factor: Observed) -> list[str]:
    """Fit the amplitude's factor by C·dt^a·dx^b, and write out the powers that are clearly not 0.

    Two more grids have four times the dx. One has the same dt, and the other a larger one.
    """
    view = spectrum.expected.view

    def log_factor_on(grid: Grid) -> Observed:
        probe = spectrum_of(lab, view.problem, grid, _STEP_PROBE_PATHS, pilot=True)
        return probe.resolved().fit().level / 2

    coarse = wide_grid(view.problem, view.grid.cells // 4)
    with_both_larger = log_factor_on(coarse)
    with_larger_dx = log_factor_on(replace(coarse, dt=view.grid.dt))
    powers = {
        "dt": (with_both_larger - with_larger_dx) / math.log(coarse.dt / view.grid.dt),
        "dx": (with_larger_dx - log_factor) / math.log(4),
    }
    return [
        f"{step}^{power.value:.2f}"
        for step, power in powers.items()
        if _is_clear(power, _STEP_POWER_ALLOWANCE)
    ]


def _one_place(spectrum: Spectrum) -> str:
    """Say if the variance at some place is far from that at most others."""
    logs = {x: log.value for x, log in spectrum.logs_at_places().items()}
    median = float(np.median(list(logs.values())))
    worst = max(logs, key=lambda x: abs(logs[x] - median))
    if not _is_outlier(spectrum, logs[worst] - median):
        return ""
    return (
        f"It is not spread as declared: near x = {worst:.3g}, u has {math.exp(logs[worst]):.3g} "
        f"times its variance, and at most places {math.exp(median):.3g} times."
    )


def _extra_modes(spectrum: Spectrum) -> str:
    """Say if the modes that should be faint clearly have more noise than their bound."""
    log = spectrum.in_faint_modes()
    if log is not None and log.value > 0 and _is_clear(log):
        return "Modes that should have next to no noise have some."
    return ""


def _range_of_ratios(spectrum: Spectrum) -> str:
    ratios = [ratio.value for ratio in spectrum.ratios[: spectrum.modes.size]]
    return f"The modes have from {min(ratios):.3g} to {max(ratios):.3g} times their variance."
