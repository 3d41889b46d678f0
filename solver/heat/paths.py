"""Paths of the heat equation that have its law, on a lattice that is chosen for the model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import exprel

from roughwave.solver.arrays import Array
from roughwave.solver.equations import Heat
from roughwave.solver.errors import InputError, require_within
from roughwave.solver.grid import Grid
from roughwave.solver.heat.cells import HeatCells

MOST_STEPS, MOST_CELLS = 4_000_000, 1 << 22
_BRIEF = 0.005  # the fastest rate of the drift and the feedback, times a step
_NARROW = 0.2  # a cell, over the distance that heat spreads at that rate
_SLOWEST = 0.02  # the rate of the lowest mode, times a step: the modes then keep their correlations
_FEWEST_CELLS, _BLOCK = 64, 1 << 16
_PILOT_PATHS, _PILOT_STEPS = 4, (128, 1024, 8192, 65536)


@dataclass(frozen=True)
class HeatPaths:
    """The lattice has `across` cells in half a dx of `grid`, and `steps` steps in a dt."""

    model: Heat
    grid: Grid
    across: int
    steps: int
    is_corrected: bool = False

    @staticmethod
    def of(model: Heat, grid: Grid, substeps: int = 1) -> "HeatPaths":
        nu, length = model.diffusivity, grid.cells * grid.dx
        rate, has_feedback = _fastest_rate(model, grid)
        # The waves that are shorter than a cell must forget themselves within one dt.
        widest = min(np.pi / 2 * (nu * grid.dt) ** 0.5, length / _FEWEST_CELLS)
        widest = min(widest, _NARROW * (nu / rate) ** 0.5) if rate else widest
        across = substeps * math.ceil(grid.dx / 2 / widest - 1e-9)
        fastest = max(rate / _BRIEF, nu * (np.pi / length) ** 2 / _SLOWEST)
        steps = substeps**2 * math.ceil(grid.dt * fastest)
        require_within(
            (steps * grid.nt, MOST_STEPS, "time steps"),
            (2 * across * grid.cells, MOST_CELLS, "lattice steps across"),
            way_out="Use a shorter time or interval, or fewer substeps.",
        )
        return HeatPaths(model, grid, across, steps, has_feedback)

    @property
    def lattice(self) -> Grid:
        cells = self.grid.divided(2 * self.across * self.grid.cells, "centres")
        return replace(cells, nt=self.steps * self.grid.nt, dt=self.grid.dt / self.steps)

    def __call__(self, count: int, rng: np.random.Generator) -> Array:
        if not np.isfinite(paths := self.drawn(count, rng)).all():
            raise _blown_up(self.grid.t[np.isfinite(paths).all(axis=(0, 2)).argmin()])
        return paths

    @np.errstate(all="ignore")
    def drawn(self, count: int, rng: np.random.Generator) -> Array:
        cells, grid = HeatCells(self.model.pde, self.lattice), self.grid
        state, gain = cells.start(count), _gain(cells)
        more = _correction(cells, rng) if self.is_corrected else None
        first = round((grid.x0 - grid.left) / cells.grid.dx)
        points = first + 2 * self.across * np.arange(grid.nx)
        paths = np.tile(cells.pde.u0(grid.x), (count, grid.nt + 1, 1))
        block = max(1, _BLOCK // (count * cells.grid.nx))
        for start in range(0, cells.grid.nt, block):
            rows = min(block, cells.grid.nt - start)
            noise = cells.noise.on(replace(cells.grid, nt=rows * count), rng)
            for n, dW in enumerate(noise.reshape(rows, count, -1), start + 1):
                state = cells.step(state, (n - 1) * cells.grid.dt, dW, gain, more)
                if n % self.steps == 0:
                    short = cells.tail**0.5 * rng.standard_normal(state.shape)
                    u, short = cells.nodes.from_modes([state, short])[..., points]
                    paths[:, n // self.steps] = (
                        u + self.model.theta * cells.pde.F(u, grid.x, n * cells.grid.dt) * short
                    )
        return paths


def _gain(cells: HeatCells) -> Array:
    """It gives each mode its exact variance, if the spectrum is a power of the wavenumber."""
    power, k = 1 - 2 * cells.noise.regularity, np.maximum(cells.k, 1e-9 * cells.k[-1])
    share = cells.sinc**2 * (1 + cells.k**2 * cells.beyond(lambda w: (w / k) ** power))
    return np.asarray(np.sqrt(exprel(-2 * cells.z) / share))


def _correction(
    cells: HeatCells, rng: np.random.Generator
) -> Callable[[Array, Array], Array] | None:
    """F changes with the waves of u that are shorter than a cell. Times the same waves of the
    noise, that makes a white noise. It matters if the noise is white or rougher."""
    beta, grid, w = cells.noise.regularity, cells.grid, cells.spectrum
    if beta > 0.5:
        return None
    lost = cells.beyond(lambda k: cells.noise.spectrum(grid, k) ** 2)
    lost += w * (w * (1 - cells.sinc**2) - cells.aliased) / np.where(cells.k, cells.k, np.inf) ** 2
    tail, theta = cells.mean(cells.tail), cells.pde.theta
    size = max(0, cells.mean(lost)) / (2 * cells.pde.diffusivity) / tail * grid.dt / grid.dx

    def kick(u: Array, weight: Array) -> Array:
        change = cells.pde.F(u + weight * tail**0.5, 0, 0) - cells.pde.F(
            u - weight * tail**0.5, 0, 0
        )
        return np.asarray(theta / 2 * size**0.5 * change * rng.standard_normal(u.shape))

    return kick


def _fastest_rate(model: Heat, grid: Grid) -> tuple[float, bool]:
    """Of the drift and of the feedback through F, on a few coarse paths; and whether F varies."""
    time, length = grid.t[-1], grid.cells * grid.dx
    coarse = replace(grid.divided(_FEWEST_CELLS, "centres"), nt=32, dt=time / 32)
    for steps in _PILOT_STEPS:
        pilot = HeatPaths(model, coarse, 1, steps // coarse.nt)
        u, cells = (
            pilot.drawn(_PILOT_PATHS, np.random.default_rng(0)),
            HeatCells(model.pde, pilot.lattice),
        )
        if np.isfinite(u).all():
            drift, F = (_slope(partial(f, x=0, t=0), u) for f in (cells.pde.drift, cells.pde.F))
            if drift * time < steps or steps == _PILOT_STEPS[-1]:
                break
    else:
        raise _blown_up(coarse.t[np.isfinite(u).all(axis=(0, 2)).argmin()])
    # The variance grows like t^β, until the interval is crossed.
    early = min(time, length**2 / (16 * model.diffusivity))
    variance = cells.mean(cells.spectrum * cells.variances(early) + cells.tail)
    share, beta = (model.theta * F) ** 2 * variance, min(cells.noise.regularity, 1)
    # A weak feedback adds that share of the variance, and more as the noise nears β = ¼.
    feedback = max(share ** (1 / beta), share / min(4 * beta - 1, 1)) / early
    return max(drift, feedback), F > 0


@np.errstate(all="ignore")
def _slope(function: Callable[[Array], Array], u: Array) -> float:
    """The root mean square of its slope at those values."""
    h = 0.01 * float(u.std()) or 1e-6
    return float(np.sqrt(np.mean(np.nan_to_num((function(u + h) - function(u)) / h) ** 2)))


def _blown_up(time: float) -> InputError:
    return InputError(
        f"The solution blows up or is undefined by t = {time:.3g}. Check the sign and size of the "
        "drift, which stands on the right-hand side, and F; or use a shorter time."
    )
