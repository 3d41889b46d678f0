"""The walls against the method of images."""

from dataclasses import replace

import numpy as np
import pytest

import roughwave as rw
from roughwave.solver.ends import WALLS
from roughwave.solver.wave.front import Front
from roughwave.solver.wave.schemes import SCHEMES

LEFT, STEP, WIDTH, LEVELS = -0.3, 0.15, 8, 21  # a wave crosses the interval more than twice
LENGTH = STEP * WIDTH
MODEL = rw.Model(0.37, 1.7, lambda u: np.full_like(u, 0.8), np.exp, np.cos, speed=1.6)


def image(boundary, j):
    """The point in 0 … WIDTH of which j is an image, and the image's sign."""
    if boundary == "periodic":
        return j % WIDTH, np.ones_like(j)
    inside = WIDTH - np.abs(j % (2 * WIDTH) - WIDTH)
    sign = np.where(j % (2 * WIDTH) < WIDTH, 1, -1) * (j % WIDTH != 0)
    return inside, sign if boundary == "dirichlet" else np.ones_like(j)


def unfolded(boundary, halved, j):
    """Integrals around the points j of the line, from those between the walls."""
    whole = halved.copy()
    whole[..., [0, -1]] += halved[..., [-1, 0] if boundary == "periodic" else [0, -1]]
    inside, sign = image(boundary, j)
    return sign * whole[..., inside]


def by_images(boundary, strips, level, j):
    """d'Alembert's formula, and the noise in the backward light cone."""
    inside, sign = image(boundary, np.array([j - level, j + level]))
    waves = np.mean(sign * np.exp(LEFT + STEP * inside))
    primitive = np.sin(LEFT + STEP * np.clip(np.arange(-1, WIDTH + 2), 0, WIDTH))
    kicks = unfolded(boundary, primitive[2:] - primitive[:-2], np.arange(1 - level, level, 2) + j)
    cone = sum(
        unfolded(boundary, strips[n], np.arange(n + 1 - level, level - n) + j).sum()
        for n in range(level)
    )
    noise = 1.7 * 0.8 * (STEP / MODEL.speed) ** 0.5 * STEP**MODEL.hurst * cone
    return waves + (kicks.sum() + noise) / (2 * MODEL.speed)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("boundary", WALLS)
def test_additive_noise_gives_the_sum_over_images(boundary, scheme):
    strips = np.random.default_rng(0).standard_normal((LEVELS, 2, WIDTH + 1))
    front = Front(MODEL.pde, LEFT, STEP, WIDTH, boundary, SCHEMES[scheme], count=2)
    for strip in strips:
        front.advance(strip)
        nodes = np.rint((front.x - LEFT) / STEP).astype(int)
        expected = [by_images(boundary, strips[:, 1], front.level, j) for j in nodes]
        np.testing.assert_allclose(front.u[1], expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("scheme", ["triangle", "paper"])
@pytest.mark.parametrize("boundary", WALLS)
def test_a_nonlinear_path_is_that_of_the_line_with_reflected_data_and_noise(boundary, scheme):
    shape = {"dirichlet": np.sin, "neumann": np.cos, "periodic": lambda y: np.sin(2 * y + 1)}

    def data(x):
        return shape[boundary](np.pi * (x - LEFT) / LENGTH)

    model = replace(MODEL, F=np.cos, u0=data, v0=data, drift=lambda u: u - u**3, damping=0.7)
    walled = Front(model.pde, LEFT, STEP, WIDTH, boundary, SCHEMES[scheme])
    reach = 2 * LEVELS
    line = Front(model.pde, LEFT - reach * STEP, STEP, WIDTH + 2 * reach, None, SCHEMES[scheme])
    for strip in np.random.default_rng(1).standard_normal((LEVELS, WIDTH + 1)):
        walled.advance(strip)
        line.advance(unfolded(boundary, strip, np.arange(-reach, WIDTH + reach + 1)))
    np.testing.assert_allclose(walled.u[0], np.interp(walled.x, line.x, line.u[0]), atol=1e-11)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("boundary", WALLS)
def test_paths_between_walls_are_distinct_and_the_same_for_any_workers(boundary, scheme):
    model, grid = replace(MODEL, F=np.cos), rw.Grid(3, 700, 0.01, 0.016, -5, boundary)
    one, two = (rw.simulate(model, grid, 70, seed=1, scheme=scheme, workers=n) for n in (1, 2))
    np.testing.assert_array_equal(one, two)
    assert np.unique(one[:, -1, 1]).size == 70
    assert one[:, :, [0, -1]].any() == (boundary != "dirichlet")


@pytest.mark.parametrize("boundary", [None, *WALLS])
def test_a_front_carries_what_is_not_finite_without_a_word(boundary):
    model = replace(MODEL, F=np.sin, drift=np.sin, damping=0.1)
    front = Front(model.pde, LEFT, STEP, WIDTH, boundary, SCHEMES["triangle"])
    for _ in range(3):
        front.advance(np.full(WIDTH + 1, np.inf))
    assert np.isnan(front.u).all()


@pytest.mark.parametrize(
    ("boundary", "shape"), [("neumann", 7), ("neumann", 11), (None, 5), (None, 8), (None, (2, 7))]
)
def test_a_strip_that_does_not_fit_is_refused(boundary, shape):
    with pytest.raises(ValueError, match="level 0 needs"):
        Front(MODEL.pde, LEFT, STEP, WIDTH, boundary, SCHEMES["triangle"]).advance(np.zeros(shape))
