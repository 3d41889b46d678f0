"""The drift, the noise's coefficient and the flux, in the form that our own code calls.

A user may leave a function out, or give it as a number, a formula or any vectorised function.
Here each can always be called in the same way, and one that was left out is 0.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.terms.calls import Coordinate, Function, Line, coordinates_of, line_of
from roughwave.solver.terms.formula import Formula
from roughwave.solver.terms.functions import prepared


@dataclass(frozen=True)
class Term:
    """The drift f(u, x, t), the noise's coefficient F(u, x, t), or the flux g(u).

    Callers always say where and when u has its values. The result has the shape of u. A call never
    writes to u, and never warns of a NaN.
    """

    name: str  # for messages
    function: Function | None  # as the user gave it
    coordinates: frozenset[str] = field(init=False, compare=False)  # those of x and t that it has
    _prepared: Callable[..., Array] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.function is None:
            vars(self).update(coordinates=frozenset(), _prepared=np.zeros_like)
        else:
            ready = prepared(self.name, self.function)
            vars(self).update(coordinates=coordinates_of(self.function), _prepared=ready)

    def __reduce__(self) -> tuple[type["Term"], tuple[str, Function | None]]:
        return Term, (self.name, self.function)

    def __call__(self, u: Array, x: Coordinate, t: Coordinate) -> Array:
        return self._prepared(u, x, t) if self.coordinates else self._prepared(u)

    @property
    def is_zero(self) -> bool:
        """Whether the term was left out. A solver can then spare itself the calls."""
        return self.function is None

    @property
    def depends_on(self) -> frozenset[str]:
        """The variables that it may depend on. A function that we cannot look into counts as
        depending on all of its arguments."""
        is_flat = self.line is not None and self.line.slope == 0
        lacks_u = isinstance(self.function, Formula) and not self.function.has_its_variable
        return self.coordinates if is_flat or lacks_u else self.coordinates | {"u"}

    @cached_property
    def line(self) -> Line | None:
        """Its two coefficients, if it is known to be a + b·u."""
        return Line(0.0, 0.0) if self.function is None else line_of(self.function)

    def slope(
        self, u: Array, x: Coordinate, t: Coordinate, reach: Array | float, power: int = 1
    ) -> Array:
        """The mean of ∂g/∂u over u ± reach, which is (g(u + reach) − g(u − reach)) / (2 reach).

        g is the term to that `power`. The slope of F² is 2 F F′, which is finite even for √u at 0.
        """
        with np.errstate(all="ignore"):
            above, below = self(u + reach, x, t), self(u - reach, x, t)
            if power != 1:
                above, below = above**power, below**power
            return np.asarray((above - below) / (2 * reach))
