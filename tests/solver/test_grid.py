import numpy as np
import pytest
from scipy.linalg import toeplitz

import roughwave as rw


def test_a_grid_has_its_times_and_points():
    grid = rw.Grid(nt=4, nx=3, dt=0.25, dx=0.5, x0=-1.5)
    assert grid.t.tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert grid.x.tolist() == [-1.5, -1, -0.5]


@pytest.mark.parametrize(
    ("change", "said"),
    [({"nt": 0}, "nt=0"), ({"nx": 2.5}, "nx=2.5"), ({"dt": -1}, "dt=-1"), ({"x0": np.nan}, "x0")],
)
def test_a_bad_grid_is_refused(change, said):
    with pytest.raises(rw.InputError, match=said):
        rw.Grid(**{"nt": 4, "nx": 3, "dt": 0.1, "dx": 0.1} | change)


@pytest.mark.parametrize("hurst", [0.26, 0.5, 0.9])
@pytest.mark.parametrize("nx", [1, 2, 7])
def test_the_noise_has_the_covariance_of_the_equation(hurst, nx):
    grid = rw.Grid(200_001, nx, 0.03, 0.7)
    dW = rw.noise(hurst, grid, np.random.default_rng(0))
    power = np.abs(grid.dx * np.arange(-1, nx + 1)) ** (2 * hurst)
    theory = grid.dt * toeplitz(np.diff(power, 2) / 2)
    limit = 5 * np.sqrt(2 / grid.nt) * theory[0, 0]
    assert dW.shape == (grid.nt, nx)
    assert np.abs(dW.T @ dW / grid.nt - theory).max() < limit
    assert np.abs(dW[1:].T @ dW[:-1] / grid.nt).max() < limit


def test_bad_arguments_of_noise_are_named():
    grid, rng = rw.Grid(2, 2, 1, 1), np.random.default_rng(0)
    for arguments, said in (
        ((0.2, grid, rng), "outside"),
        ((0.3, (2, 2), rng), "not a roughwave.Grid"),
        ((0.3, grid, 7), "not a Generator"),
        ((0.3, rw.Grid(10**6, 10**6, 1, 1), rng), "the limit is"),
    ):
        with pytest.raises(rw.InputError, match=said):
            rw.noise(*arguments)
