from fractions import Fraction

import numpy as np
import pytest

from roughwave.checks.study.equations.wave import manufactured
from roughwave.checks.study.equations.wave.ladders import COURANT_NUMBERS


@pytest.mark.parametrize("case", manufactured.CASES, ids=lambda case: case.label)
def test_the_forcing_is_that_of_the_chosen_solution(case):
    grid, h = manufactured.ladder(case, Fraction(1, 2)).grids[0], 1e-4 * case.width
    t, x = grid.t[:, None], grid.x

    def u(dt=0.0, dx=0.0):
        return manufactured.solution(case, t + dt, x + dx)

    wave = (u(dt=h) + u(dt=-h) - u(dx=h) - u(dx=-h)) / h**2
    force = case.theta * case.F(u()) * manufactured.forcing(case, t, x)
    assert np.abs(wave - force).max() < 1e-6 * np.abs(force).max()
    rate = manufactured.velocity(case, t, x)
    assert np.abs((u(dt=h) - u(dt=-h)) / (2 * h) - rate).max() < 1e-6 * np.abs(rate).max()
    assert np.abs(case.F(u())).min() > 0.3
    assert np.abs(u()[:, [0, -1]]).max() < 1e-11 * abs(case.height)


@pytest.mark.parametrize("courant", COURANT_NUMBERS, ids=str)
def test_every_courant_number_gives_grids_of_at_least_four_steps(courant):
    for case in manufactured.CASES:
        coarse = manufactured.ladder(case, courant).grids[0]
        assert coarse.nt >= 4
        assert coarse.dt / coarse.dx == pytest.approx(float(courant))
