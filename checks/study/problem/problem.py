"""A problem: an equation on a domain, with its grids. A study is a list of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.findings import NotApplicable
from roughwave.checks.study.problem.exact import ExactLaw, ExactSolution, ExactVariance
from roughwave.checks.study.problem.inputs import NOISELESS, Forcing
from roughwave.checks.study.problem.interface.equation import Equation
from roughwave.checks.study.problem.interface.references import Reference
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model
from roughwave.solver.pde import Pde


@dataclass(frozen=True)
class Scales:
    """Rough sizes of a problem, which tell how strong a probe must be."""

    size: float  # of u under the smooth forcing, without `offset`
    weight: float  # of θ F(u)
    noise: float  # of the noise's part of u
    peak: float  # the largest |u|, which decides the rounding
    slope: float  # the largest θ |F′|; 0 where the noise is additive
    stiffness: float = 0.0  # the largest |f′|
    is_linear: bool = True  # the drift is a + b·u
    push: float = 0.0  # the strength of the smooth forcing
    offset: float = 0.0  # a constant in u that is far larger than its motion


@dataclass(frozen=True, eq=False)
class Problem:
    """It is driven by its equation's noise, unless it has a `forcing`."""

    label: str
    equation: Equation
    ladder: Ladder
    scales: Scales
    forcing: Forcing | None = None
    exact: Callable[[Any, Array], Array] | None = None  # u(t, x) under that forcing
    variants: tuple["Problem", ...] = ()  # `noiseless` and `forced`, where it has them
    earlier: tuple["Problem", ...] = ()  # with no noise, for shorter times
    one_step: Ladder | None = None  # on which dt alone, or dx alone, is refined
    stream: str = ""  # picks its paths of noise. Users' baselines depend on it
    exact_law: ExactLaw | None = None  # of its increments
    exact_variance: ExactVariance | None = None  # of a problem of its kind

    @property
    def model(self) -> Model:
        """What the solver is handed."""
        return self.equation.model

    @property
    def pde(self) -> Pde:
        return self.equation.pde

    @property
    def is_noiseless(self) -> bool:
        """Whether it has neither a noise nor a forcing."""
        return self.forcing == NOISELESS

    @property
    def noiseless(self) -> "Problem":
        """The same problem without its noise. Every problem with noise has this variant."""
        (found,) = (variant for variant in self.variants if variant.is_noiseless)
        return found

    @property
    def forced(self) -> "Problem":
        """The same problem with a smooth forcing in the place of its noise.

        A study of a solver that draws its own noise lacks this variant.
        """
        (found,) = (variant for variant in self.variants if not variant.is_noiseless)
        return found

    @property
    def span(self) -> float:
        return self.equation.time_scales.span(self.ladder.domain)

    @property
    def is_multiplicative(self) -> bool:
        return self.scales.slope > 0

    @property
    def has_exact_paths(self) -> bool:
        return not self.is_multiplicative and self.equation.references.is_exact_with_additive_noise

    @property
    def corrected(self) -> "Problem":
        return replace(
            self,
            equation=replace(self.equation, is_corrected=True),
            variants=tuple(each.corrected for each in self.variants),
            earlier=tuple(each.corrected for each in self.earlier),
        )

    def require_noise(self, multiplicative: bool) -> None:
        if multiplicative != self.is_multiplicative:
            kind = "additive, since its F is constant" if multiplicative else "multiplicative"
            raise NotApplicable(f"The noise of this problem is {kind}.")

    def last_span(self, grid: Grid) -> int:
        """The step that lies one `span` before the end."""
        return max(0, grid.nt - round(self.span / grid.dt))

    def slow_modes(self, grid: Grid, turns: float) -> int:
        """How many modes turn at most so often in one `span`."""
        slow = (
            self.equation.time_scales.frequency(self.ladder.wavenumbers(64)) * self.span
            <= 2 * np.pi * turns
        )
        return int(np.clip(np.sum(slow), 3, grid.nx // 4))

    def reference(self, ladder: Ladder, levels: Sequence[int]) -> Reference:
        if self.exact:
            return ExactSolution(self.exact, ladder, levels)
        return self.equation.references.on(ladder, levels)
