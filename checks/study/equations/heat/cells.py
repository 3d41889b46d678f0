"""The heat equation in the eigenbasis of −∂², with the noise constant on equal cells."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import exprel

from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.noise.ring import over_aliases
from roughwave.solver.pde import HeatPde


class HeatCells:
    """The points of `grid` are the cells' centres. A state has a row of modes for each path. The
    last mode is left out, since it is 0 on the nodes."""

    def __init__(self, pde: HeatPde, grid: Grid) -> None:
        self.pde, self.grid, self.noise = pde, grid, pde.noise
        self.nodes, self.k = grid.divided(grid.cells, "nodes"), grid.wavenumbers[:-1]
        self.rates = pde.diffusivity * self.k**2
        self.z, self.sinc = self.rates * grid.dt, np.sinc(self.k * grid.dx / (2 * np.pi))
        self._x = grid.x
        self._decay, self._held = np.exp(-self.z), grid.dt * exprel(-self.z)

    def modes(self, values: Array) -> Array:
        return self.grid.to_modes(values)[..., :-1]

    def start(self, count: int) -> Array:
        return np.tile(self.modes(self.pde.u0(self.grid.x)), (count, 1))

    def step(
        self,
        state: Array,
        t: float,
        dW: Array,
        gain: Array,
        more: Callable[[Array, Array], Array] | None,
    ) -> Array:
        """`gain` is each mode's share of a kick at the step's end. `more` adds to the kick, from u
        and θ F(u)."""
        u, x = self.grid.from_modes(state), self._x
        weight = self.pde.theta * self.pde.F(u, x, t)
        kick = weight * dW / self.grid.dx + (more(u, weight) if more else 0)
        state = self._decay * state + gain * self.modes(kick)
        if self.pde.drift.is_zero:
            return state
        return state + self._held * self.modes(self.pde.drift(u, x, t))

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
        return waves / (2 * self.pde.diffusivity)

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
