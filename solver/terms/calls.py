"""Call a user's vectorised function, and check what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, accepts, parameters_of

Function = Callable[..., ArrayLike]  # of one array; a drift or an F may also be of u, x and t
Coordinate = Array | float  # x or t. It is broadcast against u
COORDINATES = ("x", "t")
Substitutes = Mapping[Callable[..., Any], Callable[..., Any]]


class Line(NamedTuple):
    """The function offset + slope · (its variable)."""

    offset: float
    slope: float


class Composition(ABC):
    """A function that is known to be composed of NumPy's, as a parsed formula is."""

    @abstractmethod
    def __call__(self, values: Array, /) -> Array: ...

    @property
    def coordinates(self) -> frozenset[str]:
        """Those of x and t on which it depends, beside its own variable."""
        return frozenset()

    @property
    def line(self) -> Line | None:
        """Its two coefficients, if it is known to be a straight line."""
        return None

    def parts(self) -> list[Function]:
        """The functions of the variable from which it is built, as far as they are known."""
        return []

    @abstractmethod
    def using(self, substitutes: Substitutes) -> Callable[..., Array]:
        """Give a version of this function that calls `substitutes` in place of NumPy's own."""


def line_of(function: Function) -> Line | None:
    """A function's two coefficients, if it is known to be a straight line for every argument."""
    if isinstance(function, Composition):
        return function.line
    if function is np.zeros_like:
        return Line(0.0, 0.0)
    return Line(1.0, 0.0) if function is np.ones_like else None


def coordinates_of(function: Function) -> frozenset[str]:
    """Give those of x and t on which a drift or an F may depend.

    A function that can be called with one argument is one of u alone, unless it names x and t.
    """
    if isinstance(function, Composition):
        return function.coordinates
    if isinstance(function, np.vectorize):  # its own signature takes anything
        function = function.pyfunc
    names_both = tuple(parameters_of(function)[1:3]) == COORDINATES
    return frozenset(COORDINATES) if names_both or not accepts(function, 1) else frozenset()


def require_function_of_u(name: str, function: Function, command: str) -> None:
    """Refuse a term in x or t, for a command that rests on the paper's theory."""
    if coordinates_of(function):
        raise InputError(
            f"{command} cannot use a term that depends on x or t, as this {name} does: the paper's "
            "theory is for functions of u alone. `converge`, `audit` and `simulate` take it."
        )


def evaluate(name: str, function: Function, points: Array, *coordinates: Coordinate) -> Array:
    """Call a user's function on the flattened `points`; return floats of the same shape.

    It gets any `coordinates` as arrays of the same size. Any function but NumPy's own may write to
    its arguments, or return the same buffer every time.
    """
    trusted = isinstance(function, np.ufunc)
    flat = points.ravel() if trusted else points.flatten()
    more = [np.broadcast_to(each, points.shape).astype(float).ravel() for each in coordinates]
    try:
        values = _numbers(function(flat, *more))
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} raised {type(error).__name__} on an array of {flat.size} values: {error}. "
            "It must be vectorised: use np.tanh, not math.tanh, and np.where, not if."
        ) from error
    if values.dtype.kind not in "fiub":
        raise InputError(f"{name} returned {values.dtype} values. It must return real numbers.")
    if values.ndim == 0:
        # A reduction such as np.sum also returns one number, but not the same for every input.
        with suppress(Exception):
            elsewhere = function(*(each[:1] + 0.37 for each in (flat, *more)))
            if np.array_equal(values, elsewhere, equal_nan=True):
                return np.full(points.shape, float(values))
        raise InputError(f"{name} returned one number for an array. Apply it elementwise.")
    if values.shape != flat.shape:
        raise InputError(
            f"{name} returned shape {values.shape} for an input of shape {flat.shape}. "
            "It must return one value for each input value."
        )
    return values.astype(np.float64, "C", copy=not trusted).reshape(points.shape)


def _numbers(result: object) -> NDArray[Any]:
    if isinstance(result, np.ma.MaskedArray):
        return np.where(np.ma.getmask(result), np.nan, result.data)
    values = np.asarray(result)
    if values.dtype == object and all(hasattr(value, "__float__") for value in values.flat):
        return values.astype(float)  # from np.frompyfunc, or mpmath
    return values
