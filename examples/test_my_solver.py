"""roughwave inside your own pytest suite: `pytest examples`."""

from pathlib import Path

import numpy as np

import roughwave as rw
from roughwave.testing import parametrize_with_checks

GRID_SOLVER = f"{Path(__file__).with_name('leapfrog.py')}:solve"  # or the function itself
SOLVER = f"{Path(__file__).with_name('numpy_solver.py')}:solve"


@parametrize_with_checks(rw.converge, GRID_SOLVER, profile="quick")
def test_my_grid_solver(check):
    check.assert_passed()


@parametrize_with_checks(rw.verify, solver=SOLVER, profile="quick")
def test_my_solver(check):
    check.assert_passed()


def test_my_solver_on_my_model():
    model = rw.Model(hurst=0.4, theta=0.8, F=np.sin, u0=np.cos, v0=lambda x: x / (1 + x * x))
    checks = ["solution.free-wave", "solution.mean", "linearization.bound"]
    rw.verify(solver=SOLVER, profile="quick", exact=True, model=model, only=checks).assert_passed()
