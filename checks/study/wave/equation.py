"""All that a study knows of the wave equation. A check asks here, and holds no formula of it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from roughwave.checks.study.diagnosis.suspect import Suspect
from roughwave.checks.study.ladder import Domain, Ladder, Refined
from roughwave.checks.study.wave import lattice
from roughwave.checks.study.wave.ladders import Ladders
from roughwave.checks.study.wave.leapfrog import leapfrog
from roughwave.checks.study.wave.suspects import suspects_of
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model
from roughwave.solver.noises import Fractional, Noise, as_noise


@dataclass(frozen=True, eq=False)
class WaveEquation:
    """u_tt + γ u_t = c² u_xx + f(u) + θ F(u) Ẇ. The model has both initial data."""

    model: Model

    @property
    def noise(self) -> Noise:
        return as_noise(self.model.noise)

    def with_hurst(self, hurst: float) -> "WaveEquation":
        return WaveEquation(self.model.with_hurst(hurst))

    # Scales of time

    def crossing(self, length: float) -> float:
        """The time in which a disturbance travels that far."""
        return length / self.model.speed

    def reach(self, time: float) -> float:
        """How far a disturbance travels in that time."""
        return self.model.speed * time

    def span(self, domain: Domain) -> float:
        """The time in which the domain is crossed, or the final time if that is less."""
        return min(domain.time, self.crossing(domain.length))

    def displacement(self, time: float) -> float:
        """How far a constant force of 1 moves u in a short time."""
        return time**2 / 2

    def response(self, age: float) -> float:
        """How far a kick of 1 has moved u after a short time."""
        return age

    def frequency(self, k: Array) -> Array:
        return self.model.speed * k

    def impulse(self, k: Array, age: Array) -> Array:
        """How far a kick of 1 has moved the mode of wavenumber k, without the drift."""
        loss = self.model.damping / 2
        turn = np.sqrt(self.frequency(k) ** 2 - loss**2 + 0j)
        return np.asarray(np.exp(-loss * age) * age * np.sinc(turn * age / np.pi).real)

    def rate(self, stiffness: float) -> float:
        """The fastest of the damping and of a drift with that slope."""
        return max(math.sqrt(stiffness), self.model.damping)

    # Grids

    def courant(self, grid: Grid) -> float:
        return grid.dt / self.crossing(grid.dx)

    def ladder(self, domain: Domain, courant: Fraction, thorough: bool, rate: float) -> Ladder:
        return Ladders(domain, self.model.speed, thorough).both_steps(courant, rate)

    def one_step_ladder(self, domain: Domain, refined: Refined, thorough: bool) -> Ladder:
        return Ladders(domain, self.model.speed, thorough).one_step(refined)

    # What right schemes do

    def best_order(self, in_time: bool = True) -> float:
        """No scheme that is given only dW has a higher strong order, if dt is refined or not."""
        return min(self.noise.regularity, 1 if in_time else 2)

    @property
    def best_multiplicative_order(self) -> float:
        """In the limit. On a study's grids the error that additive noise has too is larger."""
        return min(2 * self.noise.regularity - 0.5, 1)

    def least_order(self, multiplicative: bool) -> float:
        """Half the strong order of the slowest right schemes, which are those of first order.
        A spectrum that falls in the end may still be white on the grids."""
        is_scale_free = isinstance(self.noise, Fractional)
        least = min(self.noise.regularity, 1 if is_scale_free else 0.5) / 4
        return min(least, self.best_multiplicative_order / 2) if multiplicative else least

    def attenuation(self, k: Array, grid: Grid) -> Array:
        """The most dissipative schemes damp a mode by exp(−ω²hT/2), with h = dt or, for that of Lax
        and Friedrichs, dx²/(c² dt). This is the exponent."""
        h = max(grid.dt, self.crossing(grid.dx) ** 2 / grid.dt)
        return np.asarray(self.frequency(k) ** 2 * h * grid.nt * grid.dt / 2)

    def kicks(self, modes: Array, k: Array, dt: float) -> Array:
        """Turn rows of the modes' coefficients back into the kicks that made them."""
        turn = np.cos(self.frequency(k) * dt)
        return np.asarray(modes[2:] + modes[:-2] - 2 * turn * modes[1:-1])

    @property
    def plain(self) -> Callable[..., Array]:
        """A plain right scheme, with the arguments of `leapfrog` from `grid` on."""
        return partial(leapfrog, self.model)

    def suspects(self, domain: Domain) -> list[Suspect]:
        return suspects_of(self.model, domain)

    # The reference

    @property
    def is_free(self) -> bool:
        """With additive noise, the reference is then exact."""
        return not (self.model.drift or self.model.damping)

    def reference(self, ladder: Ladder, levels: Sequence[int]) -> lattice.Lattice:
        return lattice.Lattice(self.model, ladder, levels)

    def reference_error(self, ladder: Ladder, gain: float, rng: np.random.Generator) -> float:
        return lattice.own_error(self.model, ladder, gain, rng)

    def final_rows(
        self, ladder: Ladder, dx: float, count: int, rng: np.random.Generator, frozen: bool
    ) -> tuple[Grid, Array]:
        return lattice.final_rows(self.model, ladder, dx, count, rng, frozen)
