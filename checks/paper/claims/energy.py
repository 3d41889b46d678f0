"""Lemma 2.4: the localized energy bound, on families that come near it in each of its terms.

The random ones have p = 2. For the Gaussian ones any other p scales both sides alike.
"""

from dataclasses import dataclass

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.results import Plot, Series
from roughwave.checks.paper.claims.identities import bounded, identity, rough
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.theory import closed_forms, oracles
from roughwave.checks.theory.quadrature import Integrand, mp

_LENGTH, _SIZE = 0.43, 1.9
_TURNS = (0.1, 3.0, 9.0)  # radians of a ripple across the interval
_MARGINS = (0.01, 0.1, 1.0)  # γ / (½ − H) − 1
# The first ripple fills the first term and the first path the second, and in each the other term
# is under 4% of the bound for every H. So each must come this near the whole bound.
NEAR = 0.96


@dataclass(frozen=True)
class HolderFunction:
    """A on (0, ℓ), by ‖A(y)‖² = square(y) and ‖A(y + h) − A(y)‖² = quotient(h) h^2γ."""

    name: str
    m0: float
    m1: float
    gamma: float
    square: Integrand
    quotient: Integrand


def bound_terms(hurst: float, a: HolderFunction) -> tuple[float, float]:
    order = (2 * hurst - 1) + 2 * a.gamma  # in this order it does not round as γ nears ½ − H
    boundary = a.m0**2 * closed_forms.indicator_energy(hurst, _LENGTH)
    return boundary, 2 * a.m1**2 * _LENGTH ** (order + 1) / (order * (order + 1))


def _ripple(turn: float) -> HolderFunction:
    """A cosine with a uniform random phase."""
    omega = turn / _LENGTH
    return HolderFunction(
        f"ripple of {turn:g} rad",
        m0=_SIZE,
        m1=_SIZE * omega,
        gamma=1,
        square=lambda y: _SIZE**2,
        quotient=lambda h: (_SIZE * omega * mp.sinc(omega * h / 2)) ** 2,
    )


def _path(name: str, gamma: float) -> HolderFunction:
    """Fractional Brownian motion of index γ from the left end. For γ = 1 it is a straight line."""
    return HolderFunction(
        f"path with γ = {name}",
        m0=_SIZE * _LENGTH**gamma,
        m1=_SIZE,
        gamma=gamma,
        square=lambda y: _SIZE**2 * y ** (2 * gamma),
        quotient=lambda h: _SIZE**2,
    )


@claim(
    "energy.localized",
    source="Lemma 2.4",
    formula=r"\mathcal{E}_{H,p}(\tilde{A})\le\frac{2M_0^2\,\ell^{2H}}{H(1-2H)}"
    r"+\frac{2M_1^2\,\ell^{2H+2\gamma}}{(2H+2\gamma-1)(2H+2\gamma)}",
    about="theory",
)
def localized(lab: PaperLab) -> Finding:
    """A Hölder function cut off outside an interval obeys the energy bound, which is sharp."""
    hurst = rough(lab.hurst)
    paths = [_path(f"{1 + m:g} (½ − H)", (0.5 - hurst) * (1 + m)) for m in _MARGINS]
    families = {
        "fractional Brownian paths": [*paths, _path("H", hurst), _path("1", 1)],
        "ripples": [_ripple(turn) for turn in _TURNS],
    }
    bounds, identities, series = [], [], []
    for family, members in families.items():
        shares, ratios = [], []
        for a in members:
            boundary = oracles.boundary_energy(hurst, _LENGTH, a.square)
            interior = oracles.interior_energy(hurst, _LENGTH, a.gamma, a.quotient)
            first, second = bound_terms(hurst, a)
            shares.append(second / (first + second))
            ratios.append((boundary + interior) / (first + second))
            least = NEAR if a is members[0] else None
            bounds.append(bounded(f"energy over its bound, {a.name}", ratios[-1], least))
            identities.append(
                identity(f"the first term is attained, {a.name}", boundary, first)
                if family == "ripples"
                else identity(f"the second term is attained, {a.name}", interior, second)
            )
        series.append(Series(family, shares, ratios))
    series.append(Series("bound", [0, 1], [1, 1], "dashed"))
    plot = Plot("How near the bound", "second term's share of the bound", "energy / bound", series)
    return Finding([*bounds, *identities], [plot])
