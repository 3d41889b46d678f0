"""Between a grid's values and the eigenfunctions of −∂², which are orthonormal on its interval.

The transforms are orthogonal under the grid's own weights, so the shortest wave, which
changes sign from point to point, has the norm 1 under those.
"""

from typing import Literal, Protocol

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError


class Points(Protocol):
    """What the transforms need to know of a `Grid`, which describes each of these."""

    @property
    def nx(self) -> int: ...
    @property
    def dx(self) -> float: ...
    @property
    def x0(self) -> float: ...
    @property
    def left(self) -> float: ...
    @property
    def boundary(self) -> str | None: ...
    @property
    def points(self) -> str: ...
    @property
    def intervals(self) -> int: ...
    @property
    def on_walls(self) -> bool: ...
    @property
    def widths(self) -> Array: ...


def indices(grid: Points) -> Array:
    """Give the number k of each mode. On a ring a sine and a cosine share each k from 1 on."""
    if grid.boundary is None or (grid.boundary, grid.points) == ("neumann", "interior"):
        raise InputError(
            "Modes need a grid with a boundary, and with free ends also nodes or centres."
        )
    if grid.boundary == "dirichlet":
        free_points = grid.nx - 2 if grid.on_walls else grid.nx
        return np.arange(1.0, free_points + 1)
    k = np.arange(float(grid.nx))
    return (k + 1) // 2 if grid.boundary == "periodic" else k


def unit(grid: Points) -> float:
    """Give the wavenumber of k = 1."""
    return (2 if grid.boundary == "periodic" else 1) * np.pi / (grid.intervals * grid.dx)


def to_modes(grid: Points, values: ArrayLike) -> Array:
    """Give c_k = Σ_j width_j · u_j · e_k(x_j), along the last axis."""
    u = np.asarray(values, float)
    indices(grid)  # it refuses a grid that has no modes
    if u.shape[-1:] != (grid.nx,):
        raise InputError(f"The values have the shape {u.shape}, and the grid has {grid.nx} points.")
    u = u * np.sqrt(grid.widths)
    if grid.boundary == "dirichlet":
        return scipy.fft.dst(u[..., 1:-1] if grid.on_walls else u, _kind(grid), norm="ortho")
    if grid.boundary == "neumann":
        return scipy.fft.dct(u, _kind(grid), norm="ortho")
    return _to_ring_modes(grid, u)


def from_modes(grid: Points, coefficients: ArrayLike) -> Array:
    """Give u_j = Σ_k c_k · e_k(x_j), along the last axis. Missing coefficients count as 0."""
    given, count = np.atleast_1d(np.asarray(coefficients, float)), indices(grid).size
    if given.shape[-1] > count:
        raise InputError(
            f"There are {given.shape[-1]} coefficients, and the grid has {count} modes."
        )
    if not given.shape[-1]:
        return np.zeros((*given.shape[:-1], grid.nx))
    if grid.boundary == "periodic":
        u = _from_ring_modes(grid, given)
    elif grid.boundary == "neumann":
        u = scipy.fft.idct(given, _kind(grid), count, norm="ortho")
    else:
        u = np.zeros((*given.shape[:-1], grid.nx))
        free_points = slice(1, -1) if grid.on_walls else slice(None)
        u[..., free_points] = scipy.fft.idst(given, _kind(grid), count, norm="ortho")
    return np.asarray(u / np.sqrt(grid.widths))


def _to_ring_modes(grid: Points, u: Array) -> Array:
    """The coefficients in the order constant, sine, cosine, sine, cosine, …"""
    waves = scipy.fft.rfft(u, norm="ortho") * _ring(grid)
    pairs = np.stack([-waves.imag, waves.real], axis=-1)  # the sine and the cosine of each k
    if grid.nx % 2 == 0:  # the last wave is a single mode, which takes the sine's place
        pairs[..., -1, 0] = waves[..., -1].real
    return pairs.reshape(*u.shape[:-1], -1)[..., 1 : grid.nx + 1]  # k = 0 has no sine


def _from_ring_modes(grid: Points, coefficients: Array) -> Array:
    """Undo `_to_ring_modes`."""
    pairs = np.zeros((*coefficients.shape[:-1], 2 * (grid.nx // 2 + 1)))
    pairs[..., 1 : coefficients.shape[-1] + 1] = coefficients
    sines, cosines = pairs[..., 0::2], pairs[..., 1::2]
    waves = cosines - 1j * sines
    if grid.nx % 2 == 0:
        waves[..., -1] = sines[..., -1]
    return scipy.fft.irfft(waves / _ring(grid), grid.nx, norm="ortho")


def _kind(grid: Points) -> Literal[1, 2]:
    """The type of the sine or cosine transform: 1 for nodes, and 2 for the centres of cells."""
    return 2 if grid.points == "centres" else 1


def _ring(grid: Points) -> "np.typing.NDArray[np.complex128]":
    """Takes the FFT to cosines and sines that start at the left end. On an even number of points
    the last wave is one mode: a cosine on nodes, and a sine on centres."""
    k = np.arange(grid.nx // 2 + 1)
    factors = 2**0.5 * np.exp(-1j * k * unit(grid) * (grid.x0 - grid.left))
    factors[(k == 0) | (2 * k == grid.nx)] = 1
    return np.asarray(factors, complex)
