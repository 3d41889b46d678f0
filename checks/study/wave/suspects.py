"""The ways in which a solver may have the wave equation wrong, as changes of `leapfrog.Terms`."""

from functools import partial

import numpy as np

from roughwave.checks.study.diagnosis.suspect import Suspect, scaled
from roughwave.checks.study.ladder import Domain
from roughwave.solver.model import Array, Model, evaluate

_SCALES = 0.4, 2.5  # the factors of a length or of a time within which a fit stays


def suspects_of(model: Model, domain: Domain) -> list[Suspect]:
    """Of two that explain an error equally well, the earlier is named first."""

    def speed(p: float) -> str:
        if p <= 0:
            return ""
        said = scaled("The wave speed", p**0.5, model.speed * (model.speed != 1))
        length = f"{domain.length / p**0.5:.4g} in place of {domain.length:.4g}"
        return said + f" A length of {length} in u_xx has the same effect." * bool(domain.boundary)

    def extra(said: str, term: str, p: float) -> str:
        return (
            f"{said}: the solver has u_tt {'+' if p > 0 else '−'} {abs(p):.3g} {term} on the left."
        )

    def follows(p: float) -> str:
        share = "stays as it is at time 0" if abs(p) < 0.01 else f"has {p:.0%} of its change"
        return f"F does not follow u: it {share}."

    def timed(p: Array, m: Model) -> dict[str, Array]:
        p = np.clip(p, *_SCALES)
        return {"mass": p**-2, "damping": m.damping * (1 / p - 1), "amplitude": 1 / p, "v0": p}

    def spaced(p: Array, m: Model) -> dict[str, Array]:
        p = np.clip(p, *_SCALES)
        return {"stiffness": p**-2, "amplitude": 1 / p}

    def stretched(p: Array, m: Model) -> dict[str, Array]:
        return spaced(p, m) | {"stretch": p}

    spring = "There is an extra term in u" if model.drift else "There is a mass term"
    damping = Suspect(
        "The damping", lambda p, m: {"damping": (p - 1) * m.damping}, 1, model.damping
    )
    if not model.damping:
        words = partial(extra, "There is damping", "u_t")
        damping = Suspect("There is damping", lambda p, m: {"damping": p}, 0, words=words)
    extras = [
        (Suspect(spring, lambda p, m: {"spring": p}, 0, words=partial(extra, spring, "u")), 1),
        (Suspect("There is a constant force", lambda p, m: {"force": p}, 0), 0),
    ]
    whole = partial(Suspect, is_term=False)  # these change several terms, or part of one
    own_length = "The length of the solver's own domain"
    length = partial(whole, own_length, declared=domain.length, moves_ends=True)
    return [
        Suspect("The noise's amplitude", lambda p, m: {"amplitude": p}),
        Suspect("The term u_xx", lambda p, m: {"stiffness": p}, words=speed),
        *[Suspect("The drift", lambda p, m: {"drift": p})] * bool(model.drift),
        Suspect("The initial displacement, u0,", lambda p, m: {"u0": p}),
        Suspect("The initial velocity, v0,", lambda p, m: {"v0": p}),
        Suspect("The mass that multiplies u_tt", lambda p, m: {"mass": 1 / p}, is_inverse=True),
        damping,
        *(suspect for suspect, power in extras if not _is_the_drift(model, power)),
        whole(
            "θ",
            lambda p, m: {"amplitude": m.theta ** (p - 1)},
            words=lambda p: f"The noise's amplitude has θ to the power {p:.2f}, and not θ itself.",
            is_power_of_theta=True,
        ),
        whole("F", lambda p, m: {"follow": p}, words=follows),
        whole(
            "F(u) − 1",
            lambda p, m: {"own_F": p},
            words=lambda p: "The solver has 1 in place of F(u)." * (abs(p) < 0.01),
        ),
        whole("The solver's own final time", timed, declared=domain.time),
        # A solver with a dx of its own may take its data at our points, or at its own.
        *(map(length, (spaced, stretched)) if domain.boundary else ()),
    ]


def _is_the_drift(model: Model, power: int) -> bool:
    """Whether the drift is a multiple of that power of u. An extra such term is then no rival."""
    u = np.array([-1.7, 0.3, 2.9])
    ratio = evaluate("drift", model.drift or np.zeros_like, u) / u**power
    return bool(ratio[0] and np.allclose(ratio, ratio[0], atol=0))
