"""Whether a solver with its own noise uses one random number in two cells, or in two steps.

In space, two paths of one step are subtracted. Neighbours that share their noise then have the same
difference. In time, the rows of u are turned back into the kicks that made them, and the kicks of
nearby steps are correlated.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.spectrum.expected import View
from roughwave.checks.study.spectrum.local_law import OwnPaths
from roughwave.checks.study.spectrum.variances import Spectrum
from roughwave.solver.arrays import Array

# These numbers choose only the words of a failure. They were chosen on the test solvers.

# In space.
_EQUAL_NEIGHBOURS = 1e-4  # of the mean difference between neighbours: a smaller one counts as none
_LEAST_EQUAL_SHARE = 0.3  # of the neighbours. Cells that share their noise in pairs give ½
_MOST_EQUAL_SHARE = 0.99  # above it, u is flat nearly everywhere, which is another fault

# In time. A scheme that shares each kick between two steps has ½ at lag 1, and nothing beyond.
_MOST_CORRELATION_AT_LAG_2 = 0.3
_MOST_ALTERNATION = 0.5  # between the correlations at lag 1, from even steps and from odd ones
_KICK_PATHS = 4
_KICK_MODES = 64  # of the lowest, which no right scheme changes much in one step
_LEAST_STRONG_RATIO = 0.1  # of its declared variance, that a mode must have to be used


@dataclass(frozen=True)
class _Products:
    """Mean products of a mode's kicks, which are scaled to the mean square 1."""

    square: Any
    after_even_step: Any  # with the next step's kick
    after_odd_step: Any
    two_steps_apart: Any


@dataclass(frozen=True)
class Kicks(OwnPaths):
    """The correlations in time of the kicks in some modes. It needs all rows of u."""

    modes: tuple[int, ...]

    def reduce(self, known: None, solutions: list[Array]) -> _Products:
        (u,) = solutions
        if len(u) == 1:
            return _Products(1.0, 0.0, 0.0, 0.0)
        view = View(self.problem, self.grid)
        chosen = list(self.modes)
        modes = view.basis.to_modes(u * view.taper)[:, chosen]
        kicks = self.problem.equation.time_scales.kicks(modes, view.k[chosen], self.grid.dt)
        kicks = kicks / (np.sqrt(np.mean(kicks**2, axis=0)) + 1e-300)
        with_next = kicks[1:] * kicks[:-1]
        return _Products(
            square=float(np.mean(kicks**2)),
            after_even_step=float(np.mean(with_next[::2])),
            after_odd_step=float(np.mean(with_next[1::2])),
            two_steps_apart=float(np.mean(kicks[2:] * kicks[:-2])),
        )


def repeated_noise(lab: StudyLab, spectrum: Spectrum) -> str:
    """Say how the solver's noise repeats itself, or give "" if it does not."""
    if _repeats_in_space(lab, spectrum):
        return "Neighbouring cells get the same noise. Draw a fresh number for every cell."
    if _repeats_in_time(lab, spectrum):
        return "The rows of the noise are not independent. Draw fresh numbers for every step."
    return ""


def _repeats_in_space(lab: StudyLab, spectrum: Spectrum) -> bool:
    view = spectrum.expected.view
    one_step = replace(view.grid, nt=1)
    first, other = lab.solve([(view.problem, one_step, Draws(seed)) for seed in (0, 1)])
    differences = np.abs(np.diff((first - other)[0, 1:-1]))
    equal_share = float(np.mean(differences <= _EQUAL_NEIGHBOURS * differences.mean()))
    return _LEAST_EQUAL_SHARE < equal_share < _MOST_EQUAL_SHARE and spectrum.has_many_modes


def _repeats_in_time(lab: StudyLab, spectrum: Spectrum) -> bool:
    # Where the noise is weak beside the drift, the drift would pass for a noise that stays.
    lowest = zip(spectrum.modes[:_KICK_MODES], spectrum.ratios, strict=False)
    strong = [int(mode) for mode, ratio in lowest if ratio.value > _LEAST_STRONG_RATIO]
    if not strong:
        return False
    view = spectrum.expected.view
    upper_half = tuple(strong[len(strong) // 2 :])
    products = lab.pilot(Kicks(view.problem, _KICK_PATHS, view.grid, "kicks", upper_half)).means()
    after_even: float = (products.after_even_step / products.square).value
    after_odd: float = (products.after_odd_step / products.square).value
    at_lag_2: float = (products.two_steps_apart / products.square).value
    alternates = abs(after_even - after_odd) > _MOST_ALTERNATION
    return alternates or abs(at_lag_2) > _MOST_CORRELATION_AT_LAG_2
