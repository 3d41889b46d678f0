"""The heat equation on a lattice of equal cells, stepped in the eigenfunctions of −∂².

A *state* has a row of coefficients c for each path. With z = (ν k² − b) dt, a step is

    c ← e^−z c + dt (1 − e^−z)/z · f_k + √((1 − e^−2z)/2z) · (θ F dW)_k.

A drift a + b·u is exact through z, and any other has b = 0. With a constant F, each mode gains
exactly its variance. The waves that are too short for the cells have the deviation s at a point.
They are added to each output. f and F feel them too, and are the means of their values at u ± s.
The term −g(u)_x of a flux is a part of f_k.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from roughwave.solver.arrays import Array
from roughwave.solver.errors import PathNotFinite
from roughwave.solver.grid import Grid
from roughwave.solver.heat.data import modes_of
from roughwave.solver.heat.flux import flux_force
from roughwave.solver.heat.short_waves import short_waves, wall_factor
from roughwave.solver.noise.normals import normals
from roughwave.solver.pde import HeatPde
from roughwave.solver.pilot.rates import require_stable

MOST_STEPS, MOST_CELLS = 4_000_000, 1 << 22
_BLOCK = 1 << 16  # values of the noise that are drawn at a time
_KEPT_STEPS = 64  # lengths of step whose factors are kept


class Factors(NamedTuple):
    """A step's factors for each mode of the state, of the force, and of a unit of noise."""

    state: Array
    force: Array
    noise: Array


