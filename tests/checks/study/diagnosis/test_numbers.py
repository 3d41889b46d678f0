"""What is said of a term's factor, from its values on three grids."""

import numpy as np
import pytest

from roughwave.checks.study.diagnosis.laws import Measured
from roughwave.checks.study.diagnosis.numbers import Number, fault_of
from roughwave.solver.grid import Grid

GRIDS = [Grid(8, 8, 1 / 4096, 1 / 32), Grid(8, 8, 1 / 8192, 1 / 32), Grid(8, 8, 1 / 16384, 1 / 64)]


@pytest.mark.parametrize(
    ("factor", "deviation", "said"),
    [
        (lambda dx, dt: 1.02, 1e-4, "It is 2% too high."),
        (lambda dx, dt: 1.02, 1e-2, None),
        (lambda dx, dt: 1 + 3 * dx, 1e-4, None),
        (lambda dx, dt: 1 + 50 * dt, 1e-4, None),
        (lambda dx, dt: -1, 1e-4, "It has the wrong sign."),
        (lambda dx, dt: 0, 1e-7, "It is missing."),
        (lambda dx, dt: 0, 1e-2, "It is missing, or tends to 0 with the step."),
        (lambda dx, dt: dt, 1e-2, "It is missing, or tends to 0 with the step."),
        (lambda dx, dt: dt, 1e-7, "It has a factor dt."),
        (lambda dx, dt: dx**-0.5, 1e-3, "It has a factor 1/√dx."),
        (lambda dx, dt: dx**2 / dt / 4, 1e-3, "It has a factor dx²/dt: it is 0.25·dx²/dt times"),
        (lambda dx, dt: 1 + 1e-3 / dx, 1e-5, "It has an extra part with a factor 1/dx"),
        (lambda dx, dt: 3 + np.sin(1 / dt), 1e-3, "It is wrong. On three grids"),
    ],
)
def test_a_factor_gets_its_law_and_a_change_that_falls_is_no_fault(factor, deviation, said):
    values = np.array([factor(grid.dx, grid.dt) for grid in GRIDS], float)
    measured = Measured(GRIDS, values, deviation * np.eye(3))
    fault = fault_of(Number("term", "It", right=1.0, least_change=1e-5), measured, power=2)
    assert fault.words.startswith(said) if said else fault is None
