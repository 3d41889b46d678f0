"""The ways in which a solver may have the wave equation wrong."""

from functools import partial

import numpy as np

from roughwave.checks.study.diagnosis import common
from roughwave.checks.study.diagnosis.suspect import Suspect, scaled
from roughwave.checks.study.ladder import Domain
from roughwave.solver.arrays import Array
from roughwave.solver.model import Model


def suspects_of(model: Model, domain: Domain) -> list[Suspect]:
    def speed(p: float) -> str:
        if p <= 0:
            return ""
        said = scaled("The wave speed", p**0.5, model.speed * (model.speed != 1))
        return said + common.same_length(domain, p)

    def timed(p: Array, m: Model) -> dict[str, Array]:
        p = np.clip(p, *common.SCALES)
        return {"mass": p**-2, "damping": m.damping * (1 / p - 1), "amplitude": 1 / p, "v0": p}

    damping = Suspect(
        "The damping", lambda p, m: {"damping": (p - 1) * m.damping}, 1, model.damping
    )
    if not model.damping:
        words = partial(common.extra, "There is damping", "u_tt", "u_t")
        damping = Suspect("There is damping", lambda p, m: {"damping": p}, 0, words=words)
    return [
        *common.leading(model, speed),
        Suspect("The initial velocity, v0,", lambda p, m: {"v0": p}),
        common.mass("u_tt"),
        damping,
        *common.lower_terms(model, "u_tt"),
        common.whole("The solver's own final time", timed, declared=domain.time),
        *common.lengths(domain),
    ]
