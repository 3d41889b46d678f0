"""All that a study may know of an equation. A check asks here, and holds no formula of one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar, Protocol, Self

import numpy as np

from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.interface.suspect import Suspect
from roughwave.checks.study.problem.ladder import Domain, Ladder, Refined
from roughwave.checks.study.problem.noise_path import NoisePath
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model
from roughwave.solver.noise.base import Noise
from roughwave.solver.noise.drawing import as_noise
from roughwave.solver.noise.fractional import Fractional

Rngs = Iterable[np.random.Generator]


class Reference(Protocol):
    """A problem's solution in the window of a ladder's `nodes`, at some levels of time."""

    def forced(self, forcing: Forcing) -> Array: ...


@dataclass(frozen=True)
class Driven:
    """The same on one path of noise."""

    path: NoisePath
    rows: Array
    unresolved: Array  # the standard deviation of what `rows` lack. It is independent of any dW
    momentum: Array | None = None  # the integral of the final u_t up to each node, for a wave


@dataclass(frozen=True, eq=False)
class Equation(ABC):
    model: Model
    # As Milstein's scheme sees it: F is taken after half of a kick, and a drift makes up for that.
    # On noise it is the same equation, but with a smooth forcing that drift remains.
    is_corrected: bool = False

    derivatives: ClassVar[int]  # in time. Rounding grows with that power of the steps
    default_courant: ClassVar[float]
    paths_at_once: ClassVar[int]  # that its reference should be given
    early_times: ClassVar[tuple[float, ...]] = ()  # shares of the time, at which it knows its data
    lone_rows: ClassVar[int]  # of noise, which hardly feed back on each other through F
    on_the_edge: ClassVar[str]  # of stability: which schemes are, and the way out

    @property
    def noise(self) -> Noise:
        return as_noise(self.model.noise)

    def with_hurst(self, hurst: float) -> Self:
        return replace(self, model=self.model.with_hurst(hurst))

    @property
    def marks(self) -> list[float]:
        """Its numbers that a `Model` lacks, for the fingerprint."""
        return []

    # Scales of time

    @abstractmethod
    def default_time(self, length: float, boundary: str | None) -> float:
        """It raises if the equation cannot be judged with such ends."""

    @abstractmethod
    def crossing(self, length: float) -> float:
        """The time in which a disturbance travels that far."""

    @abstractmethod
    def reach(self, time: float) -> float:
        """How far a disturbance travels in that time."""

    def span(self, domain: Domain) -> float:
        """The time in which the domain is crossed, or the final time if that is less."""
        return min(domain.time, self.crossing(domain.length))

    def displacement(self, time: float) -> float:
        """How far a constant force of 1 moves u in a short time."""
        return time**self.derivatives / self.derivatives

    def response(self, age: float) -> float:
        """How far a kick of 1 has moved u after a short time."""
        return age ** (self.derivatives - 1)

    @abstractmethod
    def frequency(self, k: Array) -> Array:
        """The rate at which the mode of wavenumber k turns or decays."""

    @abstractmethod
    def impulse(self, k: Array, age: Array) -> Array:
        """How far a kick of 1 has moved that mode, without the drift."""

    @abstractmethod
    def rate(self, stiffness: float) -> float:
        """The fastest rate of its lower terms, where the drift has that slope."""

    # Grids

    @abstractmethod
    def courant(self, grid: Grid) -> float: ...

    @staticmethod
    @abstractmethod
    def usable_courant(courant: float) -> Fraction:
        """The largest Courant number of a study that is not above the given one."""

    @abstractmethod
    def ladder(self, domain: Domain, courant: Fraction, thorough: bool, rate: float) -> Ladder: ...

    @abstractmethod
    def one_step_ladder(self, domain: Domain, refined: Refined, thorough: bool) -> Ladder: ...

    # What right schemes do

    @abstractmethod
    def best_order(self, ladder: Ladder) -> float:
        """No scheme that is given only dW has a higher strong order on such a ladder."""

    @property
    def best_multiplicative_order(self) -> float:
        """In the limit. On a study's grids the error that additive noise has too is larger."""
        return min(2 * self.noise.regularity - 0.5, 1)

    def least_order(self, multiplicative: bool) -> float:
        """Half the strong order of the slowest right schemes, which is β/2 in dt. A spectrum that
        falls in the end may still be white on the grids."""
        is_scale_free = isinstance(self.noise, Fractional)
        least = min(self.noise.regularity, 1 if is_scale_free else 0.5) / 4
        return min(least, self.best_multiplicative_order / 2) if multiplicative else least

    @property
    @abstractmethod
    def anticipation(self) -> str:
        """What an F that sees its own kick does in the limit; "" if that vanishes."""

    @property
    def may_be_corrected(self) -> bool:
        """Whether that is a finite drift, which a right scheme may take off again."""
        return False

    @abstractmethod
    def attenuation(self, k: Array, grid: Grid) -> Array:
        """The exponent by which the worst right schemes damp a mode. Under 1 it is resolved."""

    @abstractmethod
    def kicks(self, modes: Array, k: Array, dt: float) -> Array:
        """Turn rows of the modes' coefficients back into the kicks that made them."""

    @property
    @abstractmethod
    def plain(self) -> Callable[..., Array]:
        """A plain right scheme: `plain.solved`, with the arguments from `grid` on."""

    @abstractmethod
    def smooth(self, forcing: Forcing, grid: Grid) -> Array:
        """The dW with which the plain scheme follows that forcing best."""

    @abstractmethod
    def settling(self, ladder: Ladder) -> list[Grid]:
        """Two grids. If the plain scheme settles on them, the problem's variants can be judged."""

    @abstractmethod
    def suspects(self, domain: Domain) -> list[Suspect]:
        """Of two that explain an error equally well, the earlier is named first."""

    # The reference

    @property
    @abstractmethod
    def is_free(self) -> bool:
        """With additive noise, the reference is then exact."""

    @abstractmethod
    def reference(self, ladder: Ladder, levels: Sequence[int]) -> Reference: ...

    @abstractmethod
    def driven(
        self, ladder: Ladder, levels: Sequence[int], rngs: Rngs, gain: float = 1.0
    ) -> Iterator[Driven]:
        """Draw a path from each generator. `gain` multiplies the noise."""

    def quiet_momentum(self, ladder: Ladder) -> Array | None:
        """That of `Driven`, without noise."""
        return None

    @abstractmethod
    def reference_errors(self, ladder: Ladder, gain: float, rngs: Rngs) -> Array:
        """On each path, the RMS change of the final u when the lattice's step is doubled."""

    @abstractmethod
    def final_rows(
        self, ladder: Ladder, dx: float, count: int, rng: np.random.Generator, frozen: bool
    ) -> tuple[Grid, Array]:
        """Independent final rows in the window, on nodes that are at most `dx` apart. They have the
        equation's law, or that of a scheme which keeps F `frozen` on a cell."""
