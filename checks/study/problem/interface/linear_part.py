"""The terms of an equation that are linear in u and have a constant coefficient."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.terms.term import Term


@dataclass(frozen=True)
class Stencil:
    """Rows of u around some steps n. Each array has a row for each of those steps."""

    grid: Grid
    before: Array  # u[n − 1]
    now: Array  # u[n]
    after: Array  # u[n + 1]
    left: Array  # u[n] at the point to the left
    right: Array  # u[n] at the point to the right

    @property
    def bend(self) -> Array:
        """The second difference in x, which is not divided by dx²."""
        return self.left - 2 * self.now + self.right


@dataclass(frozen=True)
class LinearTerm:
    """One term, coefficient · symbol, on the right-hand side of the equation."""

    symbol: str  # such as "u_xx"
    subject: str  # of a sentence about a fault in it, such as "The damping"
    coefficient: float  # 0 where the equation lacks the term
    difference: Callable[[Stencil], Array]  # the simplest difference that stands for the symbol
    # A change of the coefficient by so much would change u by about its own motion.
    unit: float
    # The declared number is a power of the coefficient, as the speed is the root of c².
    number: str = ""  # its name, if that is not the subject
    exponent: float = 1.0
    # A step whose length is p times dt multiplies the term by p to this power.
    power_of_time: int = 1


@dataclass(frozen=True)
class LinearPart:
    """The highest derivative in time, and the linear terms that it is equal to."""

    symbol: str  # "u_t" or "u_tt"
    difference: Callable[[Stencil], Array]
    terms: tuple[LinearTerm, ...]  # u_xx is the first
    # Terms by which right schemes differ, and which are no difference of a declared term.
    viscosities: tuple[Callable[[Stencil], Array], ...] = ()


def second_derivative(rows: Stencil) -> Array:
    """Give (u[j+1] − 2u[j] + u[j−1]) / dx², which stands for u_xx."""
    return rows.bend / rows.grid.dx**2


def upwind_viscosity(flux: Term, rows: Stencil) -> Array:
    """Give (|g′| u_x)_x · dx/2, which is an upwind difference of a flux less a centred one."""
    left, middle, right = (flux(u, 0.0, 0.0) for u in (rows.left, rows.now, rows.right))
    to_the_right = np.abs(right - middle) * np.sign(rows.right - rows.now)
    from_the_left = np.abs(middle - left) * np.sign(rows.now - rows.left)
    return np.asarray((to_the_right - from_the_left) / (2 * rows.grid.dx))
