"""A stationary noise does not vanish at a fixed end, so its β is at most 3/2 there."""

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.study.equations.heat.equation import HeatEquation
from roughwave.checks.study.equations.wave.equation import WaveEquation
from roughwave.checks.study.problem.ladder import Domain
from tests.faults.examples import example


@pytest.mark.parametrize(
    ("noise", "boundary", "beta"),
    [
        (rw.Correlated(1), "dirichlet", 1.5),
        (rw.Correlated("exp(-r^0.5)"), "dirichlet", 1.25),
        (rw.Correlated(1), "neumann", 2),
        (rw.Correlated(1), "periodic", 2),
        (rw.QWiener([1, 0.5]), "dirichlet", 2),
    ],
)
def test_the_best_orders_have_the_beta_between_the_ends(noise, boundary, beta):
    def best_order(equation, refined):
        ladder = equation.grids.one_step_ladder(Domain(0, 1, 0.05, boundary), refined, False)
        return equation.right_schemes.best_order(ladder)

    assert best_order(HeatEquation(rw.Heat(noise)), "time") == beta / 2
    assert best_order(HeatEquation(rw.Heat(noise)), "space") == beta
    assert best_order(WaveEquation(rw.Wave(noise)), "space") == beta


def backward_eulers_error(steps, time=1 / 16):
    """The RMS error for one Brownian motion between fixed ends, by Itô's isometry in each mode."""
    k = np.pi * np.arange(1, 20_000, 2)  # the constant 1 has the sine coefficients √8/k
    dt, rate, n = time / steps, k**2, np.arange(steps)[:, None]
    scheme = np.exp(-(n + 1) * np.log1p(rate * dt))
    product = scheme * np.exp(-rate * n * dt) * -np.expm1(-rate * dt) / rate
    squares = -np.expm1(-2 * rate * time) / (2 * rate) + np.sum(dt * scheme**2 - 2 * product, 0)
    return np.sqrt(np.sum(8 / k**2 * squares))


def test_a_run_has_the_beta_that_gives_the_true_order_in_time():
    record = rw.converge(
        example("heat_schemes", "semi_implicit"),
        model=rw.Heat(rw.Correlated(1)),
        boundary="dirichlet",
        only="convergence.contract",
        profile="quick",
        workers=1,
    )
    (check,) = record.checks
    assert (record.index, record.hursts, check.hurst) == ("β", (1.5,), 1.5)
    order = np.log2(backward_eulers_error(128) / backward_eulers_error(256))
    assert order == pytest.approx(check.hurst / 2, abs=0.02)