class HeatLattice:
    """The equation and its step, on an even number of cells across the interval of `grid`."""

    def __init__(self, pde: HeatPde, grid: Grid, cells: int) -> None:
        self.pde = pde
        self.centres = replace(grid, nt=1, dt=1.0).divided(cells, "centres")
        self.nodes = self.centres.divided(cells, "nodes")
        self._x, self._short = self.centres.x, short_waves(pde.noise, self.nodes)
        self.modes = self._short.held

        self._rates = pde.diffusivity * self.nodes.wavenumbers[: self.modes] ** 2
        self._constant_force = np.zeros(self.modes)
        if line := pde.drift.line:
            self._rates = self._rates - line.slope
            self._constant_force = self._to_modes(np.full(cells, line.offset))
        self.factors = lru_cache(_KEPT_STEPS)(self._factors_of)

        # For θ F = 1: the short waves' deviation in each mode of the nodes, and at a point.
        self._short_modes = np.sqrt(self._short.variances / pde.diffusivity)
        self._short_point = float(np.linalg.norm(self._short_modes) / self.nodes.length**0.5)

    @property
    def uses_white_noise(self) -> bool:
        """Whether F feels short waves. A step then takes a second noise, which is white."""
        return "u" in self.pde.F.depends_on and self._short_point > 0

    def start(self, count: int) -> Array:
        """The state of `count` paths at time 0."""
        return np.tile(modes_of(self.pde.u0, self.centres)[: self.modes], (count, 1))

    def noises(self, steps: int, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """For each step, the modes of the noise of `count` paths in a unit of time."""
        noise, most = self.pde.noise, max(1, _BLOCK // (count * self.modes))
        for done in range(0, steps, most):
            rows = count * min(most, steps - done)
            if noise.has_independent_modes(self.centres):
                block = normals(rng, np.sqrt(self._short.spectrum), rows)
            else:
                means = noise.on(replace(self.centres, nt=rows), rng) / self.centres.dx
                block = self._to_modes(means) * self._short.colour
            yield from block.reshape(-1, count, self.modes)

    def white_noise(self, count: int, rng: np.random.Generator) -> Array | None:
        """A step's second noise on the cells, in a unit of time; or None if none is used."""
        if not self.uses_white_noise:
            return None
        return normals(rng, np.full(self.centres.nx, self.centres.dx**-0.5), count)

    def short_noise(self, count: int, rng: np.random.Generator) -> Array:
        """The short waves on the nodes, for θ F = 1."""
        short = self.nodes.from_modes(normals(rng, self._short_modes, count))
        ends = [0, -1] if self.nodes.on_walls else [0]
        short[:, ends] *= wall_factor(self.pde.noise, self.nodes.boundary)
        return short

    def step(self, state: Array, t: float, dt: float, noise: Array, white: Array | None) -> Array:
        """The state at t + dt. The two noises are as from `noises` and from `white_noise`."""
        pde, x, force = self.pde, self._x, self._constant_force
        if is_linear_and_additive(pde):
            kick = pde.theta * pde.F(np.zeros(1), 0, t) * noise
        else:
            u = self.centres.from_modes(state)
            weight = pde.theta * pde.F(u, x, t)
            above, below = u + self._short_point * weight, u - self._short_point * weight
            if pde.drift.line is None:
                force = self._to_modes((pde.drift(above, x, t) + pde.drift(below, x, t)) / 2)
            if not pde.flux.is_zero:
                force = force + self._to_modes(flux_force(pde.flux, u, self.centres))
            if pde.F.depends_on:
                kick = self._kick(pde.F(above, x, t), pde.F(below, x, t), noise, white)
            else:
                kick = weight[:, :1] * noise
        factors = self.factors(dt)
        return np.asarray(factors.state * state + factors.force * force + factors.noise * kick)

    def _kick(self, above: Array, below: Array, noise: Array, white: Array | None) -> Array:
        """The modes of θ F times the noise, from the values of F at u ± s.

        F changes with the short waves of u. That change, times the same waves of the noise, is a
        white noise of the intensity (θ² F F′)² · lost_product / ν. Here θ F F′ = (F₊ − F₋) / 2s₁,
        where s₁ is s for θ F = 1.
        """
        kick = (above + below) / 2 * self.centres.from_modes(noise)
        if white is not None:
            strength = (self._short.lost_product / self.pde.diffusivity) ** 0.5
            kick += strength / (2 * self._short_point) * (above - below) * white
        return self.pde.theta * self._to_modes(kick)

    def values(self, state: Array, t: float, short: Array) -> Array:
        """u on the nodes at a time after the start, with the short waves of `short_noise`.

        Raises:
            PathNotFinite: If a path is NaN or infinite.
        """
        u = self.nodes.from_modes(state)
        u += self.pde.theta * self.pde.F(u, self.nodes.x, t) * short
        if not np.isfinite(u).all():
            raise PathNotFinite(
                f"A path blows up or is undefined by t = {t:.3g}. {_suspects(self.pde)}"
            )
        return u

    def require_stable(self, u: Array, t: float, dt: float) -> None:
        """A drift that is stepped explicitly needs dt · |f′| < 2 where it pulls u back."""
        if self.pde.drift.line is None:
            require_stable(self.pde.drift, u, self.nodes.x, t, steepest=2 / dt)

    def _to_modes(self, values: Array) -> Array:
        return self.centres.to_modes(values)[..., : self.modes]

    def _factors_of(self, dt: float) -> Factors:
        z = self._rates * dt
        return Factors(np.exp(-z), dt * exprel(-z), np.sqrt(dt * exprel(-2 * z)))


def is_linear_and_additive(pde: HeatPde) -> bool:
    """Whether each mode is an Ornstein–Uhlenbeck process, for which any step is exact."""
    return pde.drift.line is not None and pde.flux.is_zero and not pde.F.depends_on


def _suspects(pde: HeatPde) -> str:
    """Advice that names only the terms which the equation has."""
    advice = []
    if not pde.drift.is_zero:
        advice.append("Check the sign and size of the drift, which stands on the right-hand side.")
    if pde.F.depends_on:
        advice.append("F must be finite on all real numbers, and grow at most linearly.")
    return " ".join([*advice, "A shorter time or a smaller theta may do."])
