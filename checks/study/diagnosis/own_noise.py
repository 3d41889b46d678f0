"""Why the law of a solver with its own noise is wrong. A cause must fit all of the modes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.diagnosis.suspect import too
from roughwave.checks.study.lab import StudyLab
from roughwave.checks.study.moments import FEWEST_MODES, MODES, OwnLaw, Spectrum, TrueLaw
from roughwave.solver.model import Array

MISFIT = 0.2  # in the logarithm of a mode's variance, beyond its sampling error
_PROBED = slice(4, 12)  # modes in which one step's kick stands out from the wave
_RULE = "The integral of the noise over a cell has the variance dt · dx^2H."


@dataclass(frozen=True)
class _Products:
    lags: list[Any]  # none, one step from an even and from an odd step, two steps


@dataclass(frozen=True)
class Kicks(OwnLaw):
    def reduce(self, known: None, solutions: list[Array]) -> _Products:
        ladder, u = self.problem.ladder, solutions[0]
        if len(u) < 10:
            return _Products([1.0, 0.0, 0.0, 0.0])
        modes = ladder.modes(self.grid, u[:, ladder.window(self.grid)], MODES)
        k = ladder.wavenumbers(MODES)
        kicks = self.problem.equation.kicks(modes[:, _PROBED], k[_PROBED], self.grid.dt)
        near = kicks[1:] * kicks[:-1]
        return _Products(
            [a.mean() for a in (kicks**2, near[::2], near[1::2], kicks[2:] * kicks[:-2])]
        )


def _fits(misfits: Sequence[Observed]) -> bool:
    return all(abs(each.value) <= MISFIT + 4 * each.error for each in misfits)


def spectral_cause(
    lab: StudyLab, spectrum: Spectrum, count: int, laws: tuple[OwnLaw, OwnLaw, TrueLaw]
) -> str:
    """`laws` are the solver's on a fine and on a coarse grid, and the true one."""
    own, coarse, true = laws
    odd = spectrum.odd_one(count)
    rest = spectrum.misfits(count, without=odd)
    start, misfit = spectrum.fit(count, without=odd)[0], rest.pop(odd)
    if abs(misfit.value) > 4 * misfit.error + MISFIT and all(
        abs(x.value) < 4 * x.error + MISFIT / 4 for x in [start, *rest]
    ):
        k, share = own.problem.ladder.wavenumbers(count)[odd], math.exp(misfit.value)
        mode = f"The mode of wavenumber {k:.3g}" if k else "The constant mode"
        has = "no noise" if share < 0.01 else f"{share:.0%} of its variance"
        half = " (about half)" * (abs(share - 0.5) < 0.07)
        return f"{mode} has {has}{half}. The other modes are right."
    square, *near = lab.pilot(Kicks(own.problem, 32, own.grid, "kicks")).means().lags
    even, uneven, far = ((each / square).value for each in near)
    # A scheme that shares each kick between two steps has ½ at lag 1, and nothing beyond.
    if abs(far) > 0.15 or abs(even - uneven) > 0.3 or not -0.2 < (even + uneven) / 2 < 0.6:
        return "The rows of the noise are not independent. Draw fresh numbers for every step."
    if not _fits(spectrum.misfits(count, tilt=True)):
        low, *_, high = sorted(math.exp(log.value) for log in spectrum.logs[:count])
        return f"The modes have from {low:.3g} to {high:.3g} times their variance."
    words, shift = [], spectrum.fit(count, tilt=True)[2] / 2
    if abs(shift.value) > max(0.05, 4 * shift.error):
        words.append(
            f"The spectrum of the modes is that of H = {lab.hurst - shift.value:.2f} ± "
            f"{2 * shift.error:.2f}, not {lab.hurst:g}. White noise has H = 0.5."
        )
    grid = replace(coarse.grid, nt=4 * coarse.grid.nt, dt=coarse.grid.dt / 4)
    on_fine, on_short, on_coarse = (
        Spectrum.of(own, lab.pilot(each).means(), lab.pilot(true).means()).fit(FEWEST_MODES)[0] / 2
        for each in (own, replace(coarse, grid=grid, draws="own law, short steps"), coarse)
    )
    powers = {"dt": (on_coarse - on_short) / math.log(4), "dx": (on_short - on_fine) / math.log(4)}
    if wrong := [
        f"{x}^{p.value:.2f}" for x, p in powers.items() if abs(p.value) > 0.05 + 3 * p.error
    ]:
        words += [f"The noise's amplitude has an extra factor of about {' · '.join(wrong)}.", _RULE]
    start = spectrum.fit(count)[0] / 2
    factor = float(np.exp(start.value))
    return " ".join(words) or (
        f"The noise's amplitude is {too(factor - 1)}, by the same constant factor of "
        f"{factor:.3f} ± {2 * factor * start.error:.3f} on each grid. {_RULE}"
    )
