"""`estimate` as its users call it."""

import math
import tracemalloc
from contextlib import suppress
from functools import cache

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.estimator.diagnosis import ADVICE
from roughwave.checks.estimator.paper_statistics import paper_statistics
from roughwave.checks.paper.experiments.bad_data import EstimateCall, spoiled, thin_cells
from roughwave.checks.paper.experiments.scenarios import Constant, bump
from roughwave.solver.errors import InputError

THETA, HURST, L1, L2 = 0.8, 0.35, 0.5, 0.25


def tilted(x):
    return 0.2 + 1.2 * x


@cache
def path():
    model = rw.Model(HURST, THETA, np.tanh, tilted)
    v = rw.solve(model, rw.Mesh(64, 64, L1, L2, 0.1), np.random.default_rng(0))
    v.flags.writeable = False
    return v


def names(v, F=np.tanh, hurst=None, l1=L1, l2=L2):
    return EstimateCall(v, l1, l2, F, hurst).diagnoses()


def within_four_errors(truth, interval):
    low, high = interval
    return abs((low + high) / 2 - truth) < 4 * (high - low) / (2 * 1.96)


def test_good_data_give_theta_and_hurst_without_a_warning():
    known, free = (
        rw.estimate(path(), L1, L2, hurst=HURST, F=np.tanh),
        rw.estimate(path(), l1=L1, l2=L2, F=np.tanh),
    )
    assert known.warnings == free.warnings == ()
    assert within_four_errors(math.log(THETA), np.log(known.theta_interval))
    assert within_four_errors(math.log(THETA), np.log(free.theta_interval))
    assert within_four_errors(HURST, free.hurst_interval)
    assert known.hurst_interval == (known.hurst, known.hurst) == (HURST, HURST)
    assert np.ptp(free.theta_interval) > 3 * np.ptp(known.theta_interval)


def test_the_papers_estimate_comes_alongside():
    for hurst in (HURST, None):
        found = rw.estimate(path(), L1, L2, hurst=hurst, F=np.tanh)
        papers = paper_statistics(path(), found.hurst, L1 / 64, L2 / 64, np.tanh)[2]
        assert found.paper_theta == pytest.approx(papers, rel=1e-12)


def test_the_diagnostics_show_a_good_fit():
    found = rw.estimate(path(), L1, L2, hurst=HURST, F=np.tanh)
    shown = found.diagnostics
    assert shown.residuals.shape == (64, 64)
    assert shown.residuals.std() == pytest.approx(1, abs=0.05)
    assert shown.scales.tolist() == [1, 2, 4, 8, 16, 32]
    assert shown.mean_squares[:3] == pytest.approx(shown.fitted[:3], rel=0.4)
    assert "residuals" not in repr(found)


def test_at_one_half_the_interval_for_a_constant_f_is_that_of_a_normal_sample():
    increments = np.random.default_rng(1).standard_normal((50, 80))
    v = np.pad(increments.cumsum(axis=0).cumsum(axis=1), (1, 0))
    found = rw.estimate(v, 50, 80, Constant(-4.0), 0.5)  # Ψ = h1 h2 / 4
    assert found.theta == pytest.approx(np.sqrt(np.mean(increments**2)) / 2, rel=1e-4)
    assert math.log(found.theta_interval[1] / found.theta) == pytest.approx(
        1.96 / math.sqrt(2 * 4000), rel=1e-3
    )


def test_the_same_numbers_give_the_same_answer_in_any_container():
    v = path()
    for same in (v.tolist(), np.asfortranarray(v), np.ma.masked_array(v), v.astype(">f8")):
        assert rw.estimate(same, L1, L2, F=np.tanh) == rw.estimate(v, L1, L2, F=np.tanh)


def test_unsigned_integers_do_not_wrap():
    counts = np.round(path() * 10_000 + 30_000)

    def f(u):
        return np.tanh(u / 10_000 - 3)

    found = rw.estimate(counts.astype(np.uint16), L1, L2, f)
    assert found == rw.estimate(counts, L1, L2, f)
    assert found.warnings == ()


@pytest.mark.parametrize("unit", [1e-300, 1e-8, 1e200, 1e307])
def test_theta_follows_the_units_of_v(unit):
    plain = rw.estimate(path(), L1, L2, F=np.tanh)
    scaled = rw.estimate(unit * path(), L1, L2, lambda u: np.tanh(u / unit))
    assert scaled.theta / unit == pytest.approx(plain.theta)
    assert scaled.paper_theta / unit == pytest.approx(plain.paper_theta)
    assert scaled.hurst == pytest.approx(plain.hurst)
    assert scaled.diagnostics.mean_squares == pytest.approx(plain.diagnostics.mean_squares)


