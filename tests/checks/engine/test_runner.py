from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import toeplitz

import roughwave as rw
from roughwave.checks.engine.catalogue import catalogue
from roughwave.checks.engine.catalogue import claim as register
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import ROUNDS, agrees
from roughwave.checks.engine.plans import run_plan
from roughwave.checks.engine.runner import run_check
from roughwave.checks.engine.sampler import Sampler
from roughwave.checks.paper.experiments import coupled_lattices
from roughwave.checks.paper.experiments.additive_field import _adapted_weights
from roughwave.checks.paper.experiments.lattice import Experiment, whole_path
from roughwave.checks.paper.experiments.scenarios import additive, general, square
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.paper.planning import make_plan
from roughwave.checks.paper.solvers import BuiltIn
from roughwave.reports.baselines.baseline import compare
from roughwave.reports.baselines.baseline_file import baseline_of
from roughwave.run.backends.here import Here
from roughwave.solver.noise.embedding import triangle_covariance

CLAIMS = {claim.id: claim for claim in catalogue()}


@pytest.fixture
def lab():
    return PaperLab(0.35, Sampler(Here(2), seed=0))


def apex(models, mesh, v):
    return {"apex": v[:, -1, -1]}


def mean_within(tolerance, expected=0.0):
    def check(lab):
        sample = lab.sample(Experiment("x", [additive(0.35)], square(2, 0.5, 1), apex, 64))
        return Finding([agrees("mean", sample["apex"], expected, tol=tolerance)])

    return replace(CLAIMS["solution.mean"], check=check)


def test_an_unsettled_check_draws_more_and_only_then_gives_up(lab):
    easy, hard, hopeless = (run_check(mean_within(t), lab) for t in (1.0, 0.2, 0.001))
    on_the_edge = run_check(mean_within(1.0, expected=1.0), lab)
    assert (on_the_edge.verdict, on_the_edge.looks) == ("inconclusive", ROUNDS)
    assert (easy.verdict, easy.looks) == ("pass", 1)
    assert hard.verdict == "pass"
    assert hard.measurements[0].replicates == 64 << (hard.looks - 1) > 64
    assert (hopeless.verdict, hopeless.looks) == ("inconclusive", 1)


def test_a_round_is_the_same_whatever_other_checks_have_drawn(lab):
    alone = run_check(mean_within(1.0), lab)
    run_check(mean_within(1.0, expected=1.0), lab)
    assert run_check(mean_within(1.0), lab).measurements == alone.measurements


def test_a_crash_of_ours_is_no_verdict_and_the_rest_still_run(lab, monkeypatch):
    monkeypatch.setattr("roughwave.checks.paper.claims.solution._d_alembert", lambda *_: 1 / 0)
    plan = make_plan("quick", only=["solution.free-wave", "solution.zero-data"])
    crashed, after = run_plan(plan, lab.sampler)
    assert (crashed.verdict, after.verdict) == ("inconclusive", "pass")
    assert "ZeroDivisionError" in crashed.message
    assert "in free_wave" in crashed.traceback


def test_the_work_of_a_check_is_bounded_and_more_tightly_near_one(lab, monkeypatch):
    monkeypatch.setattr("roughwave.checks.engine.lab._MOST_VALUES", (25 * 64 * 8, 0))
    looks = [run_check(mean_within(1.0, 1.0), replace(lab, hurst=h)).looks for h in (0.35, 0.95)]
    assert looks == [4, 2]


def test_a_verdict_does_not_depend_on_a_failure_beside_it(lab, monkeypatch):
    wrong, close = mean_within(0.1, expected=9.0), replace(mean_within(0.13), id="solution.close")
    monkeypatch.setattr("roughwave.checks.engine.plans.catalogue", lambda _: [wrong, close])
    first, second = run_plan(make_plan("quick"), lab.sampler)
    assert (first.verdict, second.verdict) == ("fail", "pass")
    assert second.looks > 2


@pytest.mark.parametrize(
    "change",
    [
        {"mesh": square(2, 0.5, 2)},
        {"models": [general(0.35)]},
        {"statistic": whole_path},
        {"replicates": 32},
        {"stand_in": BuiltIn("paper")},
    ],
    ids=lambda change: next(iter(change)),
)
def test_two_experiments_may_not_share_a_name(lab, change):
    experiment = Experiment("x", [additive(0.35)], square(2, 0.5, 1), apex, 64)
    assert lab.sample(experiment) is lab.sample(replace(experiment, models=[additive(0.35)]))
    with pytest.raises(ValueError, match="both named 'x'"):
        lab.sample(replace(experiment, **change))


def test_a_fingerprint_does_not_depend_on_how_far_a_solver_is_refined(monkeypatch):
    def run(factor):
        monkeypatch.setattr(
            "roughwave.checks.paper.experiments.additive_field.refinement", lambda _: factor
        )
        return rw.verify(profile="quick", solver="paper", only="estimator.consistency")

    plain, finer = run(1), run(2)
    assert plain.checks[0].experiment == finer.checks[0].experiment != finer.checks[0].as_drawn
    pinned_as_drawn = replace(finer.checks[0], experiment=finer.checks[0].as_drawn)
    changes = compare(baseline_of(replace(finer, checks=(pinned_as_drawn,))), finer)
    assert {change.status for change in changes} == {"unchanged"}


def test_the_shares_of_the_largest_runs_stay_within_half_the_budget():
    for plan in (make_plan("deep"), make_plan("quick", np.linspace(0.26, 0.49, 50))):
        assert plan.share * len(plan.jobs) <= 5e-4 * (1 + 1e-12)


def test_an_id_cannot_be_claimed_twice():
    with pytest.raises(ValueError, match=r"'solver\.contract' is taken by .*claims\.solver"):
        register("solver.contract", source="", formula="")(lambda lab: None)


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
    weights = coupled_lattices.doubled(basis[:, :lower], basis[:, lower:], hurst)
    fine = np.zeros_like(basis)
    fine[:lower, :lower] = toeplitz(triangle_covariance(hurst, lower))
    fine[lower:, lower:] = toeplitz(triangle_covariance(hurst, upper))
    coarse = toeplitz(triangle_covariance(hurst, 11))
    assert weights.T @ fine @ weights == pytest.approx(coarse, abs=1e-12)


def test_the_strong_order_fails_if_the_lattices_do_not_share_their_noise(lab, monkeypatch):
    right = coupled_lattices.doubled
    monkeypatch.setattr(coupled_lattices, "doubled", lambda *given: right(*given)[:, ::-1])
    assert run_check(CLAIMS["beyond.strong-order"], lab).verdict == "fail"


@pytest.mark.parametrize(("a", "b"), [(8, 8), (1, 64), (32, 2)])
def test_the_arrays_weights_are_known_at_their_blocks_start(a, b):
    i, j = np.ogrid[: 128 // a + 1, : 128 // b + 1]
    time = (i * a + j * b).astype(float)
    weights = _adapted_weights(time[None] * 1e-4, a, b)[0]
    read_at = np.arctanh(2 * (weights - 1)) / 5e-4
    assert (read_at <= time[:-1, :-1] // (a + b) * (a + b) + 1e-6).all()
    assert np.ptp(read_at) > 0
