"""The study's reference and its plain scheme with a flux, against exact solutions."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.study.planning import equation_of
from roughwave.checks.study.problem.inputs import NOISELESS
from roughwave.checks.study.problem.ladder import Domain
from tests.solver.exact_flux import advected_between_free_ends, cole_hopf

BURGERS = rw.Heat(theta=0.1, u0="sin(2*pi*x)", diffusivity=0.1, flux="u^2/2")
ADVECTION = rw.Heat(
    u0=partial(advected_between_free_ends, 0.2, 0.7, 0), diffusivity=0.2, flux="0.7*u"
)


@pytest.mark.parametrize(
    ("model", "boundary", "exact"),
    [
        (BURGERS, "periodic", partial(cole_hopf, 0.1)),
        (BURGERS, "dirichlet", partial(cole_hopf, 0.1)),
        (ADVECTION, "neumann", partial(advected_between_free_ends, 0.2, 0.7)),
    ],
)
def test_the_reference_and_the_plain_scheme_follow_the_exact_solution(model, boundary, exact):
    equation = equation_of(model)
    ladder = equation.grids.ladder(Domain(0, 1, 0.2, boundary), Fraction(1, 4), False, rate=0)
    (reference,) = equation.references.on(ladder, [ladder.height]).forced(NOISELESS)
    x, _ = ladder.coordinates([ladder.height])
    assert reference == pytest.approx(exact(ladder.time, x), abs=1e-4)

    errors = []
    for grid in ladder.grids[-2:]:
        u = equation.plain(grid, np.zeros((grid.nt, 1)))[0, 0]
        errors.append(np.abs(u - exact(ladder.time, grid.x)).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)
