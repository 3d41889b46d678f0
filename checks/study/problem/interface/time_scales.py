"""How fast an equation moves u. The checks choose the length and the strength of a probe by it."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from roughwave.checks.study.problem.ladder import Domain
from roughwave.solver.arrays import Array


class TimeScales(ABC):
    """The scales of an equation's linear part. A kick is a force that acts for an instant."""

    derivatives: ClassVar[int]  # in time. A solver's rounding grows with that power of its steps
    # An equation that forgets its data is also tested at these shares of a crossing of the domain.
    early_times: ClassVar[tuple[float, ...]] = ()

    @abstractmethod
    def crossing(self, length: float) -> float:
        """The time in which a disturbance travels that length."""

    @abstractmethod
    def reach(self, time: float) -> float:
        """The length that a disturbance travels in that time."""

    def span(self, domain: Domain) -> float:
        """The time in which the domain is crossed, or its final time if that is less."""
        return min(domain.time, self.crossing(domain.length))

    def displacement(self, time: float) -> float:
        """How far a constant force of 1 moves u in a short time: t for heat, and t²/2 for waves."""
        return time**self.derivatives / self.derivatives

    def response(self, age: float) -> float:
        """How far a kick of 1 has moved u a short time t later: 1 for heat, and t for waves."""
        return age ** (self.derivatives - 1)

    @abstractmethod
    def frequency(self, k: Array) -> Array:
        """The rate at which the mode of wavenumber k turns or decays."""

    def wavenumber(self, frequency: float) -> float:
        """The wavenumber of the mode that turns or decays at that rate."""
        return float((frequency / self.frequency(np.array(1.0))) ** (self.derivatives / 2))

    @abstractmethod
    def impulse(self, k: Array, age: Array) -> Array:
        """How far a kick of 1 has moved the mode of wavenumber k at that age, without the drift."""

    @abstractmethod
    def kicks(self, modes: Array, k: Array, dt: float) -> Array:
        """Turn the modes' coefficients, with a row for each step, into the kicks that made them."""

    @abstractmethod
    def rate(self, stiffness: float) -> float:
        """The fastest rate of the terms that have no derivative in x. `stiffness` is max |f′|."""
