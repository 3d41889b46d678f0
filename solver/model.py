"""The equation u_tt + γ u_t = c² u_xx + f(u) + θ F(u) Ẇ and its initial data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roughwave.solver.errors import InputError, accepts, finite, hurst_index, positive

if TYPE_CHECKING:
    from roughwave.solver.noises import Noise

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Function = Callable[[Array], ArrayLike]
Substitutes = Mapping[Callable[..., Any], Callable[..., Any]]

# Five-point Gauss-Lobatto on [0, 1]. It samples both ends, so no jump hides beside one.
_NODES = (1 + np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
_FIRST_PANELS = 128
_MOST_PANELS = 1 << 21
_PANEL_ERROR = 1e-15  # of the integral of |v0|: a few units in the last place
_MANY_PANELS = 1 << 13


@dataclass(frozen=True)
class Model:
    """The equation u_tt + γ u_t = c² u_xx + f(u) + θ F(u) Ẇ.

    The noise is white in time and fractional in space. The paper has γ = 0, c = 1 and f = 0.

    The functions are vectorised: each maps a 1-D array to as many real numbers, or to a constant.
    They may overwrite their argument, reuse their result's memory or work in single precision, and
    may be called from several threads. A masked value counts as NaN.

    Args:
        hurst: H, in (¼, 1). The paper treats H < ½, and ½ is white noise.
        theta: θ > 0.
        F: The noise's coefficient. The paper assumes F(0) = 0 and a bounded, Lipschitz F′.
        u0, v0: The initial displacement and velocity. None means 0.
        drift: f, a function of u. None means 0.
        damping: γ ≥ 0.
        speed: c > 0.

    Example:
        >>> model = rw.Model(hurst=0.35, u0=np.square)
        >>> print(model.free_wave(t=1.0, x=[0.0, 2.0]))
        [1. 5.]
    """

    hurst: float
    theta: float = 1.0
    F: Function = np.tanh
    u0: Function | None = None
    v0: Function | None = None
    drift: Function | None = None
    damping: float = 0.0
    speed: float = 1.0

    equation: ClassVar[str] = "wave"

    def __post_init__(self) -> None:
        object.__setattr__(self, "hurst", hurst_index(self.hurst))
        self._check_terms()

    def _check_terms(self) -> None:
        object.__setattr__(self, "theta", positive("theta", self.theta))
        object.__setattr__(self, "damping", finite("damping", self.damping))
        object.__setattr__(self, "speed", positive("speed", self.speed))
        if self.damping < 0:
            raise InputError(
                f"damping={self.damping:g} would amplify the waves. It is γ in u_tt + γ u_t, "
                "so give a value of 0 or more."
            )
        for name in ("F", "u0", "v0", "drift"):
            function = getattr(self, name)
            if not callable(function) and (name == "F" or function is not None):
                raise InputError(
                    f"{name}={function!r} is not callable. Give a vectorised function, "
                    "such as np.tanh or lambda x: np.full_like(x, 0.7)."
                )
            if function is not None and not accepts(function, 1):
                variable = "x" if name in ("u0", "v0") else "u"
                raise InputError(
                    f"{name} must be a function of {variable} alone, with one parameter."
                )
        if self.u0 is None:
            object.__setattr__(self, "u0", np.zeros_like)

    @property
    def noise(self) -> "float | Noise":
        """What `roughwave.noise` takes to draw this equation's noise."""
        return self.hurst

    def with_hurst(self, hurst: float) -> "Model":
        """A noise that is not fractional stays as it is."""
        return replace(self, hurst=hurst)

    @property
    def extra_terms(self) -> tuple[str, ...]:
        """Those of "drift", "damping" and "speed" in which this equation is not the paper's."""
        differs = self.drift is not None, self.damping != 0, self.speed != 1
        return tuple(compress(("drift", "damping", "speed"), differs))

    def free_wave(self, t: ArrayLike, x: ArrayLike) -> Array:
        """The solution without noise, I₀(t, x), by d'Alembert's formula (equation 1.3).

        The formula holds at any speed, but not with a drift or damping.
        """
        if self.equation != "wave":
            raise InputError(f"free_wave is for waves, and not for the {self.equation} equation.")
        if terms := [name for name in self.extra_terms if name != "speed"]:
            raise InputError(
                f"free_wave is d'Alembert's formula, which does not hold with this model's "
                f"{' and '.join(terms)}. For the solution without noise, simulate the model with "
                "F=np.zeros_like."
            )
        reach = np.multiply(self.speed, t, dtype=float)
        left, right = np.subtract(x, reach, dtype=float), np.add(x, reach, dtype=float)
        u0 = np.zeros_like if self.u0 is None else self.u0
        wave = (evaluate("u0", u0, left) + evaluate("u0", u0, right)) / 2
        if self.v0 is not None and wave.size:
            wave = wave + velocity_integral(self.v0, left, right) / (2 * self.speed)
        return wave


