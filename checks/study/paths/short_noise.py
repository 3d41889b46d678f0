"""Whether the long waves of the response to a few rows of noise tend to the plain scheme's.

Where F varies, right schemes differ in how F(u) and the noise meet within a cell. On a whole path
that difference falls only with the order 2H − ½, and so hides a misused noise. A few rows of noise
hardly feed back on themselves. So the long waves of all right schemes then agree to the order
H + ½ or 2H. The rows lie on top of the smooth forcing, and fade towards the ends.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.inference import Comparison, between, evidence
from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.laboratory.response import gain_to_reach
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.problem.ladder import Ladder, rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

LEAST_AVERAGE_ORDER = 0.375  # half of the least that cells of noise allow, which is H + ½ > ¾
_LEAST_ORDER_AT_JUMPS = 0.125  # half of the order in L² with which backward Euler carries a jump
_NEGLIGIBLE_AVERAGE = 0.01  # of their size: a kick a third of a step later moves them as much
_MOST_AVERAGE_ERROR = 0.25  # of their size, by which a pass may differ from the plain scheme

_PATHS = (32, 96)  # in the quick profile, and in the others
_TURNS_OF_A_LONG_WAVE = 1.5  # at most, while the domain is crossed
_ROUNDINGS_IN_A_NEGLIGIBLE_AVERAGE = 20  # the noise is amplified until it is so many
_LEAST_EARLY_WEIGHT = 0.25  # of the typical θ F, that u0 must give for the noise to come early


@dataclass(frozen=True)
class _LongWaves:
    """Each list has a number for each grid."""

    errors: list[Any]  # the squared distance of the solver's response from the plain scheme's
    sizes: list[Any]  # the square of the plain scheme's response


@dataclass(frozen=True)
class ShortNoise(StudyExperiment):
    """Each replicate has a few rows of noise, times `gain`, on each of two grids."""

    ladder: Ladder
    grids: tuple[Grid, ...]
    gain: float
    is_early: bool  # the rows come at the start, and not within the last crossing of the domain
    # The solver's last row on each grid, with the smooth forcing alone.
    unperturbed: tuple[Array, ...] = field(compare=False)

    @property
    def cost(self) -> float:
        return 2 * self.grids[-1].nt * self.grids[-1].nx

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        generators = list(rngs)
        for pairs in zip(*(self._on(grid, generators) for grid in self.grids), strict=True):
            yield [call for call, _ in pairs], [response for _, response in pairs]

    def _on(
        self, grid: Grid, rngs: list[np.random.Generator]
    ) -> Iterator[tuple[SolverCall, Array]]:
        """Yield each replicate's call on that grid, and the plain scheme's response to it."""
        assert self.problem.forcing
        equation = self.problem.equation
        background = self.problem.forcing.on(grid)
        steps = self._noisy_steps(grid)
        # The taper is 0 on the outer twenty-fifth at each end, and 1 from a twelfth on.
        taper = self.gain * np.clip(8 * np.sin(np.linspace(0, np.pi, grid.nx)) - 1, 0, 1)
        noises = [taper * equation.noise.on(replace(grid, nt=len(steps)), rng) for rng in rngs]

        batch = np.array([np.zeros_like(noises[0]), *noises])
        rows = (
            row + batch[:, n - steps.start] if n in steps else row
            for n, row in enumerate(background)
        )
        finals = equation.plain(grid, rows, len(batch))[:, -1]
        for noise, response in zip(noises, finals[1:] - finals[0], strict=True):
            dW = background.copy()
            dW[steps.start : steps.stop] += noise
            yield SolverCall(equation.model, grid, dW), response

    def _noisy_steps(self, grid: Grid) -> range:
        """Choose the steps that get noise: from the third, or from a quarter into the last span."""
        span_start = self.problem.last_span(grid)
        span_steps = grid.nt - span_start
        count = min(self.problem.equation.right_schemes.rows_without_feedback, span_steps // 4)
        first = 2 if self.is_early else span_start + 2 * (span_steps // 8)
        return range(first, first + count)

    def reduce(self, known: list[Array], solutions: list[Array]) -> _LongWaves:
        errors, sizes = [], []
        for grid, unperturbed, expected, u in zip(
            self.grids, self.unperturbed, known, solutions, strict=True
        ):
            both = np.array([u[-1] - unperturbed - expected, expected])[:, self.ladder.window(grid)]
            count = self.problem.slow_modes(grid, _TURNS_OF_A_LONG_WAVE)
            error, size = np.sum(self.ladder.modes(grid, both, count) ** 2, axis=1)
            errors.append(float(error))
            sizes.append(float(size))
        return _LongWaves(errors, sizes)


def short_noise_comparisons(
    lab: StudyLab, forced: Problem, ladder: Ladder, grids: Sequence[Grid], feels_jumps: bool
) -> tuple[list[Comparison], float]:
    """Demand that the long waves' error is negligible, or else that it falls. Give that error too.

    `grids` are those of the ladder that may be used.
    """
    found = lab.means(_experiment(lab, forced, ladder, list(grids), feels_jumps))
    coarse, fine = ((a / b) ** 0.5 for a, b in zip(found.errors, found.sizes, strict=True))
    label = "error of a short noise's averages"
    if fine.value < _NEGLIGIBLE_AVERAGE / 2:
        return [between(label, fine, high=_NEGLIGIBLE_AVERAGE, expected=0)], fine.value

    least = _LEAST_ORDER_AT_JUMPS if feels_jumps else LEAST_AVERAGE_ORDER
    # A negligible error need not fall, so it has the least order even if it was 0 before.
    before = (coarse**2 + (4**least * _NEGLIGIBLE_AVERAGE) ** 2) ** 0.5
    order = (before / fine).log() / math.log(4)
    large = f"Smooth averages of u are still {fine.value:.0%} off. Use --profile standard."
    comparisons = [
        between("order of a short noise's averages", order, least),
        evidence(label, fine, _MOST_AVERAGE_ERROR, large),
    ]
    return comparisons, fine.value


def _experiment(
    lab: StudyLab, forced: Problem, ladder: Ladder, usable: list[Grid], feels_jumps: bool
) -> ShortNoise:
    """Choose two grids that are two halvings apart, the time of the noise, and its size."""
    assert forced.forcing
    pde, scales = forced.pde, forced.scales
    derivatives = forced.equation.time_scales.derivatives
    while len(usable) > 3 and lab.epsilon * usable[-1].nt ** derivatives > _NEGLIGIBLE_AVERAGE / 2:
        usable.pop()  # its rounding could bias the response
    grids = (usable[-3], usable[-1])

    # Behind a jump right schemes differ in u, and so in F. At the start they do not.
    x = grids[0].x
    first_weight = rms(pde.theta * pde.F(pde.u0(x), x, 0.0))
    is_early = feels_jumps and first_weight > _LEAST_EARLY_WEIGHT * scales.weight
    if is_early:
        coarse, fine = (replace(grid, nt=grid.nt - forced.last_span(grid)) for grid in grids)
        grids = (coarse, fine)

    steps, points = grids[1].nt, grids[1].nx
    response = scales.noise * (forced.equation.right_schemes.rows_without_feedback / steps) ** 0.5
    rounding = lab.rounding(forced, steps) / points**0.5  # of a long wave
    least = _ROUNDINGS_IN_A_NEGLIGIBLE_AVERAGE * rounding / _NEGLIGIBLE_AVERAGE
    unperturbed = tuple(u[-1] for u in lab.solve([(forced, g, forced.forcing) for g in grids]))
    gain = gain_to_reach(least, response)
    return ShortNoise(forced, lab.pick(*_PATHS), ladder, grids, gain, is_early, unperturbed)
