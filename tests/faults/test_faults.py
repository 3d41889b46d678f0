"""The quick form of the table of faults: each goes to one check that should catch it."""

from functools import partial

import pytest

import roughwave as rw
from roughwave.reports.baselines.baseline import compare
from roughwave.reports.baselines.baseline_file import baseline_of
from roughwave.solver.wave import correction
from tests.faults import power, right
from tests.faults.wrong import FAULTS

quick = partial(rw.verify, profile="quick", workers=1)

CAUGHT_BY = {
    "solver.contract": "fixed_seed fresh_entropy",
    "solver.independence": "few_streams common_part",
    "variance.other-hurst": (
        "half_missing wrong_power white_noise hurst_off hurst_fixed hurst_reflected plain_leapfrog"
    ),
    "variance.anisotropic-mesh": "scaled_by_cell scaled_by_h1",
    "variance.refinement": "amplitude_off time_correlated",
    "variance.cell-size": "covariance_cut noise_with_mean",
    "variance.gaussian": "coin_spectrum standardised",
    "covariance.far-lags": "periodic_tiles strips_reused",
    "array.spread": "random_strength",
    "linearization.coefficient": (
        "theta_squared nonlinear_amplitude_off weight_clipped weight_of_abs theta_inside "
        "stream_per_model"
    ),
    "linearization.bound": "weight_frozen weight_delayed chain_rule",
    "linearization.substeps": "weight_per_cell substeps_ignored",
    "solution.ito": "weight_after_step",
    "solution.variance": "zero_mode_dropped quiet_start",
    "solution.zero-data": "weight_floor",
    "solution.localization": "free_wave_added_last slight_damping slight_mass",
    "solution.free-wave": "wrong_speed v0_dropped x0_dropped t0_dropped mirrored rounded",
}
CASES = [(name, id) for id, names in CAUGHT_BY.items() for name in names.split()]
# These need half a minute or more each, and are left to `tox -e power`.
EXPENSIVE = {"heavy_tails", "periodic_base", "periodic_strips"}


def test_no_fault_is_forgotten():
    assert {name for name, _ in CASES} | EXPENSIVE == set(FAULTS)


def test_the_full_table_can_be_made():
    found = power.measure("fixed_seed", seed=0)
    assert (found["quick"], found["standard"]) == (["solver.contract"], ["solver.contract"])
    table = list(power.tables({"fixed_seed": found}))
    assert "| `solver.contract` | 1 | `fixed_seed` |" in table
    assert table[-1].strip() == "Failed, of 1: 1 in the quick run, 1 in the standard one."


def test_the_full_table_names_only_checks_and_faults_that_exist():
    named = {id for _, ids in power.BY_NAME.values() for id in ids} | set(power.CHEAP_FIRST)
    assert named <= {claim.id for claim in power.CLAIMS}
    assert set(power.BY_NAME) <= set(FAULTS)


@pytest.mark.parametrize(("name", "id"), CASES)
def test_a_fault_fails(name, id):
    (check,) = quick(solver=FAULTS[name], only=id, exact=True).checks
    assert (check.id, check.verdict) == (id, "fail")
    assert "crashed" not in check.message
    assert "raised" not in check.message


SHARP = ["solution.free-wave", "solution.localization", "solution.zero-data"]
SHARP += ["linearization.coefficient", "solution.ito"]


@pytest.mark.parametrize("name", right.EXACT)
def test_an_awkward_exact_solver_passes(name):
    quick(solver=right.EXACT[name], only=SHARP, exact=True).assert_passed()


@pytest.mark.parametrize("name", right.CONVERGENT)
def test_a_convergent_solver_passes_but_is_not_exact(name):
    solver = right.CONVERGENT[name]
    quick(solver=solver, only=SHARP).assert_passed()
    assert (
        quick(solver=solver, only=[SHARP[0], "variance.refinement"], exact=True).verdict == "fail"
    )


@pytest.mark.parametrize("hurst", [0.56, 0.75, 0.95])
def test_a_convergent_solver_is_not_failed_for_its_far_covariances_on_one_step(hurst):
    (check,) = quick(solver="paper", hurst=hurst, only="covariance.far-lags").checks
    assert (check.verdict, check.traceback) in (("pass", ""), ("not-applicable", ""))
    assert quick(solver="paper", hurst=hurst, only="covariance.exact").verdict == "pass"


def test_far_covariances_are_still_asked_of_an_exact_solver_above_one_half():
    assert (
        quick(solver="paper", hurst=0.75, only="covariance.far-lags", exact=True).verdict == "fail"
    )


def test_a_change_within_tolerance_still_raises_an_alert():
    standard = partial(rw.verify, hurst=0.35, only="linearization.rate")
    before, after = standard(solver="triangle"), standard(solver=right.stale_weight)
    after.assert_passed()
    assert any(change.status == "moved" for change in compare(baseline_of(before), after))


def test_a_solvers_own_spread_does_not_widen_the_bound_on_its_mean():
    def shifted_and_loud(model, mesh, rng):
        free = model.free_wave(*mesh.points())
        return free + 300 * (right.exact(model, mesh, rng) - free) + 0.2 * (model.theta > 1)

    assert quick(solver=shifted_and_loud, only="solution.mean", exact=True).verdict != "pass"


def test_a_remainder_that_falls_but_is_huge_is_no_pass():
    def noisy(model, mesh, rng):
        v = right.exact(model, mesh, rng)
        return v + (model.theta > 1) * 30 * mesh.h1**1.3 * rng.standard_normal(v.shape)

    (check,) = quick(solver=noisy, only="linearization.bound").checks
    assert (check.verdict, "far larger" in check.message) == ("inconclusive", True)


BEYOND = ["solution.second-moment", "linearization.constant"]


@pytest.mark.parametrize("solver", ["triangle", "paper", right.exact])
def test_a_solver_that_loses_variance_passes_with_its_shortfall_in_words(solver):
    record = quick(solver=solver, hurst=0.3, only=BEYOND, exact=True)
    record.assert_passed()
    assert all("too low" in check.answer for check in record.checks)


@pytest.mark.parametrize(
    ("id", "name"), [(BEYOND[0], "weight_frozen"), (BEYOND[1], "theta_squared")]
)
def test_a_wrong_solver_is_not_excused_as_slow(id, name):
    assert quick(solver=FAULTS[name], only=id).verdict == "fail"


@pytest.mark.parametrize("share", [0, 0.7, 1.3])
def test_the_corrected_scheme_fails_if_it_puts_back_the_wrong_variance(share, monkeypatch):
    def put_back(f, size, key, new):
        correction.put_back(f, size * share**0.5, key, new)

    monkeypatch.setattr("roughwave.solver.wave.front.put_back", put_back)
    assert [check.verdict for check in quick(hurst=0.3, only=BEYOND).checks] == ["fail", "fail"]
