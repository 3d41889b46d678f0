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
    """k for each mode."""
    if grid.boundary is None or (grid.boundary, grid.points) == ("neumann", "interior"):
        raise InputError(
            "Modes need a grid with a boundary, and with free ends also nodes or centres."
        )
    if grid.boundary == "dirichlet":
        return np.arange(1.0, 1 + grid.nx - 2 * grid.on_walls)
    k = np.arange(float(grid.nx))
    return (k + 1) // 2 if grid.boundary == "periodic" else k


def unit(grid: Points) -> float:
    """The wavenumber of k = 1."""
    return (2 if grid.boundary == "periodic" else 1) * np.pi / (grid.intervals * grid.dx)


def to_modes(grid: Points, values: ArrayLike) -> Array:
    u, count = np.asarray(values, float), indices(grid).size
    if u.shape[-1:] != (grid.nx,):
        raise InputError(f"The values have the shape {u.shape}, and the grid has {grid.nx} points.")
    u = u * np.sqrt(grid.widths)
    if grid.boundary == "dirichlet":
        return scipy.fft.dst(u[..., 1:-1] if grid.on_walls else u, _kind(grid), norm="ortho")
    if grid.boundary == "neumann":
        return scipy.fft.dct(u, _kind(grid), norm="ortho")
    waves = scipy.fft.rfft(u, norm="ortho") * _ring(grid)
    pairs = np.stack([-waves.imag, waves.real], axis=-1)
    if count % 2 == 0:
        pairs[..., -1, 0] = waves[..., -1].real
    return pairs.reshape(*u.shape[:-1], -1)[..., 1 : count + 1]


def from_modes(grid: Points, coefficients: ArrayLike) -> Array:
    given, count = np.atleast_1d(np.asarray(coefficients, float)), indices(grid).size
    if given.shape[-1] > count:
        raise InputError(
            f"There are {given.shape[-1]} coefficients, and the grid has {count} modes."
        )
    c = np.zeros((*given.shape[:-1], count + 3))
    c[..., 1 : given.shape[-1] + 1] = given
    if grid.boundary == "neumann":
        u = scipy.fft.idct(c[..., 1:-2], _kind(grid), norm="ortho")
    elif grid.boundary == "dirichlet":
        c[..., 1:-2] = scipy.fft.idst(c[..., 1:-2], _kind(grid), norm="ortho")
        u = c[..., :-1] if grid.on_walls else c[..., 1:-2]
    else:
        waves = c[..., 1 : count + 2 : 2] - 1j * c[..., : count + 1 : 2]
        if count % 2 == 0:
            waves[..., -1] *= 1j
        u = scipy.fft.irfft(waves / _ring(grid), count, norm="ortho")
    return np.asarray(u / np.sqrt(grid.widths))


def _kind(grid: Points) -> Literal[1, 2]:
    return 2 if grid.points == "centres" else 1


def _ring(grid: Points) -> "np.typing.NDArray[np.complex128]":
    """Takes the FFT to cosines and sines that start at the left end. On an even number of points
    the last wave is one mode: a cosine on nodes, and a sine on centres."""
    k = np.arange(grid.nx // 2 + 1)
    factors = 2**0.5 * np.exp(-1j * k * unit(grid) * (grid.x0 - grid.left))
    factors[(k == 0) | (2 * k == grid.nx)] = 1
    return np.asarray(factors, complex)
