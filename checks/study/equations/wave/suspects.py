"""The ways in which a solver may have the wave equation wrong."""

from functools import partial

import numpy as np

from roughwave.checks.study.equations import suspects as shared
from roughwave.checks.study.problem.interface.suspect import Suspect
from roughwave.checks.study.problem.ladder import Domain
from roughwave.checks.study.results.wording import scaled
from roughwave.solver.arrays import Array
from roughwave.solver.pde import Pde, WavePde


def suspects_of(pde: WavePde, domain: Domain) -> list[Suspect]:
    def speed(p: float) -> str:
        if p <= 0:
            return ""
        said = scaled("The wave speed", p**0.5, pde.speed * (pde.speed != 1))
        return said + shared.same_length(domain, p)

    def timed(p: Array, m: Pde) -> dict[str, Array]:
        p = np.clip(p, *shared.SCALES)
        return {"mass": p**-2, "damping": pde.damping * (1 / p - 1), "amplitude": 1 / p, "v0": p}

    damping = Suspect(
        "The damping", lambda p, m: {"damping": (p - 1) * pde.damping}, 1, pde.damping
    )
    if not pde.damping:
        words = partial(shared.extra, "There is damping", "u_tt", "u_t")
        damping = Suspect("There is damping", lambda p, m: {"damping": p}, 0, words=words)
    return [
        *shared.leading(pde, speed),
        Suspect("The initial velocity, v0,", lambda p, m: {"v0": p}),
        shared.mass("u_tt"),
        damping,
        *shared.lower_terms(pde, domain, "u_tt"),
        shared.composite("The solver's own final time", timed, declared=domain.time),
        *shared.lengths(domain),
    ]
