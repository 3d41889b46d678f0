"""`solve` and `simulate`: streams, workers, bad input and size limits."""

import numba
import numpy as np
import pytest

import roughwave as rw
from roughwave.solver.errors import InputError
from roughwave.solver.jit import jit
from roughwave.solver.wave.job import batch_size

MODEL = rw.Model(hurst=0.35, theta=1.3, u0=np.cos)
MESH = rw.Mesh(n1=4, n2=6, l1=0.4, l2=0.3, t0=1.2)
SCHEMES = ["triangle", "paper"]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_paths_are_bit_identical_for_any_number_of_workers(scheme):
    count = 2 * batch_size(MESH) + 3
    one, *others = (
        rw.simulate(MODEL, MESH, count, seed=7, scheme=scheme, workers=workers)
        for workers in (1, 2, 5, None)
    )
    assert one.shape == (count, 5, 7)
    assert np.unique(one[:, -1, -1]).size == count
    for other in others:
        np.testing.assert_array_equal(one, other)


def test_other_seeds_and_no_seed_share_no_path():
    runs = [rw.simulate(MODEL, MESH, 3, seed=seed)[:, -1, -1] for seed in (0, 1, None, None)]
    assert np.unique(runs).size == 12


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_solve_draws_from_its_generator_and_advances_it(bits):
    rng = np.random.Generator(bits(3))
    first, second = rw.solve(MODEL, MESH, rng), rw.solve(MODEL, MESH, rng)
    np.testing.assert_array_equal(first, rw.solve(MODEL, MESH, np.random.Generator(bits(3))))
    assert (first != second).all()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_zero_data_stay_zero(scheme):
    assert not rw.simulate(rw.Model(0.35), MESH, 2, seed=1, scheme=scheme).any()


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("F", [np.log, lambda u: np.exp(50 * u * u)], ids=["NaN", "overflow"])
def test_a_path_that_is_not_finite_is_reported(scheme, F):
    model = rw.Model(0.35, F=F, u0=np.cos)
    with pytest.raises(InputError, match="A path became NaN or infinite by t="):
        rw.simulate(model, MESH, 3, seed=1, scheme=scheme, workers=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"replicates": 0}, "replicates=0 must be at least 1"),
        ({"replicates": 2.5}, "replicates=2.5 is not a whole number"),
        ({"seed": -1}, "seed=-1 must be at least 0"),
        ({"seed": "1"}, "seed='1' is not a whole number"),
        ({"workers": 0}, "workers=0 must be at least 1"),
        ({"scheme": "euler"}, "scheme='euler' is unknown. Use 'corrected', 'triangle' or"),
        ({"scheme": ["paper"]}, "is unknown"),
        ({"model": MESH, "mesh": MODEL}, "or Model, and then a roughwave.Mesh"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        rw.simulate(**{"model": MODEL, "mesh": MESH} | change)


@pytest.mark.parametrize("rng", [1, None, np.random.RandomState(1)])
def test_solve_needs_a_generator(rng):
    with pytest.raises(InputError, match=r"Use np.random.default_rng\(seed\)"):
        rw.solve(MODEL, MESH, rng)


@pytest.mark.parametrize(
    ("mesh", "replicates", "message"),
    [
        (rw.Mesh(1, 1, 1e-6, 1e-6, t0=1), 1, "time steps, and the limit is 100,000"),
        (rw.Mesh(1023, 1023, 1, 1, t0=0), 257, "output values, and the limit is 268,435,456"),
        (rw.Mesh(1, 1, 1, 1, t0=0, substeps=50_000), 101, "noise values, and the limit is 1,000,"),
    ],
)
def test_a_job_past_a_limit_is_refused_before_any_work(mesh, replicates, message):
    untouched = rw.Model(0.35, u0=lambda x: pytest.fail("the work began"))
    with pytest.raises(InputError, match=message):
        rw.simulate(untouched, mesh, replicates)


def test_solve_has_the_same_limits():
    with pytest.raises(InputError, match="100,002 time steps"):
        rw.solve(MODEL, rw.Mesh(1, 1, 1, 1, t0=0, substeps=50_001), np.random.default_rng(0))


def test_a_kernel_with_nowhere_to_be_cached_still_compiles():
    kernel = eval("lambda x: x + 1")  # no source file, so numba finds no cache directory
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(kernel)
    assert jit(kernel)(2) == 3
