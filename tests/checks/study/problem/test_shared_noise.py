"""The grids of a study and its reference share one noise."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.study.equations.wave.equation import WaveEquation
from roughwave.checks.study.equations.wave.ladders import default_ladder, simple_ratio
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.noise_path import NoisePath
from roughwave.checks.theory.closed_forms import point_covariance
from roughwave.solver.noise.fractional import Fractional


def coarsest(courant, count):
    ladder = default_ladder(Fraction(courant), False).on_lattice(Fraction(1, 2 ** (5 - count)))
    return replace(ladder, strides=ladder.strides[:count])


def final_row(model, ladder, rng):
    path = NoisePath(Fractional(model.hurst), ladder)
    return path, WaveEquation(model).references.on(ladder, [ladder.height]).driven(path, rng)[-1]


def with_a_density(monkeypatch, ladder, hurst):
    """(1 + t)(2 + x) takes the noise's place, so that every cell has a known integral."""

    def integrals(hurst, rows, width, rng):
        step, k = ladder.step, ladder.step / ladder.speed
        x = ladder.left + step * (np.arange(width) + 0.5 + ladder.width - width)
        squares = (1 + k * (np.arange(rows)[:, None] + 0.5)) * (2 + x)
        yield squares * k**0.5 * step ** (1 - hurst), np.zeros((rows, width))

    monkeypatch.setattr("roughwave.solver.noise.fractional.cut_squares", integrals)
    model = rw.Model(hurst, 1.0, np.ones_like, np.zeros_like, speed=ladder.speed)
    cells, final = final_row(model, ladder, None)
    return {strides: cells.on(strides) for strides in reversed(ladder.strides)}, final


@pytest.mark.parametrize("courant", ["1/2", "1", "3/4", "2/3", "2/5", "5/2"])
def test_every_grid_and_the_reference_get_the_same_noise(courant, monkeypatch):
    ladder = coarsest(courant, 3)
    noises, final = with_a_density(monkeypatch, ladder, 0.35)
    for grid, strides in zip(ladder.grids, ladder.strides, strict=True):
        density = (1 + grid.t[:-1, None] + grid.dt / 2) * (2 + grid.x)
        assert noises[strides] == pytest.approx(density * grid.dt * grid.dx, rel=1e-10)
        assert grid.t[-1] == pytest.approx(ladder.time)
    t, x = ladder.time, grid.x[ladder.window(grid)]
    # Without E a triangle is half of two squares, which is right to the second order.
    assert final == pytest.approx((t**2 / 2 + t**3 / 6) * (2 + x), abs=ladder.step**2)


@pytest.mark.parametrize("boundary", ["neumann", "periodic"])
@pytest.mark.parametrize("strides", [((4, 8), (2, 4)), ((8, 2), (4, 2)), ((1, 8), (1, 4))])
def test_the_end_cells_are_half_cells(boundary, strides, monkeypatch):
    ladder = Ladder(-0.5, 1.5, 32, 16, strides, 0, boundary, 1.7)
    for strides, dW in with_a_density(monkeypatch, ladder, 0.35)[0].items():
        grid = ladder.grid(strides)
        edges = np.clip(-0.5 + grid.dx * (np.arange(grid.intervals + 2) - 0.5), -0.5, 1)
        across = np.diff(2 * edges + edges**2 / 2)
        if boundary == "periodic":
            across = np.append(across[0] + across[-1], across[1:-1])
        up = np.diff(grid.t + grid.t**2 / 2)
        assert dW == pytest.approx(np.outer(up, across), rel=1e-10)


def test_the_reference_has_the_solutions_variance():
    ladder, rng = coarsest("1/2", 1), np.random.default_rng(0)
    model, t = rw.Model(0.3, 1.3, np.ones_like), ladder.time
    squares = [np.mean(final_row(model, ladder, rng)[1] ** 2) for _ in range(1000)]
    theory = 1.3**2 * point_covariance(0.3, t, t, t, t)
    assert abs(np.mean(squares) - theory) < 4 * np.std(squares) / 1000**0.5 < 0.07 * theory


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann", "periodic"])
def test_between_walls_only_an_inexact_reference_changes_with_its_step(boundary):
    ladder = Ladder(-0.5, 1.5, 64, 112, ((4, 4),), 0, boundary, 1.3)
    exact, damped = (
        WaveEquation(
            rw.Model(0.35, 0.7, np.ones_like, damping=damping, speed=1.3)
        ).references.own_errors(ladder, 1, [np.random.default_rng(0)])[0]
        for damping in (0, 0.5)
    )
    assert exact < 1e-13 < 1e-5 < damped


@pytest.mark.parametrize(
    ("wanted", "used"),
    [(0.5, "1/2"), (0.9, "9/10"), (0.333, "1/3"), (0.7071, "7/10"), (0.9999, "9/10"), (50, "4")],
)
def test_an_awkward_courant_number_goes_down(wanted, used):
    assert simple_ratio(wanted) == Fraction(used)


@pytest.mark.parametrize("courant", [0.0499, 0.01, 0, -1, np.nan, "1"])
def test_a_courant_number_without_a_ratio_is_refused(courant):
    with pytest.raises(rw.InputError, match="courant="):
        simple_ratio(courant)
