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
    [
        ({"nt": 0}, "nt=0"),
        ({"nx": 2.5}, "nx=2.5"),
        ({"dt": -1}, "dt=-1"),
        ({"x0": np.nan}, "x0"),
        ({"boundary": "fixed"}, "boundary='fixed' is unknown. Use 'dirichlet'"),
        ({"boundary": "neumann", "nx": 1}, "a point lies on each wall"),
    ],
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


def test_only_a_boundary_adds_to_the_repr_and_only_walls_halve_the_end_cells():
    assert repr(rw.Grid(4, 3, 0.25, 0.5)) == "Grid(nt=4, nx=3, dt=0.25, dx=0.5, x0=0.0)"
    for boundary, end in ((None, 0.5), ("periodic", 0.5), ("dirichlet", 0.25), ("neumann", 0.25)):
        grid = rw.Grid(4, 3, 0.25, 0.5, boundary=boundary)
        assert grid.widths.tolist() == [end, 0.5, end]
        assert eval(repr(grid), {"Grid": rw.Grid}) == grid


@pytest.mark.parametrize("hurst", [0.26, 0.9])
@pytest.mark.parametrize(
    ("boundary", "nx"), [("dirichlet", 5), ("neumann", 2), ("periodic", 4), ("periodic", 1)]
)
def test_the_noise_between_walls_is_the_lines_noise_on_the_interval(hurst, boundary, nx):
    grid = rw.Grid(100_001, nx, 0.03, 0.7, boundary=boundary)
    dW = rw.noise(hurst, grid, np.random.default_rng(0))
    intervals = nx if boundary == "periodic" else nx - 1
    borders = grid.dx * np.r_[0, np.arange(intervals) + 0.5, intervals]
    power = np.abs(borders[:, None] - borders) ** (2 * hurst)
    pieces = -grid.dt * np.diff(np.diff(power, axis=0), axis=1) / 2
    owner = np.eye(nx)[np.arange(intervals + 1) % nx]
    theory = owner.T @ pieces @ owner
    limit = 5 * np.sqrt(2 / grid.nt * np.outer(np.diag(theory), np.diag(theory)))
    assert (np.abs(dW.T @ dW / grid.nt - theory) < limit).all()
    assert (np.abs(dW[1:].T @ dW[:-1] / grid.nt) < limit).all()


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
