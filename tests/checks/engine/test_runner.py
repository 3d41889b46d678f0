from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import toeplitz

from roughwave.checks.designs import refining
from roughwave.checks.designs.additive_field import _adapted_weights
from roughwave.checks.designs.scenarios import additive, square
from roughwave.checks.engine.catalogue import Finding, catalogue
from roughwave.checks.engine.experiments import Experiment
from roughwave.checks.engine.inference import LOOKS, agrees
from roughwave.checks.engine.lab import Lab, Sampler
from roughwave.checks.engine.plans import make_plan, run_plan
from roughwave.checks.engine.runner import run_check
from roughwave.solver.noise import triangle_covariance

CLAIMS = {claim.id: claim for claim in catalogue()}


@pytest.fixture
def lab():
    with ThreadPoolExecutor(2) as pool:
        yield Lab(0.35, Sampler(pool, 2, seed=0))


def apex(models, mesh, v):
    return {"apex": v[:, -1, -1]}


def mean_within(tolerance, expected=0.0):
    def check(lab):
        sample = lab.sample(Experiment("x", [additive(0.35)], square(2, 0.5, 1), apex, 64))
        return Finding([agrees("mean", sample["apex"], expected, tol=tolerance)])

    return replace(CLAIMS["solution.mean"], check=check)


def test_an_unsettled_check_draws_more_and_only_then_gives_up(lab):
    easy, hard, hopeless = (run_check(mean_within(t), lab) for t in (1.0, 0.2, 0.001))
    assert (easy.verdict, easy.looks) == ("pass", 1)
    assert hard.verdict == "pass"
    assert hard.measurements[0].replicates == 64 << (hard.looks - 1) > 64
    assert (hopeless.verdict, hopeless.looks) == ("inconclusive", LOOKS)


def test_a_look_is_the_same_whatever_other_checks_have_drawn(lab):
    alone = run_check(mean_within(1.0), lab)
    run_check(mean_within(0.001), lab)
    assert run_check(mean_within(1.0), lab).measurements == alone.measurements


def test_a_crash_is_a_failure_and_the_rest_still_run(lab, monkeypatch):
    monkeypatch.setattr("roughwave.checks.claims.solution._d_alembert", lambda *_: 1 / 0)
    plan = make_plan("quick", only=["solution.free-wave", "solution.zero-data"])
    crashed, after = run_plan(plan, lab.sampler, {}, None)
    assert (crashed.verdict, after.verdict) == ("fail", "pass")
    assert "ZeroDivisionError" in crashed.message


def test_the_shares_of_the_largest_runs_stay_within_half_the_budget():
    for plan in (make_plan("deep"), make_plan("quick", np.linspace(0.26, 0.49, 50))):
        assert plan.share * len(plan.jobs) <= 5e-4 * (1 + 1e-12)


def test_profiles_hold_their_hursts():
    def hursts(plan, id):
        return [hurst for claim, hurst in plan.jobs if claim.id == id]

    assert hursts(make_plan("quick"), "linearization.rate") == [0.35]
    assert hursts(make_plan(), "linearization.rate") == [0.30, 0.35, 0.45, 0.5, 0.75]
    assert hursts(make_plan("deep"), "holder.time") == [0.26, 0.30, 0.35, 0.45, 0.49]
    assert hursts(make_plan("standard", [0.4]), "linearization.rate") == [0.4]


def test_a_claim_outside_its_range_is_not_passed(lab):
    result = run_check(CLAIMS["covariance.row-bound"], replace(lab, hurst=0.7))
    assert (result.verdict, result.in_paper, result.estimate) == ("not-applicable", False, None)


@pytest.mark.parametrize("hurst", [0.26, 0.35, 0.8])
def test_coarsened_noise_has_the_coarse_lattices_exact_law(hurst):
    lower, upper = 23, 21
    basis = np.eye(lower + upper)
    weights = refining.coarsened(basis[:, :lower], basis[:, lower:])
    fine = np.zeros_like(basis)
    fine[:lower, :lower] = toeplitz(triangle_covariance(hurst, lower))
    fine[lower:, lower:] = toeplitz(triangle_covariance(hurst, upper))
    coarse = 2 ** (2 * hurst + 1) * toeplitz(triangle_covariance(hurst, 11))
    assert weights.T @ fine @ weights == pytest.approx(coarse, abs=1e-12)


def test_the_strong_order_fails_if_the_lattices_do_not_share_their_noise(lab, monkeypatch):
    right = refining.coarsened
    monkeypatch.setattr(refining, "coarsened", lambda lower, upper: right(lower, upper)[:, ::-1])
    assert run_check(CLAIMS["beyond.strong-order"], lab).verdict == "fail"


@pytest.mark.parametrize(("a", "b"), [(8, 8), (1, 64), (32, 2)])
def test_the_arrays_weights_are_known_at_their_blocks_start(a, b):
    i, j = np.ogrid[: 128 // a + 1, : 128 // b + 1]
    time = (i * a + j * b).astype(float)
    weights = _adapted_weights(time[None] * 1e-4, a, b)[0]
    read_at = np.arctanh(2 * (weights - 1)) / 5e-4
    assert (read_at <= time[:-1, :-1] // (a + b) * (a + b) + 1e-6).all()
    assert np.ptp(read_at) > 0
