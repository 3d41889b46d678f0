"""An equation as a user declares it, and as one would write it."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import ClassVar, Self

import numpy as np

from roughwave.solver.errors import InputError, finite, positive
from roughwave.solver.model import VARIABLES, WITH_COORDINATES, Model
from roughwave.solver.noise.base import Noise
from roughwave.solver.noise.drawing import as_noise
from roughwave.solver.pde import HeatPde
from roughwave.solver.terms.calls import Function, coordinates_of, evaluate
from roughwave.solver.terms.datum import Datum
from roughwave.solver.terms.formula import Formula, read_formula
from roughwave.solver.terms.term import Term

Given = float | str | Function | None  # a term as a user may give it
_LETTERS = {"drift": "f", "flux": "g"}


@dataclass(frozen=True, init=False)
class _Declared(Model):
    """A model that takes any noise, and terms that are numbers or formulas too."""

    hurst: float = field(init=False, repr=False)
    noise: float | Noise = 0.5

    def _declare(self, noise: float | Noise, terms: dict[str, Given], **numbers: float) -> None:
        hurst = as_noise(noise).regularity
        vars(self).update(functions_of(**terms), noise=noise, hurst=hurst, **numbers)
        self._check_terms()

    def with_hurst(self, hurst: float) -> Self:
        return self if isinstance(self.noise, Noise) else replace(self, noise=hurst)

    def __str__(self) -> str:
        return "{}; {}".format(*in_words(self))


@dataclass(frozen=True, init=False)
class Wave(_Declared):
    """The equation u_tt + γ u_t = c² u_xx + f(u) + θ F(u) Ẇ, with additive noise by default.

    It serves wherever a `Model` does. Each of F, u0, v0 and the drift is a number, a formula such
    as "-sin(u)", or a vectorised function.

    Args:
        noise: H, in (¼, 1); or a `QWiener` or a `Correlated`, whose regularity is then `hurst`.
            The default is white noise.
        theta: θ > 0.
        F, drift: The noise's coefficient and f, as formulas in u, x and t. A function is (u) or
            (u, x, t).
        u0, v0: The initial displacement and velocity, in x.
        damping, speed: γ ≥ 0 and c > 0.

    Example:
        >>> print(rw.Wave(theta=0.5, drift="-sin(u)", u0="sin(pi*x)"))
        u_tt = u_xx − sin(u) + 0.5 Ẇ; u0 = sin(pi*x)
    """

    def __init__(
        self,
        noise: float | Noise = 0.5,
        theta: float = 1.0,
        F: Given = 1.0,
        u0: Given = 0.0,
        v0: Given = 0.0,
        drift: Given = 0.0,
        damping: float = 0.0,
        speed: float = 1.0,
    ) -> None:
        terms = {"F": F, "u0": u0, "v0": v0, "drift": drift}
        self._declare(noise, terms, theta=theta, damping=damping, speed=speed)


@dataclass(frozen=True, init=False)
class Heat(_Declared):
    """The equation u_t = ν u_xx − g(u)_x + f(u) + θ F(u) Ẇ, with additive white noise by default.

    Args:
        noise, theta, F, u0, drift: As for `Wave`.
        diffusivity: ν > 0.
        flux: g, in u. "u^2/2" gives Burgers' equation, and "0.3*u" advection.

    Example:
        >>> print(rw.Heat(drift="u - u**3", diffusivity=0.1))
        u_t = 0.1 u_xx + u − u**3 + Ẇ; u0 = 0
    """

    v0: None = field(default=None, init=False, repr=False)
    damping: float = field(default=0.0, init=False, repr=False)
    speed: float = field(default=1.0, init=False, repr=False)
    diffusivity: float = 1.0
    flux: Function | None = None

    equation: ClassVar[str] = "heat"

    def __init__(
        self,
        noise: float | Noise = 0.5,
        theta: float = 1.0,
        F: Given = 1.0,
        u0: Given = 0.0,
        drift: Given = 0.0,
        diffusivity: float = 1.0,
        flux: Given = 0.0,
    ) -> None:
        terms = {"F": F, "u0": u0, "drift": drift, "flux": flux}
        self._declare(noise, terms, theta=theta, diffusivity=positive("diffusivity", diffusivity))

    @property
    def pde(self) -> HeatPde:
        """The equation in the form that roughwave's own code uses. It is not a public name."""
        return HeatPde(
            noise=as_noise(self.noise),
            theta=self.theta,
            F=Term("F", self.F),
            drift=Term("drift", self.drift),
            u0=Datum("u0", self.u0),
            flux=Term("flux", self.flux),
            diffusivity=self.diffusivity,
        )


def functions_of(**terms: Given) -> dict[str, object]:
    """Turn each number or formula into a function.

    A velocity or a drift of 0 becomes None, which spares a solver the work.
    So does a constant flux.
    """
    found: dict[str, object] = {}
    for name, term in terms.items():
        if isinstance(term, Real):
            term = repr(finite(name, term)).removesuffix(".0")
        if isinstance(term, str):
            term = read_formula(name, term, VARIABLES[name], name in WITH_COORDINATES)
        constant = term.constant if isinstance(term, Formula) else None
        is_zero = constant == 0 and name in ("v0", "drift")
        is_constant_flux = constant is not None and name == "flux"
        found[name] = None if is_zero or is_constant_flux else term
    return found


def in_words(model: Model) -> tuple[str, str]:
    """Write out the equation, and then its data and any noise that is not fractional."""
    pde = model.pde
    left, u_xx = pde.linear_part
    terms = [u_xx]
    if not pde.flux.is_zero:
        terms.append(f"-({term_in_words(pde.flux)})_x")
    if (drift := term_in_words(pde.drift)) != "0":
        terms.append(drift)
    terms.append(_noise_term(pde.theta, term_in_words(pde.F)))
    right = " + ".join(terms).replace("+ -", "− ").replace(" - ", " − ")

    texts = {datum.name: _text(datum.name, datum.function) for datum in pde.data}
    if texts.get("v0") == "0":
        del texts["v0"]
    data = ", ".join(f"{name} = {text}" for name, text in texts.items())
    if not pde.noise.is_set_by_hurst:
        data += f"; W has {pde.noise}"
    return f"{left} = {right}", data


def term_in_words(term: Term) -> str:
    """Give the formula of a term, or else a name for it."""
    return _text(term.name, term.function)


def _noise_term(theta: float, F: str) -> str:
    """Write θ F Ẇ, without a factor that is 1."""
    is_sum = any(sign in F.replace("e-", "") for sign in "+-<>")
    factors = [f"{theta:g}", f"({F})" if is_sum else F]
    weight = "·".join(factor for factor in factors if factor != "1")
    return f"{weight} Ẇ" if weight else "Ẇ"


def _text(name: str, function: Function | None) -> str:
    """Give a formula's text. Any other function gets its name, or its value if it is constant."""
    if function is None:
        return "0"
    if isinstance(function, Formula):
        return " ".join(function.text.split())
    called = getattr(function, "__name__", "")
    arguments = "u, x, t" if coordinates_of(function) else VARIABLES[name]
    if called.isidentifier() and not called.endswith("_like"):  # as in np.ones_like
        return f"{called}({arguments})"
    with suppress(InputError), np.errstate(all="ignore"):
        values = evaluate(name, function, np.sinh(np.linspace(-5, 5, 401)))
        if np.ptp(values) == 0:
            return f"{values[0]:g}"
    return f"{_LETTERS.get(name, name)}({arguments})"
