from dataclasses import replace

import numpy as np
import pytest

import roughwave as rw

KINDS = [(b, p) for b in ("dirichlet", "neumann", "periodic") for p in ("nodes", "centres")]


@pytest.mark.parametrize("cells", [8, 9])
@pytest.mark.parametrize(("boundary", "points"), [*KINDS, ("dirichlet", "interior")])
def test_the_modes_are_the_orthonormal_eigenfunctions(boundary, points, cells):
    grid = rw.Grid(1, 2, 1, 3 / (1 + (boundary == "periodic")), -1, boundary).divided(cells, points)
    k, unit = grid.wavenumbers, np.eye(grid.wavenumbers.size)
    angles, shapes = np.outer(k, grid.x + 1), grid.from_modes(unit)
    exact = (2 / 3) ** 0.5 * (np.sin(angles) if boundary == "dirichlet" else np.cos(angles))
    if boundary == "periodic":
        exact[1::2] = (2 / 3) ** 0.5 * np.sin(angles[1::2])
    exact[k == 0] /= 2**0.5
    np.testing.assert_allclose(shapes[:-1], exact[:-1], atol=1e-12)
    np.testing.assert_allclose(shapes * grid.widths @ shapes.T, unit, atol=1e-12)
    np.testing.assert_allclose(grid.to_modes(shapes), unit, atol=1e-12)
    np.testing.assert_allclose(grid.from_modes([0, 1]), shapes[1], atol=1e-12)
    increments = grid.to_modes(
        rw.noise(0.5, replace(grid, nt=9000), np.random.default_rng(0)) / grid.widths
    )
    np.testing.assert_allclose(np.cov(increments.T), unit, atol=0.07)


def test_a_grid_without_ends_has_no_modes():
    with pytest.raises(rw.InputError, match="need a grid with a boundary"):
        rw.Grid(1, 8, 1, 1).to_modes(np.ones(8))
