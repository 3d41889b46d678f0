"""The equation in the form that our own code uses.

`Model`, `Wave` and `Heat` are what users write, and what their solvers are handed. Each gives its
`Pde` as `model.pde`. There no term is ever missing, and the noise is always a `Noise`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from roughwave.solver.noise.base import Noise
from roughwave.solver.terms.datum import Datum
from roughwave.solver.terms.term import Term

_NO_FLUX = Term("flux", None)


@dataclass(frozen=True, kw_only=True)
class Pde(ABC):
    """The shared terms −g(u)_x + f(u, x, t) + θ F(u, x, t) Ẇ, and u at time 0."""

    noise: Noise
    theta: float
    F: Term
    drift: Term
    u0: Datum
    flux: Term = _NO_FLUX  # g. Only the heat equation may have one

    has_velocity: ClassVar[bool] = False  # whether u_t is a part of the state

    @property
    def data(self) -> tuple[Datum, ...]:
        """All the initial data: u0, and then v0 if the equation has it."""
        return (self.u0,)

    @property
    def coordinates(self) -> frozenset[str]:
        """Those of x and t on which the drift or F may depend."""
        return self.drift.coordinates | self.F.coordinates

    @property
    @abstractmethod
    def linear_part(self) -> tuple[str, str]:
        """In words: the left-hand side, and the term in u_xx."""


@dataclass(frozen=True, kw_only=True)
class WavePde(Pde):
    """u_tt + γ u_t = c² u_xx + f(u) + θ F(u) Ẇ, with the damping γ and the speed c."""

    v0: Datum
    damping: float
    speed: float

    has_velocity = True

    @property
    def data(self) -> tuple[Datum, ...]:
        return self.u0, self.v0

    @property
    def linear_part(self) -> tuple[str, str]:
        left = f"u_tt + {self.damping:g} u_t" if self.damping else "u_tt"
        return left, f"{self.speed:g}² u_xx".removeprefix("1² ")


@dataclass(frozen=True, kw_only=True)
class HeatPde(Pde):
    """u_t = ν u_xx − g(u)_x + f(u) + θ F(u) Ẇ, with the diffusivity ν."""

    diffusivity: float

    @property
    def linear_part(self) -> tuple[str, str]:
        return "u_t", f"{self.diffusivity:g} u_xx".removeprefix("1 ")
