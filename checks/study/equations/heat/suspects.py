"""The ways in which a solver may have the heat equation wrong."""

from dataclasses import replace
from functools import partial

import numpy as np

from roughwave.checks.study.equations import suspects as shared
from roughwave.checks.study.problem.interface.suspect import Suspect
from roughwave.checks.study.problem.ladder import Domain
from roughwave.checks.study.results.wording import scaled
from roughwave.solver.arrays import Array
from roughwave.solver.pde import HeatPde, Pde


def suspects_of(pde: HeatPde, domain: Domain) -> list[Suspect]:
    def diffusivity(p: float) -> str:
        if p <= 0:
            return ""
        said = scaled("The diffusivity", p, pde.diffusivity)
        return said + shared.same_length(domain, p)

    def timed(p: Array, m: Pde) -> dict[str, Array]:
        p = np.clip(p, *shared.SCALES)
        return {"mass": 1 / p, "amplitude": 1 / p}

    def twice(said: str, step: float) -> str:
        return f"The solver takes two steps in one{said}." * (abs(step - 2) < 0.05)

    mass, same = shared.mass("u_t"), ", both with the same row of dW"
    return [
        *shared.leading(pde, diffusivity),
        replace(mass, words=lambda p: twice(same, 1 / p if p else 0)),
        *shared.lower_terms(pde, domain, "u_t"),
        shared.composite(
            "The solver's own final time", timed, declared=domain.time, words=partial(twice, "")
        ),
        *shared.lengths(domain),
    ]
