"""The wave equation, as a study sees it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from roughwave.checks.study.equations.plain import solved
from roughwave.checks.study.equations.wave import lattice
from roughwave.checks.study.equations.wave.ladders import Ladders, simple_ratio
from roughwave.checks.study.equations.wave.leapfrog import leapfrog
from roughwave.checks.study.equations.wave.suspects import suspects_of
from roughwave.checks.study.problem.inputs import NOISELESS, Forcing
from roughwave.checks.study.problem.interface.equation import Driven, Equation, Rngs
from roughwave.checks.study.problem.interface.suspect import Suspect
from roughwave.checks.study.problem.ladder import Domain, Ladder, Refined
from roughwave.checks.study.problem.noise_path import NoisePath
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.terms.functions import Coefficient


@dataclass(frozen=True, eq=False)
class WaveEquation(Equation):
    """u_tt + γ u_t = c² u_xx + f(u) + θ F(u) Ẇ."""

    derivatives, default_courant, paths_at_once, lone_rows = 2, 0.5, 8, 8
    on_the_edge = (
        "At Courant number 1 leapfrog is on the edge of stability. Split each row of noise over "
        "two steps, or lower --courant."
    )
    usable_courant = staticmethod(simple_ratio)

    def __post_init__(self) -> None:
        if self.model.v0 is None:  # a solver may call it
            vars(self)["model"] = replace(self.model, v0=Coefficient(0.0))

    def default_time(self, length: float, boundary: str | None) -> float:
        """A wall is met, or most points cannot feel the ends."""
        return (0.75 if boundary else 0.125) * self.crossing(length)

    def crossing(self, length: float) -> float:
        return length / self.model.speed

    def reach(self, time: float) -> float:
        return self.model.speed * time

    def frequency(self, k: Array) -> Array:
        return self.model.speed * k

    def impulse(self, k: Array, age: Array) -> Array:
        loss = self.model.damping / 2
        turn = np.sqrt(self.frequency(k) ** 2 - loss**2 + 0j)
        return np.asarray(np.exp(-loss * age) * age * np.sinc(turn * age / np.pi).real)

    def rate(self, stiffness: float) -> float:
        return max(math.sqrt(stiffness), self.model.damping)

    def courant(self, grid: Grid) -> float:
        return grid.dt / self.crossing(grid.dx)

    def ladder(self, domain: Domain, courant: Fraction, thorough: bool, rate: float) -> Ladder:
        return Ladders(domain, self.model.speed, thorough).both_steps(courant, rate)

    def one_step_ladder(self, domain: Domain, refined: Refined, thorough: bool) -> Ladder:
        return Ladders(domain, self.model.speed, thorough).one_step(refined)

    def best_order(self, ladder: Ladder) -> float:
        in_time = ladder.strides[0][0] != ladder.strides[1][0]
        return min(self.noise.regularity, 1 if in_time else 2)

    @property
    def anticipation(self) -> str:
        """A kick moves u by only dt times its size."""
        return "A finer grid does not help." * (self.noise.regularity <= 0.5)

    def attenuation(self, k: Array, grid: Grid) -> Array:
        """ω²hT/2, with h = dt or, for the scheme of Lax and Friedrichs, dx²/(c² dt)."""
        h = max(grid.dt, self.crossing(grid.dx) ** 2 / grid.dt)
        return np.asarray(self.frequency(k) ** 2 * h * grid.nt * grid.dt / 2)

    def kicks(self, modes: Array, k: Array, dt: float) -> Array:
        turn = np.cos(self.frequency(k) * dt)
        return np.asarray(modes[2:] + modes[:-2] - 2 * turn * modes[1:-1])

    @property
    def plain(self) -> Callable[..., Array]:
        return partial(solved, leapfrog, self.model)

    def smooth(self, forcing: Forcing, grid: Grid) -> Array:
        return forcing.centred_on(grid)

    def settling(self, ladder: Ladder) -> list[Grid]:
        parts = math.ceil(2 * self.courant(ladder.grids[0]))  # a centred kick needs short steps
        return [replace(g, nt=parts * g.nt, dt=g.dt / parts) for g in ladder.grids[-3:-1]]

    def suspects(self, domain: Domain) -> list[Suspect]:
        return suspects_of(self.model, domain)

    @property
    def is_free(self) -> bool:
        return not (self.model.drift or self.model.damping)

    def reference(self, ladder: Ladder, levels: Sequence[int]) -> lattice.Lattice:
        return lattice.Lattice(self.model, ladder, levels)

    def driven(
        self, ladder: Ladder, levels: Sequence[int], rngs: Rngs, gain: float = 1.0
    ) -> Iterator[Driven]:
        for rng in rngs:
            path = NoisePath(self.noise, ladder, gain)
            rows = (reference := self.reference(ladder, levels)).driven(path, rng)
            yield Driven(path, rows, np.zeros_like(rows), reference.momentum())

    def quiet_momentum(self, ladder: Ladder) -> Array:
        (reference := self.reference(ladder, [])).forced(NOISELESS)
        return reference.momentum()

    def reference_errors(self, ladder: Ladder, gain: float, rngs: Rngs) -> Array:
        return np.array([lattice.own_error(self.model, ladder, gain, rng) for rng in rngs])

    def final_rows(
        self, ladder: Ladder, dx: float, count: int, rng: np.random.Generator, frozen: bool
    ) -> tuple[Grid, Array]:
        return lattice.final_rows(self.model, ladder, dx, count, rng, frozen)
