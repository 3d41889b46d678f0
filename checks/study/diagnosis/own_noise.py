"""Why the law of a solver with its own noise is wrong. A cause must fit all of the modes."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.results.wording import too
from roughwave.checks.study.spectrum.local_law import OwnPaths, View, wide_grid
from roughwave.checks.study.spectrum.variances import MANY, Spectrum, spectrum_of
from roughwave.solver.arrays import Array

MISFIT = 0.1  # in the logarithm of a variance, beyond its sampling error
_FEW = 16  # paths for a probe
_PROBED = 64  # modes, of the lowest, which no right scheme changes much in one step


def spectral_cause(lab: StudyLab, spectrum: Spectrum) -> str:
    causes = (_repeats, _cut_off, _one_mode, _decay, _factor, _one_place, _extra_modes)
    if said := next(filter(None, (cause(lab, spectrum) for cause in causes)), ""):
        return said
    ratios = [ratio.value for ratio in spectrum.ratios[: spectrum.modes.size]]
    return f"The modes have from {min(ratios):.3g} to {max(ratios):.3g} times their variance."


def _fits(spectrum: Spectrum, misfits: Array) -> bool:
    """Each mode, and the root mean square of them all."""
    doubt, room = spectrum.doubt, 1 + 4 / math.sqrt(2 * misfits.size)
    is_near = math.sqrt(np.mean(misfits**2)) <= math.hypot(room * doubt, MISFIT / 2)
    return is_near and bool(np.abs(misfits).max() <= MISFIT + 5.5 * doubt)


@dataclass(frozen=True)
class _Products:
    lags: list[Any]  # none, one step from an even and from an odd step, two steps


@dataclass(frozen=True)
class Kicks(OwnPaths):
    modes: tuple[int, ...]

    def reduce(self, known: None, solutions: list[Array]) -> _Products:
        view, u, chosen = View(self.problem, self.grid), solutions[0], list(self.modes)
        if len(u) == 1:
            return _Products([1.0, 0.0, 0.0, 0.0])
        modes = view.basis.to_modes(u * view.taper)[:, chosen]
        kicks = self.problem.equation.time_scales.kicks(modes, view.k[chosen], self.grid.dt)
        kicks = kicks / (np.sqrt(np.mean(kicks**2, axis=0)) + 1e-300)
        near = kicks[1:] * kicks[:-1]
        return _Products(
            [a.mean() for a in (kicks**2, near[::2], near[1::2], kicks[2:] * kicks[:-2])]
        )


def _repeats(lab: StudyLab, spectrum: Spectrum) -> str:
    view = spectrum.expected.view
    problem, grid, one_step = view.problem, view.grid, replace(view.grid, nt=1)
    first, other = lab.solve([(problem, one_step, Draws(seed)) for seed in (0, 1)])
    steps = np.abs(np.diff((first - other)[0, 1:-1]))
    if 0.3 < np.mean(steps <= 1e-4 * steps.mean()) < 0.99 and spectrum.modes.size >= MANY:
        return "Neighbouring cells get the same noise. Draw a fresh number for every cell."
    # Where the noise is weak beside the drift, the drift would pass for a noise that stays.
    strong = [
        int(k)
        for k, r in zip(spectrum.modes[:_PROBED], spectrum.ratios, strict=False)
        if r.value > 0.1
    ]
    if not strong:
        return ""
    square, *near = (
        lab.pilot(Kicks(problem, 4, grid, "kicks", tuple(strong[len(strong) // 2 :]))).means().lags
    )
    even, uneven, far = ((each / square).value for each in near)
    # A scheme that shares each kick between two steps has ½ at lag 1, and nothing beyond.
    if abs(far) > 0.3 or abs(even - uneven) > 0.5:
        return "The rows of the noise are not independent. Draw fresh numbers for every step."
    return ""


def _name(spectrum: Spectrum, place: int) -> str:
    view, index = spectrum.expected.view, int(spectrum.expected.clear[place])
    k = round(view.k[index] / view.k[view.k > 0][0])
    if view.grid.boundary == "periodic" and k:
        return f"the {'sine' if index % 2 else 'cosine'} of k = {k}"
    return f"the mode k = {k}" if k else "the constant mode"


def _cut_off(lab: StudyLab, spectrum: Spectrum) -> str:
    ratios = np.array([ratio.value for ratio in spectrum.ratios])
    first = int(np.flatnonzero(ratios > 1e-4 * ratios.max())[-1]) + 1
    is_sharp = first < ratios.size - 1 and ratios[first - 1] > 100 * ratios[first:].max()
    if not (is_sharp and abs(math.log(np.median(ratios[:first]))) < 0.3):
        return ""
    return (
        f"From {_name(spectrum, first)} on, the modes have no noise, even on "
        f"{spectrum.expected.view.grid.cells:,} intervals. Let their number grow with the grid, or "
        "declare only those that the solver draws."
    )


def _one_mode(lab: StudyLab, spectrum: Spectrum) -> str:
    odd = spectrum.oddest
    if spectrum.modes.size < MANY:  # few modes show the amplitude too poorly to be compared with it
        odd = int(np.argmax([abs(log.value) for log in spectrum.logs]))
    start, rest = spectrum.fit(without=odd)[0], np.delete(spectrum.misfits(without=odd), odd)
    if (
        not rest.size
        or abs(start.value) > MISFIT / 2 + 4 * start.error
        or not _fits(spectrum, rest)
    ):
        return ""
    if abs((misfit := spectrum.misfit(odd)).value) < MISFIT + 4.5 * spectrum.doubt:
        return ""
    share, name = math.exp(misfit.value), _name(spectrum, odd)
    has = "no noise" if share < 0.01 else f"{share:.0%} of its variance"
    about = {0.5: " (about half)", 2: " (about twice)"}
    near = "".join(words for x, words in about.items() if abs(math.log(share / x)) < 0.2)
    return f"{name[0].upper()}{name[1:]} has {has}{near}. The other modes are right."


def _one_place(lab: StudyLab, spectrum: Spectrum) -> str:
    places = spectrum.places()
    middle = float(np.median([log.value for log in places.values()]))
    x, log = max(places.items(), key=lambda pair: abs(pair[1].value - middle))
    if abs(log.value - middle) < MISFIT + 4.5 * spectrum.doubt:
        return ""
    return (
        f"It is not spread as declared: near x = {x:.3g}, u has {math.exp(log.value):.3g} times "
        f"its variance, and at most places {math.exp(middle):.3g} times."
    )


def _decay(lab: StudyLab, spectrum: Spectrum) -> str:
    noise = spectrum.expected.view.problem.equation.noise
    declared = np.log(spectrum.expected.noise[spectrum.modes])
    if not noise.is_scale_free and np.ptp(declared) > 2 and declared.size > 3:
        power = spectrum.fit(declared)[2]
        words = {
            1.0: "The variances of the modes are the squares of the declared ones, as if q stood "
            "in place of √q.",
            -0.5: "The variances of the modes are the square roots of the declared ones.",
            -1.0: "All of its modes have the same variance, as in white noise.",
        }
        for value, said in words.items() if _fits(spectrum, spectrum.misfits(declared)) else ():
            if abs(power.value - value) < 0.03 + 4 * power.error < 0.2:
                return said
    power = spectrum.fit(spectrum.tilt)[2]
    is_tilted = spectrum.modes.size >= MANY and abs(power.value) > 0.06 + 4 * power.error
    if not (is_tilted and _fits(spectrum, spectrum.misfits(spectrum.tilt))):
        return ""
    said = f"The variances of the modes have an extra factor k^{power.value:.2f}."
    if noise.is_set_by_hurst and 0 < (hurst := noise.regularity - power.value / 2) < 1:
        return (
            f"The spectrum of the modes is that of H = {hurst:.2f} ± {power.error:.2f}, not "
            f"{noise.regularity:g}. White noise has H = 0.5."
        )
    return said + " Declare such a noise with --eigenvalues." * noise.is_set_by_hurst


def _factor(lab: StudyLab, spectrum: Spectrum) -> str:
    start, view = spectrum.fit()[0] / 2, spectrum.expected.view
    if abs(start.value) < 4 * start.error or not _fits(spectrum, spectrum.misfits()):
        return ""
    factor, powers = math.exp(start.value), []
    coarse = wide_grid(view.problem, view.grid.cells // 4)
    short = replace(coarse, dt=view.grid.dt)
    if abs(start.value) > 0.1:  # a power of a step would make more than that
        on_coarse, on_short = (
            spectrum_of(lab, view.problem, grid, _FEW, pilot=True).resolved().fit()[0] / 2
            for grid in (coarse, short)
        )
        found = {"dt": (on_coarse - on_short) / math.log(coarse.dt / short.dt)}
        found["dx"] = (on_short - start) / math.log(4)
        powers = [
            f"{x}^{p.value:.2f}" for x, p in found.items() if abs(p.value) > 0.1 + 4 * p.error
        ]
    if powers:
        return f"The noise's amplitude has an extra factor of about {' · '.join(powers)}."
    known = {"1/√2": 2**-0.5, "√2": 2**0.5}
    near = [
        name for name, x in known.items() if abs(start.value - math.log(x)) < 0.01 + 3 * start.error
    ]
    return (
        f"The noise's amplitude is {too(factor - 1)}, by the same constant factor of {factor:.3f} "
        f"± {2 * factor * start.error:.3f} in every mode."
        + "".join(f" That is a factor {name}." for name in near)
    )


def _extra_modes(lab: StudyLab, spectrum: Spectrum) -> str:
    extra = spectrum.in_faint_modes()
    is_seen = extra is not None and extra.value > 4 * extra.error
    return "Modes that should have next to no noise have some." * is_seen
