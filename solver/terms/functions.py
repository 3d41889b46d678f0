"""The fastest safe way to call a model's F or drift at every step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.terms.calls import (
    Composition,
    Coordinate,
    Function,
    Line,
    Substitutes,
    evaluate,
)
from roughwave.solver.terms.elementary import IN_PLACE_OF, tanh_family


class Ready(Composition):
    """A function of roughwave's own, which the solver calls as it is, without a copy or a guard."""

    def using(self, substitutes: Substitutes) -> Callable[..., Array]:
        return self


@dataclass(frozen=True)
class Coefficient(Ready):
    """F(u) = a + b·u + c·tanh(d·u + e): every F of a study, so that five numbers describe it."""

    a: float
    b: float = 0.0
    c: float = 0.0
    d: float = 0.0
    e: float = 0.0

    @property
    def line(self) -> Line | None:
        return None if self.c else Line(self.a, self.b)

    def __call__(self, u: Array) -> Array:
        if type(u) is np.ndarray and u.dtype == np.float64:
            return tanh_family(u, self.a, self.b, self.c, self.d, self.e)
        # A user's solver may also pass a number, or an array of another kind.
        linear = self.a + self.b * u
        return np.asarray(linear + self.c * np.tanh(self.d * u + self.e) if self.c else linear)


def prepared(name: str, function: Function) -> Callable[..., Array]:
    """`function` for arrays of doubles of any shape. It never writes to them, and never warns."""
    if isinstance(function, np.ufunc) and function in IN_PLACE_OF:
        return IN_PLACE_OF[function]
    if isinstance(function, Composition):
        return function.using(IN_PLACE_OF)

    def quietly(u: Array, *coordinates: Coordinate) -> Array:
        with np.errstate(all="ignore"):
            return evaluate(name, function, u, *coordinates)

    return quietly
