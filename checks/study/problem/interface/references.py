"""The reference: our own solution of an equation, on a lattice that is finer than every grid."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.noise_path import NoisePath
from roughwave.solver.arrays import Array

Rngs = Iterable[np.random.Generator]


class Reference(Protocol):
    """A problem's solution in the window of a ladder's `nodes`, at some levels of its lattice."""

    def forced(self, forcing: Forcing) -> Array:
        """Give a row of u for each level, with that forcing in the place of the noise."""


@dataclass(frozen=True)
class Driven:
    """The reference on one path of noise."""

    path: NoisePath
    rows: Array  # of u in the window of the ladder's `nodes`, one for each level
    unresolved: Array  # the standard deviation of what `rows` lack. It is independent of any dW
    momentum: Array | None = None  # the integral of the final u_t up to each node, for a wave


class References(ABC):
    """An equation's references on any ladder. `levels` count the lattice's steps in time."""

    paths_at_once: ClassVar[int]  # the most that one call of `driven` should be given

    @property
    @abstractmethod
    def is_exact_with_additive_noise(self) -> bool:
        """Whether the reference has no error of its own if F is constant."""

    @abstractmethod
    def on(self, ladder: Ladder, levels: Sequence[int]) -> Reference:
        """The reference on that ladder's lattice, for a smooth forcing or for none."""

    @abstractmethod
    def driven(
        self, ladder: Ladder, levels: Sequence[int], rngs: Rngs, gain: float = 1.0
    ) -> Iterator[Driven]:
        """Draw a path of noise from each generator, and solve on it. `gain` multiplies dW."""

    def noiseless_momentum(self, ladder: Ladder) -> Array | None:
        """The integral of the final u_t up to each node, without noise. None if u has no u_t."""
        return None

    @abstractmethod
    def own_errors(self, ladder: Ladder, gain: float, rngs: Rngs) -> Array:
        """On each path, the RMS change of the final u when the lattice's step is doubled."""