class Composition(ABC):
    """A function that is known to be composed of NumPy's, as a parsed formula is."""

    @abstractmethod
    def __call__(self, values: Array, /) -> Array: ...

    @abstractmethod
    def using(self, substitutes: Substitutes) -> Callable[[Array], Array]:
        """The same function, with `substitutes` in place of some of NumPy's."""


def evaluate(name: str, function: Function, points: Array) -> Array:
    """Call a user's function on the flattened `points`; return floats of the same shape.

    Any but NumPy's own may write to its argument, or return the same buffer every time.
    """
    trusted = isinstance(function, np.ufunc)
    flat = points.ravel() if trusted else points.flatten()
    try:
        values = _numbers(function(flat))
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
            if np.array_equal(values, function(flat[:1] + 0.37), equal_nan=True):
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


def velocity_integral(v0: Function, left: Array, right: Array) -> Array:
    """∫ v0 over each [left, right], from one primitive built by adaptive bisection."""

    def sampled(start: Array, width: Array) -> Array:
        return evaluate("v0", v0, start[:, None] + width[:, None] * _NODES)

    def rule(start: Array, width: Array) -> Array:
        return np.asarray((sampled(start, width) * _WEIGHTS).sum(axis=1) * width)

    ends = np.append(left, right)
    knots = np.union1d(ends, np.linspace(ends.min(), ends.max(), _FIRST_PANELS + 1))
    start, width, owner = knots[:-1], np.diff(knots), np.arange(knots.size - 1)
    values = sampled(start, width)
    coarse, blur = (values * _WEIGHTS).sum(axis=1) * width, 0.0
    enough = _PANEL_ERROR * np.abs(coarse).sum() + np.finfo(float).tiny
    pieces = np.zeros(knots.size)
    while start.size:
        if start.size > _MOST_PANELS + knots.size:
            raise InputError("v0 is too irregular to integrate. Give a piecewise smooth function.")
        if start.size > _MANY_PANELS + 4 * knots.size:
            blur = _rounding(values)
        width = width / 2
        first, second = rule(start, width), rule(start + width, width)
        error = np.abs(first + second - coarse)
        rough = (error > enough + blur * width) & (start + width > start)
        np.add.at(pieces, owner[~rough] + 1, (first + second)[~rough])
        start = np.append(start[rough], (start + width)[rough])
        width, owner = np.tile(width[rough], 2), np.tile(owner[rough], 2)
        coarse = np.append(first[rough], second[rough])
    primitive = np.cumsum(pieces)
    return np.asarray(primitive[knots.searchsorted(right)] - primitive[knots.searchsorted(left)])


def _rounding(values: Array) -> float:
    """A function in single or half precision is a staircase, on which bisection would not end."""
    with np.errstate(over="ignore"):
        is_half = np.array_equal(values, values.astype(np.float16))
    return float(np.abs(values).max() * (4e-3 if is_half else 2e-6))
