"""A problem is an equation on a domain, with its grids and its scales. A study is a list of them.

A problem with noise carries its variants. These are the same equation without noise and with a
smooth forcing. The noise gives the order, and the variants show a wrong term, which noise hides.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.findings import NotApplicable
from roughwave.checks.study.problem.exact import ExactLaw, ExactSolution, ExactVariance
from roughwave.checks.study.problem.inputs import NOISELESS, Forcing, SmoothForcing
from roughwave.checks.study.problem.interface.equation import Equation
from roughwave.checks.study.problem.interface.linear_part import LinearPart
from roughwave.checks.study.problem.interface.references import Reference
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model
from roughwave.solver.pde import Pde

# Bounds on the number of slow modes. They are choices, and are not derived.
_FEWEST_SLOW_MODES = 3
_MOST_SLOW_MODES = 64
_POINTS_PER_SLOW_MODE = 4  # at least, so that the grid resolves every such mode


@dataclass(frozen=True)
class Scales:
    """Rough sizes of a problem, which tell how strong a probe must be."""

    size: float  # the RMS of u less `offset`, over the forced solution and some paths of noise
    weight: float  # the RMS of θ F(u), which multiplies the noise
    noise: float  # the RMS of the noise's part of u, which is u less the solution without noise
    peak: float  # the largest |u| on paths of noise. It decides the rounding
    slope: float  # the largest θ |F′|; 0 where the noise is additive
    lowest: float  # the least u on paths of noise
    highest: float  # the largest u on them
    stiffness: float = 0.0  # the largest |f′|
    is_linear: bool = True  # whether the drift and the flux are a + b·u
    forcing_strength: float = 0.0  # the strength of the smooth forcing
    offset: float = 0.0  # a constant in u that is far larger than its motion

    @property
    def motion(self) -> float:
        """A typical distance of u from its mean: a quarter of its range."""
        return (self.highest - self.lowest) / 4


@dataclass(frozen=True, eq=False)
class Problem:
    """An equation on a ladder of grids. Its noise drives it, unless it has a `forcing`."""

    label: str
    equation: Equation
    ladder: Ladder
    scales: Scales
    forcing: Forcing | None = None
    exact: Callable[[Any, Array], Array] | None = None  # u(t, x) under that forcing
    variants: tuple["Problem", ...] = ()  # `noiseless` and `forced`, where it has them
    earlier: tuple["Problem", ...] = ()  # the variant without noise, for shorter times
    opposed: tuple["Problem", ...] = ()  # the forced variant, with a forcing of the other sign
    is_tracked: bool = True  # by baselines, whose fingerprints then hold it
    one_step: Ladder | None = None  # the grids on which dt alone, or dx alone, is refined
    stream: str = ""  # picks its paths of noise. Users' baselines depend on it
    exact_law: ExactLaw | None = None  # the law of its increments, where that is known
    exact_variance: ExactVariance | None = None  # the known variance of a similar problem

    @property
    def model(self) -> Model:
        """The equation in the form that the user's solver is handed."""
        return self.equation.model

    @property
    def pde(self) -> Pde:
        return self.equation.pde

    @property
    def is_noiseless(self) -> bool:
        """Whether the problem has neither a noise nor a forcing."""
        return self.forcing == NOISELESS

    @property
    def noiseless(self) -> "Problem":
        """The variant that has no noise and no forcing. Every problem with noise has one."""
        (found,) = (variant for variant in self.variants if variant.is_noiseless)
        return found

    @property
    def forced(self) -> "Problem":
        """The variant that has a smooth forcing in the place of the noise.

        A study of a solver that draws its own noise lacks this variant.
        """
        (found,) = (variant for variant in self.variants if not variant.is_noiseless)
        return found

    @property
    def smooth_problems(self) -> tuple["Problem", ...]:
        """All that has a smooth forcing or none: the problem's variants, or else itself."""
        return self.variants + self.earlier + self.opposed or (self,)

    @property
    def smooth_forcing(self) -> Forcing:
        """The smooth forcing that suits this problem's domain and scales."""
        ladder = self.ladder
        return Forcing(
            SmoothForcing(ladder.left, ladder.length, self.span, self.scales.forcing_strength)
        )

    @property
    def span(self) -> float:
        """The time in which the domain is crossed, or the final time if that is less."""
        return self.equation.time_scales.span(self.ladder.domain)

    @property
    def linear_part(self) -> LinearPart:
        return self.equation.linear_part(self.span)

    @property
    def is_multiplicative(self) -> bool:
        """Whether F varies over the values that u takes."""
        return self.scales.slope > 0

    @property
    def has_exact_paths(self) -> bool:
        """Whether the reference has no error of its own on a path of noise."""
        return not self.is_multiplicative and self.equation.references.is_exact_with_additive_noise

    @property
    def has_smooth_limit(self) -> bool:
        """Whether a right solver converges without noise, and with a smooth forcing.

        A scheme with Itô's compensator keeps that drift there. For a rough noise it is unbounded.
        """
        return self.equation.noise.has_trace or not self.equation.is_corrected

    @property
    def corrected(self) -> "Problem":
        """The problem and its variants as Milstein's scheme sees them. See `Equation`."""
        return replace(
            self,
            equation=replace(self.equation, is_corrected=True),
            variants=tuple(each.corrected for each in self.variants),
            earlier=tuple(each.corrected for each in self.earlier),
            opposed=tuple(each.corrected for each in self.opposed),
        )

    def require_noise(self, multiplicative: bool) -> None:
        """Raise `NotApplicable` unless the noise is of the kind that a check needs."""
        if multiplicative and not self.is_multiplicative:
            raise NotApplicable("The noise of this problem is additive, since its F is constant.")
        if self.is_multiplicative and not multiplicative:
            raise NotApplicable("The noise of this problem is multiplicative.")

    def last_span(self, grid: Grid) -> int:
        """Give the index of the grid's step that lies one `span` before the end."""
        return max(0, grid.nt - round(self.span / grid.dt))

    def slow_modes(self, grid: Grid, turns: float) -> int:
        """Count the modes whose frequency ω has ω · span ≤ 2π · turns, within fixed bounds."""
        wavenumbers = self.ladder.wavenumbers(_MOST_SLOW_MODES)
        angles = self.equation.time_scales.frequency(wavenumbers) * self.span
        count = int(np.count_nonzero(angles <= 2 * np.pi * turns))
        resolved = grid.nx // _POINTS_PER_SLOW_MODE
        return min(max(count, _FEWEST_SLOW_MODES), resolved)

    def reference(self, ladder: Ladder, levels: Sequence[int]) -> Reference:
        """Give the exact solution if the problem has one, and else the equation's reference."""
        if self.exact:
            return ExactSolution(self.exact, ladder, levels)
        return self.equation.references.on(ladder, levels)
