"""The plain schemes' ends, against functions that have their symmetry."""

import numpy as np
import pytest

from roughwave.checks.study.equations.ends import ends_of
from roughwave.solver.grid import Grid

CELLS = 6
SHAPES = {
    "dirichlet": lambda x: np.sin(np.pi * x) + np.sin(2 * np.pi * x),
    "neumann": lambda x: np.cos(np.pi * x) + np.cos(2 * np.pi * x),
    "periodic": lambda x: np.sin(2 * np.pi * x + 1),
}


@pytest.mark.parametrize("points", ["nodes", "centres"])
@pytest.mark.parametrize("boundary", SHAPES)
def test_a_row_is_continued_as_its_function_goes_on(boundary, points):
    grid = Grid(1, 2, 1, 1, boundary=boundary).divided(CELLS, points)
    ends, first = ends_of(grid), 0.5 if points == "centres" else 0

    def sampled(start, stop):
        return SHAPES[boundary]((first + np.arange(start, stop)) / CELLS)

    count = grid.nx
    u = sampled(0, count)
    assert ends.pad(u[None])[0] == pytest.approx(sampled(-1, count + 1), abs=1e-12)
    indices, signs = ends.period(count)
    assert np.tile(u[indices] * signs, 2) == pytest.approx(sampled(0, 2 * indices.size), abs=1e-12)
