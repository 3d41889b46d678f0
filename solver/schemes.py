"""The two schemes, each a rule for one time step on the light cone.

I₀ satisfies the lattice wave equation exactly, so both advance u itself. Of the level before they
keep only `carry`: all that it contributes to the level after, its share of the noise included.
"""

from collections.abc import Callable
from dataclasses import dataclass

from roughwave.solver.errors import InputError
from roughwave.solver.jit import jit
from roughwave.solver.model import Array
from roughwave.solver.noise import Covariance, rectangle_covariance, triangle_covariance


@dataclass(frozen=True)
class Scheme:
    covariance: Covariance
    spacing: int  # lattice steps between the nodes of one level
    advance: Callable[[Array, Array, Array, float, Array, Array], None]


@jit
def _triangle(u: Array, f: Array, noise: Array, gain: float, carry: Array, new: Array) -> None:
    """A node gains the two triangles of the diamond below it, each weighted at its own start."""
    width = new.shape[1]
    for r in range(new.shape[0]):
        for m in range(width):
            upper = gain * 0.5 * (f[r, m] + f[r, m + 1]) * noise[r, 2 * m]
            new[r, m] = u[r, m] + u[r, m + 1] + carry[r, m] + upper
        for m in range(width - 1):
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


SCHEMES = {
    "triangle": Scheme(triangle_covariance, 2, _triangle),
    "paper": Scheme(rectangle_covariance, 1, _paper),
}


def scheme_named(name: str) -> Scheme:
    if not isinstance(name, str) or name not in SCHEMES:
        raise InputError(f"scheme={name!r} is unknown. Use 'triangle' or 'paper'.")
    return SCHEMES[name]
