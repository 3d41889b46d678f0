"""Between a grid's values and the eigenfunctions of −∂², which are orthonormal on its interval.

The transforms are orthogonal under the grid's own weights, so the shortest wave, which
changes sign from point to point, has the norm 1 under those.
"""

from functools import lru_cache
from typing import Literal, Protocol

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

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
    _require_modes(grid)
    k = np.arange(float(_count(grid)))
    if grid.boundary == "dirichlet":
        return k + 1
    return (k + 1) // 2 if grid.boundary == "periodic" else k


def unit(grid: Points) -> float:
    """Give the wavenumber of k = 1."""
    return (2 if grid.boundary == "periodic" else 1) * np.pi / (grid.intervals * grid.dx)


def to_modes(grid: Points, values: ArrayLike) -> Array:
    """Give c_k = Σ_j width_j · u_j · e_k(x_j), along the last axis."""
    u = np.asarray(values, float)
    _require_modes(grid)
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
    given, count = np.atleast_1d(np.asarray(coefficients, float)), _count(grid)
    _require_modes(grid)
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


def _require_modes(grid: Points) -> None:
    if grid.boundary is None or (grid.boundary, grid.points) == ("neumann", "interior"):
        raise InputError(
            "Modes need a grid with a boundary, and with free ends also nodes or centres."
        )


def _count(grid: Points) -> int:
    """Count the modes. There is one for each point that does not lie on a fixed end."""
    return grid.nx - 2 if grid.boundary == "dirichlet" and grid.on_walls else grid.nx


def _to_ring_modes(grid: Points, u: Array) -> Array:
    """The coefficients in the order constant, sine, cosine, sine, cosine, …"""
    waves = scipy.fft.rfft(u, norm="ortho") * _ring_phases(grid.nx, unit(grid), grid.x0 - grid.left)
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
    phases = _ring_phases(grid.nx, unit(grid), grid.x0 - grid.left)
    return scipy.fft.irfft(waves / phases, grid.nx, norm="ortho")


def _kind(grid: Points) -> Literal[1, 2]:
    """The type of the sine or cosine transform: 1 for nodes, and 2 for the centres of cells."""
    return 2 if grid.points == "centres" else 1


@lru_cache(maxsize=8)  # a scheme transforms on the same few grids at every step
def _ring_phases(points: int, wavenumber: float, offset: float) -> NDArray[np.complex128]:
    """Give the factors that take an FFT to cosines and sines which start at the left end.

    `wavenumber` is that of k = 1, and the first point lies `offset` from the left end. On an even
    number of points the last wave is one mode: a cosine on nodes, and a sine on centres.
    """
    k = np.arange(points // 2 + 1)
    factors = 2**0.5 * np.exp(-1j * k * wavenumber * offset)
    factors[(k == 0) | (2 * k == points)] = 1
    return np.asarray(factors, complex)
