"""The scales of time of u_tt + γ u_t = c² u_xx."""

import math
from dataclasses import dataclass

import numpy as np

from roughwave.checks.study.problem.interface.time_scales import TimeScales
from roughwave.solver.arrays import Array
from roughwave.solver.pde import WavePde


@dataclass(frozen=True)
class WaveTimeScales(TimeScales):
    """A disturbance travels at the speed c, and the wavenumber k has the frequency c·k."""

    pde: WavePde

    derivatives = 2

    def crossing(self, length: float) -> float:
        return length / self.pde.speed

    def reach(self, time: float) -> float:
        return self.pde.speed * time

    def frequency(self, k: Array) -> Array:
        return self.pde.speed * k

    def impulse(self, k: Array, age: Array) -> Array:
        """The response to a kick is e^(−γt/2) sin(ωt)/ω, with ω² = c²k² − γ²/4."""
        loss = self.pde.damping / 2
        # ω is imaginary for an overdamped mode, and sinc is finite at ω = 0.
        omega = np.sqrt(self.frequency(k) ** 2 - loss**2 + 0j)
        return np.asarray(np.exp(-loss * age) * age * np.sinc(omega * age / np.pi).real)

    def kicks(self, modes: Array, k: Array, dt: float) -> Array:
        """A kick is what is left of a[n+1] − 2 cos(ck·dt) a[n] + a[n−1], for a mode a."""
        cosine = np.cos(self.frequency(k) * dt)
        return np.asarray(modes[2:] + modes[:-2] - 2 * cosine * modes[1:-1])

    def rate(self, stiffness: float) -> float:
        """The drift makes u oscillate at the rate √|f′|, and the damping acts at the rate γ."""
        return max(math.sqrt(stiffness), self.pde.damping)
