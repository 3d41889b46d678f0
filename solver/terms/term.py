"""The drift and the noise's coefficient, in the form that our own code calls.

A user may leave a function out, or give it as a number, a formula or any vectorised function.
Here each can always be called in the same way, and one that was left out is 0.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.terms.calls import Function, Line, line_of
from roughwave.solver.terms.functions import prepared

Coordinate = Array | float  # x or t. It is broadcast against u


@dataclass(frozen=True)
class Term:
    """The drift f(u, x, t), or the noise's coefficient F(u, x, t).

    Callers always say where and when u has its values, although users can only declare functions
    of u. A call never writes to u, and never warns of a NaN.
    """

    name: str  # for messages
    function: Function | None  # as the user gave it
    _of_u: Callable[[Array], Array] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        of_u = np.zeros_like if self.function is None else prepared(self.name, self.function)
        object.__setattr__(self, "_of_u", of_u)

    def __reduce__(self) -> tuple[type["Term"], tuple[str, Function | None]]:
        return Term, (self.name, self.function)

    def __call__(self, u: Array, x: Coordinate, t: Coordinate) -> Array:
        return self._of_u(u)

    @property
    def is_zero(self) -> bool:
        """Whether the term was left out. A solver can then spare itself the calls."""
        return self.function is None

    @property
    def depends_on(self) -> frozenset[str]:
        """The variables that it may depend on. A function that we cannot look into counts as
        depending on all of its arguments."""
        is_constant = self.line is not None and self.line.slope == 0
        return frozenset() if is_constant else frozenset({"u"})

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
