"""The null mesh taken from a time-by-space grid."""

import numpy as np
import pytest

from roughwave.data.null_mesh import null_mesh
from roughwave.solver.errors import InputError


@pytest.mark.parametrize(
    ("dt", "dx", "side", "cells"),
    [
        (0.01, 0.01, 0.01, (20, 20)),
        (0.005, 0.01, 0.01, (15, 15)),
        (0.03, 0.01, 0.03, (6, 7)),
        (0.02, 0.03, 0.06, (10, 10)),
        (0.003333333, 0.01, 0.01, (10, 10)),
    ],
)
def test_the_axes_are_the_two_characteristics(dt, dx, side, cells):
    times, positions = np.meshgrid(dt * np.arange(61), dx * np.arange(41), indexing="ij")
    mesh = null_mesh(times, dt, dx)
    t, x = mesh.v, null_mesh(positions, dt, dx).v
    assert t.shape == (cells[0] + 1, cells[1] + 1)
    for step in (np.diff(t, axis=0), np.diff(t, axis=1), -np.diff(x, axis=0), np.diff(x, axis=1)):
        np.testing.assert_allclose(step, side, rtol=1e-6)
    np.testing.assert_allclose([mesh.l1, mesh.l2], np.sqrt(2) * side * np.array(cells), rtol=1e-6)


@pytest.mark.parametrize(
    ("dt", "dx", "message"),
    [
        (0.01, 0.01 * np.sqrt(2), "not a ratio of small whole numbers"),
        (0.00333, 0.01, "more digits"),
        (0.009, 0.01, "every 10 row.* and 9 column.*need 41 rows and 37 columns"),
        (1e-5, 0.01, "every 1000 row"),
        (0, 0.01, "dt=0 must be greater than 0"),
    ],
)
def test_steps_that_allow_none_say_why(dt, dx, message):
    with pytest.raises(InputError, match=message):
        null_mesh(np.zeros((30, 30)), dt, dx)
