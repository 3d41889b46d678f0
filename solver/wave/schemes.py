"""The schemes, each a rule for one time step on the light cone.

I₀ satisfies the lattice wave equation exactly, so all advance u itself. Of the level before they
keep only `carry`: all that it contributes to the level after, its share of the noise included.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.jit import jit
from roughwave.solver.noise.embedding import (
    Covariance,
    rectangle_covariance,
    triangle_covariance,
    walled_rectangles,
)
from roughwave.solver.noise.squares import walled_triangles


@dataclass(frozen=True)
class Scheme:
    covariance: Covariance
    spacing: int  # lattice steps between the nodes of one level
    advance: Callable[[Array, Array, Array, float, Array, Array], None]
    is_corrected: bool = False  # it adds the kicks of `correction`
    walled_noise: Callable[[float, int, int, np.random.Generator], Iterator[Array]] = (
        walled_triangles
    )


@jit
def _triangle(u: Array, f: Array, noise: Array, gain: float, carry: Array, new: Array) -> None:
    """A node gains the two triangles of the diamond below it, each weighted at its own start."""
    for r in range(new.shape[0]):
        for m in range(new.shape[1]):
            upper = gain * 0.5 * (f[r, m] + f[r, m + 1]) * noise[r, 2 * m]
            new[r, m] = u[r, m] + u[r, m + 1] + carry[r, m] + upper
        for m in range(new.shape[1] - 1):
            carry[r, m] = gain * f[r, m + 1] * noise[r, 2 * m + 1] - u[r, m + 1]


@jit
def _paper(u: Array, f: Array, noise: Array, gain: float, carry: Array, new: Array) -> None:
    """The double sum of the paper's Section 4.4, written as a recurrence."""
    width = new.shape[1]
    for r in range(new.shape[0]):
        for m in range(width):
            new[r, m] = u[r, m] + u[r, m + 2] + carry[r, m] + gain * f[r, m + 1] * noise[r, m]
        for m in range(width - 2):
            carry[r, m] = gain * f[r, m + 2] * noise[r, m + 1] - u[r, m + 2]


@jit
def damp(u: Array, loss: float, scale: float, carry: Array, new: Array) -> None:
    """Turn a step of any scheme into one of (1 + loss) new = 2 mean − (1 − loss) old + sources."""
    stride = u.shape[1] - new.shape[1]
    for r in range(new.shape[0]):
        old, kept, out = u[r, stride:], carry[r], new[r]
        for m in range(out.size):
            out[m] *= scale
        for m in range(out.size - stride):
            kept[m] += loss * old[m]


@jit
def neighbours_mean(u: Array, stride: int) -> Array:
    """u at the centre of each diamond, to the second order."""
    mean = np.empty((u.shape[0], u.shape[1] - stride))
    for r in range(u.shape[0]):
        left, right, out = u[r], u[r, stride:], mean[r]
        for m in range(out.size):
            out[m] = 0.5 * (left[m] + right[m])
    return mean


@jit
def add_source(source: Array, factor: float, new: Array) -> None:
    for r in range(new.shape[0]):
        for m in range(new.shape[1]):
            new[r, m] += factor * source[r, m]


@jit
def free_step(w: Array, carry: Array, new: Array) -> None:
    """A step of `triangle` without noise."""
    for r in range(new.shape[0]):
        for m in range(new.shape[1]):
            new[r, m] = w[r, m] + w[r, m + 1] + carry[r, m]
        for m in range(new.shape[1] - 1):
            carry[r, m] = -w[r, m + 1]


DEFAULT = "corrected"
SCHEMES = {
    "corrected": Scheme(triangle_covariance, 2, _triangle, is_corrected=True),
    "triangle": Scheme(triangle_covariance, 2, _triangle),
    "paper": Scheme(rectangle_covariance, 1, _paper, walled_noise=walled_rectangles),
}


def scheme_named(name: str) -> Scheme:
    if not isinstance(name, str) or name not in SCHEMES:
        raise InputError(f"scheme={name!r} is unknown. Use 'corrected', 'triangle' or 'paper'.")
    return SCHEMES[name]