@pytest.mark.parametrize("unit", [1e-200, 3.0, 1e200])
def test_theta_follows_the_units_of_length(unit):
    plain, scaled = (rw.estimate(path(), c * L1, c * L2, hurst=HURST, F=np.tanh) for c in (1, unit))
    assert scaled.theta * unit ** (HURST + 0.5) == pytest.approx(plain.theta)


def test_the_mirror_image_gives_nearly_the_same_answer():
    plain, mirrored = (
        rw.estimate(path(), L1, L2, F=np.tanh),
        rw.estimate(path().T, L2, L1, F=np.tanh),
    )
    assert abs(mirrored.theta - plain.theta) < 0.02 * np.ptp(plain.theta_interval)


def test_cells_of_an_irrational_ratio_need_no_lattice():
    plain, skewed = (rw.estimate(path(), L1, c * L2, F=np.tanh) for c in (1, math.sqrt(1.0001)))
    assert skewed.theta == pytest.approx(plain.theta, rel=1e-3)


def test_a_region_where_f_is_zero_is_left_out():
    model = rw.Model(HURST, THETA, np.tanh, lambda x: np.maximum(0, 1 - (20 * x - 8) ** 2))
    v = rw.solve(model, rw.Mesh(128, 128, 0.5, 0.5, 0.2), np.random.default_rng(0))
    found = rw.estimate(v, 0.5, 0.5, hurst=HURST, F=np.tanh)
    assert np.mean(v == 0) > 0.1
    assert found.warnings == ()
    assert within_four_errors(math.log(THETA), np.log(found.theta_interval))
    assert np.isfinite(found.diagnostics.residuals).all()


