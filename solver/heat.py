"""The heat equation in the eigenbasis of −∂², with the noise constant on equal cells."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import exprel

from roughwave.solver.equations import Heat
from roughwave.solver.functions import prepared
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, evaluate
from roughwave.solver.noises import as_noise
from roughwave.solver.ring import over_aliases


class HeatCells:
    """The points of `grid` are the cells' centres. A state has a row of modes for each path. The
    last mode is left out, since it is 0 on the nodes."""

    def __init__(self, model: Heat, grid: Grid) -> None:
        self.model, self.grid, self.noise = model, grid, as_noise(model.noise)
        self.nodes, self.k = grid.divided(grid.cells, "nodes"), grid.wavenumbers[:-1]
        self.rates = model.diffusivity * self.k**2
        self.z, self.sinc = self.rates * grid.dt, np.sinc(self.k * grid.dx / (2 * np.pi))
        self.F = prepared("F", model.F)
        self.drift = model.drift and prepared("drift", model.drift)
        self._decay, self._held = np.exp(-self.z), grid.dt * exprel(-self.z)

    def u0(self, x: Array) -> Array:
        return evaluate("u0", self.model.u0 or np.zeros_like, x)

    def modes(self, values: Array) -> Array:
        return self.grid.to_modes(values)[..., :-1]

    def start(self, count: int) -> Array:
        return np.tile(self.modes(self.u0(self.grid.x)), (count, 1))

    def step(
        self, state: Array, dW: Array, gain: Array, more: Callable[[Array, Array], Array] | None
    ) -> Array:
        """`gain` is each mode's share of a kick at the step's end. `more` adds to the kick, from u
        and θ F(u)."""
        u = self.grid.from_modes(state)
        weight = self.model.theta * self.F(u)
        kick = weight * dW / self.grid.dx + (more(u, weight) if more else 0)
        state = self._decay * state + gain * self.modes(kick)
        return state + self._held * self.modes(self.drift(u)) if self.drift else state

    @cached_property
    def spectrum(self) -> Array:
        return self.noise.spectrum(self.grid, self.k)

    def beyond(self, spectrum: Callable[[Array], Array]) -> Array:
        """For each mode, the sum of spectrum(ω)/ω² over the shorter waves that are its aliases."""
        return over_aliases(spectrum, self.k, 2 * np.pi / self.grid.dx)

    @cached_property
    def tail(self) -> Array:
        """The variance that those waves add to each mode of u's values, for θ F = 1."""
        waves = self.beyond(lambda k: self.noise.spectrum(self.grid, k))
        return waves / (2 * self.model.diffusivity)

    @property
    def aliased(self) -> Array:
        """The variance that they add to each mode of the cells' noise, in a unit of time."""
        return 2 * self.rates * self.sinc**2 * self.tail

    def variances(self, time: float) -> Array:
        """Of each mode after that time, for a noise whose spectrum is 1."""
        return np.asarray(time * exprel(-2 * self.rates * time))

    def mean(self, variances: Array) -> float:
        """The mean square over the interval, from the variances of the modes."""
        return float(variances.sum() / (self.grid.cells * self.grid.dx))
