"""The plain schemes' ends, against functions that have their symmetry."""

import numpy as np
import pytest

from roughwave.checks.study.equations.ends import ends_named

CELLS = 6
SHAPES = {
    ("dirichlet", "dirichlet"): lambda x: np.sin(np.pi * x) + np.sin(2 * np.pi * x),
    ("neumann", "neumann"): lambda x: np.cos(np.pi * x) + np.cos(2 * np.pi * x),
    ("dirichlet", "neumann"): lambda x: np.sin(np.pi * x / 2),
    ("neumann", "dirichlet"): lambda x: np.cos(np.pi * x / 2),
    ("periodic", "periodic"): lambda x: np.sin(2 * np.pi * x + 1),
}


@pytest.mark.parametrize("points", ["nodes", "centres"])
@pytest.mark.parametrize("names", SHAPES, ids="-".join)
def test_a_row_is_continued_as_its_function_goes_on(names, points):
    ends, first = ends_named(*names, points), 0.5 if points == "centres" else 0

    def sampled(start, stop):
        return SHAPES[names]((first + np.arange(start, stop)) / CELLS)

    count = CELLS + 1 if ends.on_walls else CELLS
    u = sampled(0, count)
    assert ends.pad(u[None])[0] == pytest.approx(sampled(-1, count + 1), abs=1e-12)
    indices, signs = ends.period(count)
    assert np.tile(u[indices] * signs, 2) == pytest.approx(sampled(0, 2 * indices.size), abs=1e-12)
