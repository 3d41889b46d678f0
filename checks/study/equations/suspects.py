"""The suspects that every equation has, as changes of `plain.Terms`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from roughwave.checks.study.problem.interface.suspect import Suspect
from roughwave.checks.study.problem.ladder import Domain
from roughwave.solver.arrays import Array
from roughwave.solver.pde import Pde

SCALES = 0.4, 2.5  # the factors of a length or of a time within which a fit stays
composite = partial(Suspect, is_term=False)  # such a suspect changes several terms, or part of one


def leading(pde: Pde, u_xx: Callable[[float], str]) -> list[Suspect]:
    """`u_xx` says what a factor of that term means."""
    return [
        Suspect("The noise's amplitude", lambda p, m: {"amplitude": p}),
        Suspect("The term u_xx", lambda p, m: {"stiffness": p}, words=u_xx),
        *[Suspect("The drift", lambda p, m: {"drift": p})] * (not pde.drift.is_zero),
        Suspect("The initial displacement, u0,", lambda p, m: {"u0": p}),
    ]


def mass(derivative: str) -> Suspect:
    subject = f"The mass that multiplies {derivative}"
    return Suspect(subject, lambda p, m: {"mass": 1 / p}, is_inverse=True)


def extra(said: str, derivative: str, term: str, p: float) -> str:
    left = f"{derivative} {'+' if p > 0 else '−'} {abs(p):.3g} {term}"
    return f"{said}: the solver has {left} on the left."


def lower_terms(pde: Pde, domain: Domain, derivative: str) -> list[Suspect]:
    def follows(p: float) -> str:
        share = "stays as it is at time 0" if abs(p) < 0.01 else f"has {p:.0%} of its change"
        return f"F does not follow u: it {share}."

    spring = "There is a mass term" if pde.drift.is_zero else "There is an extra term in u"
    words = partial(extra, spring, derivative, "u")
    extras = [
        (Suspect(spring, lambda p, m: {"spring": p}, 0, words=words), 1),
        (Suspect("There is a constant force", lambda p, m: {"force": p}, 0), 0),
    ]
    return [
        *(suspect for suspect, power in extras if not _is_the_drift(pde, domain, power)),
        composite(
            "θ",
            lambda p, m: {"amplitude": m.theta ** (p - 1)},
            words=lambda p: f"The noise's amplitude has θ to the power {p:.2f}, and not θ itself.",
            is_power_of_theta=True,
        ),
        composite("F", lambda p, m: {"follow": p}, words=follows),
        composite(
            "F(u) − 1",
            lambda p, m: {"own_F": p},
            words=lambda p: "The solver has 1 in place of F(u)." * (abs(p) < 0.01),
        ),
    ]


def lengths(domain: Domain) -> list[Suspect]:
    """A solver with a dx of its own may take its data at our points, or at its own."""

    def spaced(p: Array, m: Pde) -> dict[str, Array]:
        p = np.clip(p, *SCALES)
        return {"stiffness": p**-2, "amplitude": 1 / p}

    def stretched(p: Array, m: Pde) -> dict[str, Array]:
        return spaced(p, m) | {"stretch": p}

    subject = "The length of the solver's own domain"
    found = [
        composite(subject, f, declared=domain.length, moves_ends=True) for f in (spaced, stretched)
    ]
    return found if domain.boundary else []


def same_length(domain: Domain, stiffness: float) -> str:
    """It has a space before it."""
    length = f"{domain.length / stiffness**0.5:.4g} in place of {domain.length:.4g}"
    return f" A length of {length} in u_xx has the same effect." * bool(domain.boundary)


def _is_the_drift(pde: Pde, domain: Domain, power: int) -> bool:
    """Whether the drift is a multiple of that power of u. An extra such term is then no rival."""
    u = np.array([-1.7, 0.3, 2.9])
    shares = np.array([0.21, 0.47, 0.83])  # of the domain, and of its final time
    ratio = pde.drift(u, domain.left + shares * domain.length, shares * domain.time) / u**power
    return bool(ratio[0] and np.allclose(ratio, ratio[0], atol=0))
