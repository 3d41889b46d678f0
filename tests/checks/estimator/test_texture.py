"""Data that are no rough wave get their true reason, or none."""

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.estimator.texture import texture_of
from tests.faults.examples import SCHEMES

T, X = np.linspace(0, 1, 101)[:, None], np.linspace(-1, 1, 201)
SMOOTH = {
    "decay": np.exp(-T) * np.sin(np.pi * X),
    "kernel": np.exp(-X * X / (T + 0.1)),
    "front": np.tanh(20 * (X - T / 2)),
    "fast wave": np.sin(60 * X) * np.cos(7 * T),
    "polynomial": T * T * X,
}


def diagnosis(u, dt, dx):
    """The name and the message of the refusal, or of the first warning."""
    try:
        first = rw.estimate(u, dt=dt, dx=dx, F=np.ones_like).warnings[0]
    except rw.InputError as refusal:
        return refusal.name, str(refusal)
    return first.name, first.message


def heat(ratio, every, apart, rows=200, columns=129, seed=0):
    """Euler's scheme between fixed ends, with `ratio` = dt/dx². It is implicit above ½."""
    rng, size = np.random.default_rng(seed), (columns - 1) * apart + 1
    dx = 1 / (size - 1)
    dt, u = ratio * dx**2, np.sin(np.pi * np.linspace(0, 1, size))
    bend = np.diff(np.eye(size), 2, axis=0)[:, 1:-1]
    implicit = np.linalg.inv(np.eye(size - 2) - ratio * bend)
    saved = []
    for step in range(rows * every):
        if step % every == 0:
            saved.append(u[::apart].copy())
        noise = np.sqrt(dt / dx) * rng.standard_normal(size - 2)
        if ratio > 0.5:
            u[1:-1] = implicit @ (u[1:-1] + noise)
        else:
            u[1:-1] += ratio * np.diff(u, 2) + noise
    return np.array(saved), every * dt, apart * dx


@pytest.mark.parametrize("u", SMOOTH.values(), ids=SMOOTH)
@pytest.mark.parametrize("dt", [0.01, 0.005, 0.001 * np.pi])
def test_smooth_data_are_called_smooth_whatever_their_steps(u, dt):
    assert diagnosis(u, dt, 0.01)[0] == "smooth-data"


@pytest.mark.parametrize("u", SMOOTH.values(), ids=SMOOTH)
@pytest.mark.parametrize("digits", [3, 4, 6, 8])
def test_a_rounded_smooth_field_is_not_laid_on_a_scheme(u, digits):
    assert diagnosis(u.round(digits), 0.01, 0.01)[0] in ("smooth-data", "measurement-noise")


HEAT = [(0.1, 1, 1), (0.25, 1, 1), (0.4, 1, 1), (0.5, 1, 1), (0.25, 4, 1), (0.25, 64, 1)]
HEAT += [(0.25, 16, 4), (1, 1, 1), (10, 1, 1), (128, 1, 1)]


@pytest.mark.parametrize(("ratio", "every", "apart"), HEAT)
def test_heat_data_are_called_a_diffusion(ratio, every, apart):
    u, dt, dx = heat(ratio, every, apart)
    assert diagnosis(u, dt, dx)[0] == "diffusion"
    assert diagnosis(u, dx, dx)[0] == "diffusion"


@pytest.mark.parametrize(("ratio", "every", "apart"), HEAT)
def test_a_small_heat_record_gets_no_false_cause(ratio, every, apart):
    u, dt, dx = heat(ratio, every, apart, rows=40, columns=33)
    assert "heat equation" in diagnosis(u, dt, dx)[1]
    assert diagnosis(u, dx, dx)[0] in ("diffusion", "no-inertia")


@pytest.mark.parametrize("scheme", ["leapfrog", "trigonometric", "backward_euler"])
@pytest.mark.parametrize("theta", [1, 0.01])
def test_a_dispersive_scheme_is_still_a_wave_under_weak_noise(scheme, theta):
    grid, rng = rw.Grid(128, 129, 1 / 256, 1 / 128), np.random.default_rng(0)
    model = rw.Model(0.35, theta, np.ones_like, lambda x: np.sin(2 * np.pi * x), np.zeros_like)
    u = SCHEMES[scheme][0](model, grid, rw.noise(0.35, grid, rng))
    assert texture_of(u) == "other"
