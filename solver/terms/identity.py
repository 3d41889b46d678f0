"""A key under which to remember what was measured of a user's function."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.terms.calls import Composition, Function, evaluate


@dataclass(frozen=True)
class Identity:
    """Two are equal if they hold equal formulas, or the very same function with the same values.

    The values are needed because a function may read a variable that the user changes in a loop.
    """

    key: Hashable
    function: Function = field(compare=False)  # it keeps the id in the key from being reused

    @staticmethod
    def of(name: str, function: Function, points: Array) -> "Identity":
        """`points` are where the function will be used."""
        if isinstance(function, Composition | np.ufunc):
            return Identity(function, function)
        with np.errstate(all="ignore"):
            return Identity((id(function), evaluate(name, function, points).tobytes()), function)