def test_memory_is_a_few_copies_of_the_grid():
    v = thin_cells(0.4, 1024, 256, np.random.default_rng(0))
    rw.estimate(v, 1, 1e-6, Constant(1.0))  # fills the table of correlations, which is O(n1 + n2)
    tracemalloc.start()
    rw.estimate(v, 1, 1e-6, Constant(1.0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * v.nbytes


@pytest.mark.parametrize("hurst", [None, HURST])
def test_each_kind_of_bad_data_gets_its_name(hurst):
    good = EstimateCall(path(), L1, L2, np.tanh, hurst)
    for name, bad in spoiled(good, HURST, np.random.default_rng(0)).items():
        assert name in ADVICE
        assert bad.diagnoses()[0] == name


@pytest.mark.parametrize("hurst", [None, HURST])
@pytest.mark.parametrize("cells", [8, 64])
def test_a_smooth_field_is_refused(cells, hurst):
    a = np.linspace(0, 1, cells + 1)
    for v in (1 + np.outer(a, a), np.sin(3 * np.outer(a, a)), np.sin(a)[:, None] + np.cos(3 * a)):
        with pytest.raises(InputError, match=r"^smooth-data: "):
            rw.estimate(v, 1, 1, hurst=hurst, F=np.tanh)


def test_rounded_values_are_measurement_noise():
    assert names(path().round(2)) == ["measurement-noise"]


def test_a_mistyped_value_is_an_outlier():
    v = path().copy()
    v[20, 30] += 0.04
    assert names(v, hurst=HURST)[0] == "outliers"


def test_swapped_sides_do_not_fit():
    assert names(path(), l1=L2, l2=4 * L1) != []


def test_a_mesh_too_coarse_for_f_is_named():
    def f(u):
        return np.sin(60 * u)

    mesh = rw.Mesh(32, 32, 1, 1, 0.4, substeps=1)
    v = rw.solve(rw.Model(HURST, 1, f, bump), mesh, np.random.default_rng(0))
    assert "coarse-mesh" in names(v, f, l1=1, l2=1)


def test_an_estimate_just_outside_the_range_is_not_clipped():
    rng = np.random.default_rng(0)
    found = [rw.estimate(thin_cells(0.25, 32, 32, rng), 1, 1e-6, Constant(1.0)) for _ in range(20)]
    below = [each for each in found if each.hurst < 0.25]
    assert 3 <= len(below) <= 17
    assert not any(each.warnings for each in below if each.hurst_interval[1] > 0.25)


def test_an_estimate_that_barely_allows_a_value_inside_the_range_is_warned_of():
    rng = np.random.default_rng(0)
    named = [names(thin_cells(0.17, 32, 32, rng), Constant(1.0), l1=1, l2=1e-6) for _ in range(40)]
    assert {"hurst-at-limit", "hurst-out-of-range"} <= {name for each in named for name in each}


@pytest.mark.parametrize("scheme", ["corrected", "triangle"])
@pytest.mark.parametrize("hurst", [0.27, 0.3])
def test_the_interval_covers_whether_or_not_the_scheme_loses_variance(hurst, scheme):
    model = rw.Model(hurst, 2.0, np.tanh, bump)
    paths = rw.simulate(model, rw.Mesh(32, 32, 0.5, 0.5, 0.2), 400, seed=0, scheme=scheme)
    covered = 0
    for v in paths:
        with suppress(InputError):  # a refusal is a miss
            low, high = rw.estimate(v, 0.5, 0.5, np.tanh, hurst).theta_interval
            covered += low <= 2 <= high
    assert covered / 400 >= 0.95 - 3 * (0.95 * 0.05 / 400) ** 0.5


def test_an_allowance_that_rivals_the_signal_is_named():
    model = rw.Model(0.251, 2.0, np.positive, Constant(0.7))
    v = rw.solve(model, rw.Mesh(32, 32, 0.5, 0.5, 0.2, substeps=2), np.random.default_rng(0))
    assert "near-quarter" in [w.name for w in rw.estimate(v, 0.5, 0.5, np.positive, 0.251).warnings]


@pytest.mark.parametrize(
    ("v", "F"),
    [
        (np.zeros((9, 9)), np.tanh),
        (np.full((9, 9), np.pi), np.sin),
        (None, lambda u: 0),
        (None, lambda u: 1.0 * (u == path().max())),
    ],
)
def test_theta_is_not_identifiable_where_f_vanishes(v, F):
    with pytest.raises(InputError, match="not identifiable"):
        rw.estimate(path() if v is None else v, L1, L2, F)


@pytest.mark.parametrize("gap", [np.nan, np.inf, np.ma.masked])
def test_a_gap_is_refused_with_its_place(gap):
    v = np.ma.masked_array(path(), copy=True)
    v[13, 2] = gap
    with pytest.raises(InputError, match=r"^missing-value: row 14, column 3 \(v\[13, 2\]\)"):
        rw.estimate(v, L1, L2, F=np.tanh)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"v": np.ones(99)}, r"^not-a-grid: .*\(99,\)"),
        ({"v": np.ones((2, 9, 9))}, r"^not-a-grid: .*one path"),
        ({"v": [[1, 2], [3]]}, r"^not-a-grid"),
        ({"v": np.ones((9, 9), complex)}, r"^not-a-grid: .*complex"),
        ({"v": np.full((9, 9), "1")}, r"^not-a-grid: .*text"),
        ({"v": np.ones((8, 9))}, r"^small-grid"),
        ({"v": np.ones((4, 99))}, r"^small-grid"),
        ({"l1": 0}, r"^l1=0"),
        ({"l2": math.nan}, r"^l2=nan"),
        ({"hurst": 0.2}, r"outside \(0.25, 1\)"),
        ({"F": "tanh"}, r"not callable"),
        ({"F": math.tanh}, r"vectorised"),
        ({"F": np.log}, r"^wrong-F: .*nan, at row"),
        ({"F": lambda u: 1e-300 * np.tanh(u), "l1": 2e-99, "l2": 1e-99}, r"^out-of-scale"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        rw.estimate(**{"v": path(), "l1": L1, "l2": L2, "F": np.tanh} | change)


def test_errors_in_every_value_are_not_taken_for_one_outlier_where_f_crosses_zero():
    rng = np.random.default_rng(0)
    model, mesh = rw.Model(0.75, THETA, np.tanh, tilted), rw.Mesh(64, 64, 0.5, 0.5, 0.1)
    for v in rw.simulate(model, mesh, 40, seed=0, workers=1):
        bad = spoiled(EstimateCall(v, 0.5, 0.5, np.tanh, None), 0.75, rng)["measurement-noise"]
        assert bad.diagnoses() == ["measurement-noise"]


def test_f_is_required():
    with pytest.raises(rw.InputError, match="Give F"):
        rw.estimate(path(), L1, L2, hurst=HURST)


@pytest.mark.parametrize("hurst", [0.252, 0.255, 0.257])
def test_near_a_quarter_few_fields_miss_in_silence_with_hurst_estimated(hurst):
    """Half of them once did. More than 10 of 80 has a chance of 1 in 500 at the nominal rate."""
    model = rw.Model(hurst, 1.0, np.positive, Constant(1.0))
    paths = rw.simulate(model, rw.Mesh(64, 64, 0.5, 0.5, 0.4, substeps=1), 80, seed=0)
    found = [rw.estimate(v, 0.5, 0.5, np.positive) for v in paths]
    silent = [each.theta_interval for each in found if not each.warnings]
    assert len(silent) > 40
    assert sum(not low <= 1 <= high for low, high in silent) <= 10
