"""A solution that is large because of its units does not count as one that blows up."""

from fractions import Fraction

import pytest

import roughwave as rw
from roughwave.checks.study.equations.heat.equation import HeatEquation
from roughwave.checks.study.equations.wave.equation import WaveEquation
from roughwave.checks.study.problem.ladder import Domain
from roughwave.checks.study.problem.scales import scales_of


def scales(equation, length):
    """On a ring, up to the default time."""
    grids = equation.grids
    domain = Domain(0.0, length, grids.default_time(length, "periodic"), "periodic")
    return scales_of(equation, grids.ladder(domain, Fraction(grids.default_courant), False, 0.0))


@pytest.mark.parametrize(
    ("hurst", "speed", "length"), [(0.5, 1e-12, 1.0), (0.5, 1.0, 1e12), (0.8, 1.0, 1e12)]
)
def test_a_wave_in_other_units_has_the_size_that_scaling_gives(hurst, speed, length):
    """u scales like T^(3/2) L^(H − 1), with T = L/c."""
    usual = scales(WaveEquation(rw.Wave(noise=hurst)), 1.0)
    scaled = scales(WaveEquation(rw.Wave(noise=hurst, speed=speed)), length)
    factor = (length / speed) ** 1.5 * length ** (hurst - 1)
    assert scaled.noise == pytest.approx(factor * usual.noise)


def test_a_large_coefficient_of_the_noise_is_no_blow_up():
    usual, large = (scales(WaveEquation(rw.Wave(F=F)), 1.0) for F in (1, 1e12))
    assert large.noise == pytest.approx(1e12 * usual.noise)


def test_heat_in_other_units_has_the_size_that_scaling_gives():
    """With white noise u scales like √(T/L), with T = L²/ν."""
    usual = scales(HeatEquation(rw.Heat()), 1.0)
    scaled = scales(HeatEquation(rw.Heat(diffusivity=1e-30)), 1.0)
    assert scaled.noise == pytest.approx(1e15 * usual.noise)


def test_a_true_blow_up_in_other_units_is_still_refused():
    """u′ = (1 + u²)/τ gives tan(t/τ). With τ = 1e27 it blows up before the final time 1e30/16."""
    with pytest.raises(rw.InputError, match="blows up"):
        scales(HeatEquation(rw.Heat(diffusivity=1e-30, drift="1e-27 * (1 + u^2)")), 1.0)
