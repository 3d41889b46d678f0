"""The equation u_tt + γ u_t = c² u_xx + f(u) + θ F(u) Ẇ and its initial data."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, accepts, finite, hurst_index, positive
from roughwave.solver.noise.base import Noise
from roughwave.solver.noise.drawing import as_noise
from roughwave.solver.pde import Pde, WavePde
from roughwave.solver.terms.calls import Function, evaluate
from roughwave.solver.terms.datum import Datum
from roughwave.solver.terms.term import Term

VARIABLES = {"F": "u", "drift": "u", "flux": "u", "u0": "x", "v0": "x"}
WITH_COORDINATES = ("F", "drift")  # these may depend on x and t too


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
        drift: f, a function of u. None means 0. Like F, it may also be a function (u, x, t).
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
        for name in VARIABLES:
            _require_function(name, getattr(self, name, None))
        if self.u0 is None:
            object.__setattr__(self, "u0", np.zeros_like)

    @property
    def noise(self) -> float | Noise:
        """What `roughwave.noise` takes to draw this equation's noise."""
        return self.hurst

    @property
    def pde(self) -> Pde:
        """The equation in the form that roughwave's own code uses. It is not a public name."""
        return self.wave_pde

    @property
    def wave_pde(self) -> WavePde:
        """The equation as a `WavePde`, for code that is for waves alone. It refuses any other."""
        if self.equation != "wave":
            raise InputError(f"This is for waves, and not for the {self.equation} equation.")
        return WavePde(
            noise=as_noise(self.noise),
            theta=self.theta,
            F=Term("F", self.F),
            drift=Term("drift", self.drift),
            u0=Datum("u0", self.u0),
            v0=Datum("v0", self.v0),
            damping=self.damping,
            speed=self.speed,
        )

    def with_hurst(self, hurst: float) -> "Model":
        """Give a copy with another H. A noise that is not fractional stays as it is."""
        return replace(self, hurst=hurst)

    @property
    def extra_terms(self) -> tuple[str, ...]:
        """Name which of "drift", "damping" and "speed" differ from the paper's equation."""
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
            wave = wave + Datum("v0", self.v0).integrals(left, right) / (2 * self.speed)
        return wave


def _require_function(name: str, function: object) -> None:
    if function is None and name != "F":
        return
    if not callable(function):
        raise InputError(
            f"{name}={function!r} is not callable. Give a vectorised function, "
            "such as np.tanh or lambda x: np.full_like(x, 0.7)."
        )
    if name in WITH_COORDINATES:
        if not (accepts(function, 1) or accepts(function, 3)):
            raise InputError(
                f"{name} must be a function (u) with one parameter, or (u, x, t) with all three."
            )
    elif not accepts(function, 1):
        raise InputError(
            f"{name} must be a function of {VARIABLES[name]} alone, with one parameter."
        )
