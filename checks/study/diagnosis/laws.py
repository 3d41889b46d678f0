"""How a fitted number depends on the grid: as a constant, or as C · dx^a · dt^b.

The number is either the factor of a declared term, which is right at 1, or the coefficient of an
extra term, which is right at 0. Its values on the three grids are fitted by generalised least
squares, for every a and b from −2 to 2 in halves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np

from roughwave.checks.study.residual.regression import DEVIATIONS
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

_POWERS = [Fraction(n, 2) for n in range(-4, 5)]
_OWN_ERROR = 0.03  # of a number: a scheme's own error in it, on one grid. It is a choice


@dataclass(frozen=True)
class Law:
    """The number is base + constant · dx^a · dt^b."""

    base: float
    constant: float
    uncertainty: float  # of the constant
    a: Fraction
    b: Fraction
    misfit: float  # the sum of the squares of its errors, over those of their uncertainties

    @property
    def is_constant(self) -> bool:
        return self.a == 0 and self.b == 0

    def order(self, power: int) -> Fraction:
        """Give the product's order in dx, where dt falls like dx to that power."""
        return self.a + power * self.b

    def product(self, with_constant: bool) -> str:
        """Write dx^a · dt^b as a fraction, such as dt/dx², or with the constant as 2·dt/dx²."""
        above = [f"{self.constant:.2g}"] if with_constant else []
        below = []
        for step, exponent in (("dx", self.a), ("dt", self.b)):
            if exponent > 0:
                above.append(_power_in_words(step, exponent))
            elif exponent < 0:
                below.append(_power_in_words(step, -exponent))
        numerator = "·".join(above) if above else "1"
        if not below:
            return numerator
        if len(below) == 1:
            return f"{numerator}/{below[0]}"
        return f"{numerator}/({'·'.join(below)})"


@dataclass(frozen=True)
class Measured:
    """A number on each grid of a setup."""

    grids: Sequence[Grid]
    values: Array
    root: Array  # R, such that the values have the covariance R·Rᵀ

    @property
    def uncertainties(self) -> Array:
        return np.asarray(DEVIATIONS * np.linalg.norm(self.root, axis=1))

    def may_be(self, base: float) -> bool:
        """Say whether the number may be `base` on every grid."""
        return bool(np.sum((self._whitening(base) @ (self.values - base)) ** 2) <= len(self.grids))

    def laws(self, base: float) -> list[Law]:
        """List the laws with that base that fit the values. The best comes first."""
        dx, dt = np.array([(grid.dx, grid.dt) for grid in self.grids]).T
        whitening = self._whitening(base)
        values = whitening @ (self.values - base)
        found = []
        for a, b in product(_POWERS, _POWERS):
            shape = whitening @ (dx ** float(a) * dt ** float(b))
            length = float(np.linalg.norm(shape))
            constant = float(shape @ values) / length**2
            misfit = float(np.sum((values - constant * shape) ** 2))
            if misfit <= len(self.grids) - 1:
                found.append(Law(base, constant, 1 / length, a, b, misfit))
        return sorted(found, key=lambda law: law.misfit)

    def _whitening(self, base: float) -> Array:
        """Give the matrix that makes the values independent multiples of their uncertainties."""
        own_errors = np.diag(_OWN_ERROR * (self.values - base))
        root = np.hstack([DEVIATIONS * self.root, own_errors])
        triangle = np.asarray(np.linalg.qr(root.T, mode="r"))
        return np.asarray(np.linalg.inv(triangle.T))


def _power_in_words(step: str, exponent: Fraction) -> str:
    if exponent == Fraction(1, 2):
        return f"√{step}"
    if exponent == 1:
        return step
    if exponent == 2:
        return f"{step}²"
    return f"{step}^{float(exponent):g}"
