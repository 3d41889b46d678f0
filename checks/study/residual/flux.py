"""The flux term −g(u)_x along a path, and the ways in which schemes take it.

A difference of g itself is right, whether it is centred, upwind or one-sided. So is g′(u) times a
centred difference of u. But g′(u) times a one-sided difference also has the term

    ∓ g″(u) u_x² dx/2.

With white noise u_x² grows like θ²F²/(2ν dx), so that is a drift which does not vanish. Hairer and
Voss describe this in "Approximations to the stochastic Burgers equation".
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roughwave.checks.study.problem.interface.linear_part import Stencil, upwind_viscosity
from roughwave.solver.arrays import Array
from roughwave.solver.terms.term import Term

_REACH = 1e-5  # of the largest |u|, over which g′ is taken


def centred_force(function: Callable[[Array], Array], rows: Stencil) -> Array:
    """Give −function(u)_x, by a centred difference."""
    return (function(rows.left) - function(rows.right)) / (2 * rows.grid.dx)


@dataclass(frozen=True)
class FluxDifferences:
    """The centred difference of the flux on some rows, and what other differences add to it."""

    flux: Term
    rows: Stencil

    def _g(self, u: Array) -> Array:
        return np.nan_to_num(self.flux(u, 0.0, 0.0))

    @cached_property
    def _speed(self) -> Array:
        """g′(u)."""
        u = self.rows.now
        return np.nan_to_num(self.flux.slope(u, 0.0, 0.0, _REACH * (np.abs(u).max() or 1)))

    @cached_property
    def centred(self) -> Array:
        return centred_force(self._g, self.rows)

    @cached_property
    def backward(self) -> Array:
        """What a backward difference of g adds."""
        rows = self.rows
        bend = self._g(rows.left) - 2 * self._g(rows.now) + self._g(rows.right)
        return bend / (2 * rows.grid.dx)

    @property
    def centred_product(self) -> Array:
        """What g′(u) times a centred difference of u adds."""
        return self._speed * centred_force(np.asarray, self.rows) - self.centred

    @property
    def backward_product(self) -> Array:
        """What g′(u) times a backward difference of u adds to `backward` + `centred_product`."""
        return self._speed * self.rows.bend / (2 * self.rows.grid.dx) - self.backward

    @property
    def upwind_product(self) -> Array:
        """What g′(u) times an upwind difference of u adds, beyond an upwind difference of g."""
        product = np.abs(self._speed) * self.rows.bend / (2 * self.rows.grid.dx)
        return np.asarray(product - upwind_viscosity(self.flux, self.rows))
