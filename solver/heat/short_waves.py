"""What a lattice of cells of width h makes of the noise's waves that it cannot hold.

Those have k ≥ π/h. They forget themselves at once, so for θ F = 1 each has the stationary variance
S(k) / (2ν k²), where S is the noise's spectrum. On the lattice's nodes each looks like a long wave,
its alias. So their sum is drawn in the nodes' own modes, with the variances of all aliases added.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.noise.base import Noise
from roughwave.solver.noise.ring import over_aliases

# The deficit on a wall is measured on so many cells, after heat has spread over 1/16 of them.
_WALL_CELLS, _WALL_TIME = 128, 1 / 16**2
_WALL_AGES = np.geomspace(1e-9, 1, 80)  # shares of that time, for the integral over the past
_ROUNDING = 1e-9  # a wavenumber within this share of π/h is π/h itself


@dataclass(frozen=True)
class ShortWaves:
    """What a lattice holds of the noise's spectrum and what it lacks, for ν = 1.

    Both `variances` and `lost_product` are inversely proportional to ν.
    """

    held: int  # the number of modes with k < π/h
    spectrum: Array  # S for each of those
    variances: Array  # for each mode of the nodes
    lost_product: float  # ∫ S(k)² / (2k²) dk / 2π over the short waves
    # The modes of the noise's cell means, times this, have the spectrum S. It undoes the averaging
    # over a cell, and takes off the aliases.
    colour: Array


@lru_cache(maxsize=32)
def short_waves(noise: Noise, nodes: Grid) -> ShortWaves:
    k, highest = nodes.wavenumbers, np.pi / nodes.dx
    held = int(np.sum(k < highest * (1 - _ROUNDING)))

    def spectrum(k: Array) -> Array:
        return noise.spectrum(nodes, k)

    def summed(weight: Callable[[Array], Array]) -> Array:
        """For each mode of the nodes, the sum of weight(ω)/ω² over its short aliases."""
        total = over_aliases(weight, k, 2 * highest, noise.last_jump(nodes))
        total[held:] += (weight(k) / np.maximum(k, highest) ** 2)[held:]  # it is short itself
        return total

    aliases, own = summed(spectrum), spectrum(k)[:held]
    squares = summed(lambda k: spectrum(k) ** 2)
    aliased = np.divide((k**2 * aliases)[:held], own, out=np.zeros(held), where=own > 0)
    return ShortWaves(
        held,
        own,
        variances=aliases / 2,
        lost_product=float(squares.sum() / (2 * nodes.length)),
        colour=1 / np.sinc(k[:held] / (2 * highest)) / np.sqrt(1 + aliased),
    )


@lru_cache(maxsize=32)
def wall_factor(noise: Noise, boundary: str) -> float:
    """Give the factor of the short waves on a free end, or on the seam of a ring.

    A fractional noise is cut off there. That gives u a variance at every scale which the spectrum
    does not show, so the lattice lacks D ∝ h^2H. Two lattices give D, by Richardson's rule.
    """
    coarse = Grid(1, _WALL_CELLS, 1, 1 / _WALL_CELLS, boundary=boundary, points="centres")
    if boundary == "dirichlet" or noise.has_trace or noise.has_independent_modes(coarse):
        return 1.0
    held, short = _variances_on_the_wall(noise, coarse)
    finer = sum(_variances_on_the_wall(noise, coarse.divided(2 * _WALL_CELLS)))
    lacking = (finer - held - short) / (1 - 4**-noise.regularity)
    return float(np.sqrt(max(0, 1 + lacking / short)))


def _variances_on_the_wall(noise: Noise, centres: Grid) -> tuple[float, float]:
    """Give the variance of the held modes and that of the short waves, at the left end."""
    nodes = centres.divided(centres.cells, "nodes")
    waves, ages = short_waves(noise, nodes), _WALL_TIME * _WALL_AGES
    on_wall = nodes.from_modes(np.eye(waves.variances.size))[:, 0]
    decay = np.exp(-np.outer(ages, nodes.wavenumbers[: waves.held] ** 2))
    kernels = centres.from_modes(decay * waves.colour * on_wall[: waves.held])
    per_log_age = np.diag(noise.gram(centres, kernels)) * ages
    held = np.diff(np.log(ages)) @ (per_log_age[1:] + per_log_age[:-1]) / 2  # the trapezoidal rule
    return float(held), float(waves.variances @ on_wall**2)
