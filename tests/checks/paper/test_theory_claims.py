"""The deterministic claims hold across the range of H, and fail on a formula that is wrong."""

from fractions import Fraction
from itertools import product

import pytest

from roughwave.checks.engine.catalogue import catalogue
from roughwave.checks.engine.runner import run_check
from roughwave.checks.paper.claims import closed_form, energy, geometry, kernel
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.theory import closed_forms, sections
from roughwave.solver.model import Model

ROUGH_ONLY = [
    *("closed-form.indicator-energy", "closed-form.c-h", "energy.localized"),
    *("kernel.constants", "kernel.fourier-energy", "kernel.near-zero"),
    *("kernel.space-increments", "kernel.time-increments"),
]
ANY_HURST = [
    *("closed-form.psi", "closed-form.psi-comparison", "closed-form.covariance"),
    *("geometry.cancellation", "geometry.section-profile"),
]
UP, DOWN = 1 + 1e-10, 1 - 1e-10


def run(id, hurst=0.35):
    (claim,) = (entry for entry in catalogue() if entry.id == id)
    return run_check(claim, PaperLab(hurst, sampler=None))


def assert_caught(id, hurst=0.35):
    result = run(id, hurst)
    assert result.verdict == "fail"
    assert result.measurements, f"it crashed, and measured nothing: {result.message}"


@pytest.mark.parametrize(
    ("id", "hurst"),
    [
        *product(ROUGH_ONLY + ANY_HURST, [0.2501, 0.4999]),
        *product([*ROUGH_ONLY[:2], *ANY_HURST[:2]], [0.251, 0.499]),
    ],
)
def test_claims_hold_at_both_ends_of_the_papers_range(id, hurst):
    result = run(id, hurst)
    assert result.verdict == "pass", result.message


@pytest.mark.parametrize("hurst", [0.5, 0.99])
@pytest.mark.parametrize("id", ROUGH_ONLY + ANY_HURST)
def test_from_one_half_up_a_claim_holds_or_says_that_it_does_not_apply(id, hurst):
    result = run(id, hurst)
    assert result.verdict == ("pass" if id in ANY_HURST else "not-applicable"), result.message


@pytest.mark.parametrize(
    ("id", "name", "factor"),
    [
        ("closed-form.indicator-energy", "indicator_energy", UP),
        ("closed-form.c-h", "c_h", DOWN),
        ("closed-form.psi", "psi", DOWN),
        ("closed-form.psi-comparison", "psi", UP),
        ("closed-form.covariance", "increment_covariance", UP),
        ("closed-form.covariance", "increment_covariance", 0),
        ("kernel.constants", "a_h", UP),
        ("kernel.constants", "b_h", DOWN),
        ("kernel.constants", "j_h", UP),
        ("kernel.fourier-energy", "b_h", UP),
        ("kernel.space-increments", "point_covariance", UP),
        ("kernel.time-increments", "point_covariance", DOWN),
        ("kernel.near-zero", "c_h", UP),
        ("energy.localized", "indicator_energy", UP),
    ],
)
def test_a_closed_form_that_is_off_in_its_tenth_digit_fails(monkeypatch, id, name, factor):
    right = getattr(closed_forms, name)
    monkeypatch.setattr(closed_forms, name, lambda *arguments: factor * right(*arguments))
    assert_caught(id)


@pytest.mark.parametrize(
    ("id", "module", "name", "factors"),
    [
        ("closed-form.psi-comparison", closed_form, "comparison_constants", (DOWN, 1)),
        ("closed-form.psi-comparison", closed_form, "comparison_constants", (1, UP)),
        ("kernel.space-increments", kernel, "increment_bounds", (0.999, 1)),
        ("kernel.space-increments", kernel, "increment_bounds", (1, 1.001)),
        ("kernel.time-increments", kernel, "increment_bounds", (1.001, 1)),
        ("kernel.time-increments", kernel, "increment_bounds", (1, DOWN)),
        ("energy.localized", energy, "bound_terms", (DOWN, 1)),
        ("energy.localized", energy, "bound_terms", (1, DOWN)),
        ("energy.localized", energy, "bound_terms", (1, UP)),
        ("geometry.section-profile", geometry, "section", (1, Fraction(UP))),
    ],
)
def test_a_bound_that_is_too_tight_or_too_loose_fails(monkeypatch, id, module, name, factors):
    right = getattr(module, name)

    def wrong(*arguments):
        return tuple(f * value for f, value in zip(factors, right(*arguments), strict=True))

    monkeypatch.setattr(module, name, wrong)
    assert_caught(id)


def test_a_profile_without_its_plateau_fails(monkeypatch):
    monkeypatch.setattr(geometry, "section_length", lambda a, b, rho: 2 * min(rho, a + b - rho))
    assert_caught("geometry.section-profile")


@pytest.mark.parametrize("id", ["geometry.cancellation", "geometry.section-profile"])
def test_cones_of_a_wave_speed_off_in_its_tenth_digit_fail(monkeypatch, id):
    def cone(t, x, time, weight):
        reach = (t - time) * Fraction(UP)
        return [(x - reach, x + reach, weight)] if time < t else []

    monkeypatch.setattr(sections, "cone", cone)
    assert_caught(id)


def test_a_free_wave_of_the_wrong_speed_does_not_cancel(monkeypatch):
    right = Model.free_wave
    monkeypatch.setattr(Model, "free_wave", lambda self, t, x: right(self, t * (1 + 1e-9), x))
    assert_caught("geometry.cancellation")
