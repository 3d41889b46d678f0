"""The grids of a study and its reference share one noise."""

from fractions import Fraction

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.designs.study import problems, reference
from roughwave.checks.designs.study.ladders import Domain, default_levels, simple_ratio
from roughwave.checks.engine.study import Levels
from roughwave.checks.theory.closed_forms import point_covariance


def with_a_density(monkeypatch, levels, hurst):
    """(1 + t)(2 + x) takes the noise's place, so that every cell has a known integral."""

    def integrals(hurst, rows, width, rng):
        step, k = levels.step, levels.step / levels.speed
        x = levels.left + step * (np.arange(width) + 0.5 + levels.width - width)
        squares = (1 + k * (np.arange(rows)[:, None] + 0.5)) * (2 + x)
        yield squares * k**0.5 * step ** (1 - hurst), np.zeros((rows, width))

    monkeypatch.setattr(reference, "cut_squares", integrals)
    model = rw.Model(hurst, 1.0, np.ones_like, np.zeros_like, speed=levels.speed)
    cells, (rows,) = reference.draw(levels, [model], [levels.height], None)
    return {strides: cells.on(strides) for strides in reversed(levels.strides)}, rows[-1]


@pytest.mark.parametrize("courant", ["1/2", "1", "3/4", "2/3", "2/5", "5/2"])
def test_every_grid_and_the_reference_get_the_same_noise(courant, monkeypatch):
    levels = default_levels(Fraction(courant), 3)
    noises, final = with_a_density(monkeypatch, levels, 0.35)
    for grid, strides in zip(levels.grids, levels.strides, strict=True):
        density = (1 + grid.t[:-1, None] + grid.dt / 2) * (2 + grid.x)
        assert noises[strides] == pytest.approx(density * grid.dt * grid.dx, rel=1e-10)
        assert grid.t[-1] == pytest.approx(levels.time)
    t, x = levels.time, grid.x[levels.window(grid)]
    # Without E a triangle is half of two squares, which is right to the second order.
    assert final == pytest.approx((t**2 / 2 + t**3 / 6) * (2 + x), abs=levels.step**2)


@pytest.mark.parametrize("boundary", ["neumann", "periodic"])
@pytest.mark.parametrize("strides", [((4, 8), (2, 4)), ((8, 2), (4, 2)), ((1, 8), (1, 4))])
def test_the_end_cells_are_half_cells(boundary, strides, monkeypatch):
    levels = Levels(-0.5, 1.5, 32, 16, strides, 0, boundary, 1.7)
    for strides, dW in with_a_density(monkeypatch, levels, 0.35)[0].items():
        grid = levels.grid(strides)
        edges = np.clip(-0.5 + grid.dx * (np.arange(grid.intervals + 2) - 0.5), -0.5, 1)
        across = np.diff(2 * edges + edges**2 / 2)
        if boundary == "periodic":
            across = np.append(across[0] + across[-1], across[1:-1])
        up = np.diff(grid.t + grid.t**2 / 2)
        assert dW == pytest.approx(np.outer(up, across), rel=1e-10)


def test_the_reference_has_the_solutions_variance():
    levels, rng = default_levels(Fraction(1, 2), 1), np.random.default_rng(0)
    given, t = (levels, [problems.additive(0.3)], [levels.height], rng), levels.time
    squares = [np.mean(reference.draw(*given)[1][0] ** 2) for _ in range(1000)]
    theory = (problems.THETA * problems.WEIGHT) ** 2 * point_covariance(0.3, t, t, t, t)
    assert abs(np.mean(squares) - theory) < 4 * np.std(squares) / 1000**0.5 < 0.07 * theory


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann", "periodic"])
def test_between_walls_the_additive_reference_is_the_same_on_twice_the_step(boundary):
    levels = Domain(-0.5, 1.5, 2.0, boundary, 1.3)._on(64, ((4, 4),))
    model = rw.Model(0.35, 0.7, np.ones_like, np.zeros_like, speed=1.3)
    fine, coarse = (
        reference.Reference(each, model, [each.height])
        for each in (levels, levels.on_lattice(Fraction(1, 2)))
    )
    strips = reference.NoiseCells(levels, 0.35).strips(np.random.default_rng(0))
    for level, (lower, upper) in enumerate(zip(strips, strips, strict=True)):
        fine.advance(lower)
        fine.advance(upper)
        coarse.advance(reference.doubled(lower, upper, level, 0.35))
    assert np.abs(fine.rows - coarse.rows).max() < 1e-13 * np.abs(fine.rows).max()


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
