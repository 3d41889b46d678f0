"""A key under which to remember what was measured of a user's function."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.terms.calls import Composition, Function, evaluate

_POINTS = 17  # of an interval, at which a function is told from an earlier self


@dataclass(frozen=True)
class Identity:
    """Two are equal if they hold equal formulas, or the very same function with the same values.

    The values are needed because a function may read a variable that the user changes in a loop.
    """

    key: Hashable
    function: Function = field(compare=False)  # it keeps the id in the key from being reused

    @staticmethod
    def of(name: str, function: Function, points: Array, *coordinates: Array) -> "Identity":
        """Identify a function by its values at `points`, which lie where it will be used."""
        if isinstance(function, Composition | np.ufunc):
            return Identity(function, function)
        with np.errstate(all="ignore"):
            values = evaluate(name, function, points, *coordinates)
        return Identity((id(function), values.tobytes()), function)

    @staticmethod
    def on_interval(name: str, function: Function, left: float, right: float) -> "Identity":
        """Identify a function of x that will be used on [left, right]."""
        return Identity.of(name, function, np.linspace(left, right, _POINTS))
