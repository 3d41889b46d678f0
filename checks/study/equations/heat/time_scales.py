"""The scales of time of u_t = ν u_xx. In a time t, a disturbance spreads over 4 √(νt)."""

from dataclasses import dataclass

import numpy as np

from roughwave.checks.study.problem.interface.time_scales import TimeScales
from roughwave.solver.arrays import Array
from roughwave.solver.pde import HeatPde


@dataclass(frozen=True)
class HeatTimeScales(TimeScales):
    """The mode of wavenumber k decays at the rate ν k²."""

    pde: HeatPde

    derivatives = 1
    early_times = (1 / 16,)

    def crossing(self, length: float) -> float:
        return length**2 / (16 * self.pde.diffusivity)

    def reach(self, time: float) -> float:
        return float(4 * (self.pde.diffusivity * time) ** 0.5)

    def frequency(self, k: Array) -> Array:
        return self.pde.diffusivity * k**2

    def impulse(self, k: Array, age: Array) -> Array:
        """The response to a kick is exp(−νk²t)."""
        return np.asarray(np.exp(-self.frequency(k) * age))

    def kicks(self, modes: Array, k: Array, dt: float) -> Array:
        """A kick is what is left of a[n+1] − exp(−νk²·dt) a[n], for a mode a."""
        return np.asarray(modes[1:] - np.exp(-self.frequency(k) * dt) * modes[:-1])

    def rate(self, stiffness: float) -> float:
        return stiffness
