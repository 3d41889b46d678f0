"""Solvers that take many paths in one call."""

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.study.laboratory import batches
from roughwave.cli import main
from tests.faults.examples import example
from tests.faults.more_terms import PROBLEMS

BURGERS = PROBLEMS["Burgers"] | {"profile": "quick", "workers": 1}
one_path = example("burgers")
many_paths = example("burgers", "many_paths")


def contract(solver, **options):
    (check,) = rw.converge(solver, only="convergence.contract", **BURGERS | options).checks
    return check


def white(grid, rng, paths):
    return np.sqrt(grid.dt * grid.dx) * rng.standard_normal((paths, grid.nt, grid.nx))


def without_an_axis(grid, dW):
    u = np.tile(np.sin(2 * np.pi * grid.x), (len(dW), 1))
    for row in dW.swapaxes(0, 1):
        u = u + 0.1 * grid.dt * (np.roll(u, 1) - 2 * u + np.roll(u, -1)) / grid.dx**2
        u += 0.5 * row / grid.dx
    return u


def test_a_batch_gives_the_numbers_of_single_paths_in_few_calls(monkeypatch):
    monkeypatch.setattr(batches, "_MOST_VALUES", 1 << 20)
    sizes = []

    def counted(grid, dW):
        sizes.append(dW.shape)
        return many_paths(grid, dW)

    options = BURGERS | {"only": "convergence.additive"}
    (single,) = rw.converge(one_path, **options).checks
    (batched,) = rw.converge(counted, batch=True, **options).checks
    assert (batched.verdict, batched.estimate) == ("pass", pytest.approx(single.estimate))
    assert max(paths for paths, _, _ in sizes) >= 8
    assert max(map(np.prod, sizes)) <= 1 << 20


def test_a_batch_that_draws_its_noise_without_the_flag_is_told_so():
    def solve(grid, dW):
        return many_paths(grid, white(grid, np.random.default_rng(), len(dW)))

    assert "add --own-noise" in contract(solve, batch=True).message


def test_a_batch_of_last_rows_on_its_own_noise_is_read_row_by_row():
    def solve(grid, rng, paths):
        return many_paths(grid, white(grid, rng, paths))[:, -1]

    options = BURGERS | {"only": "convergence.boundary"}
    rw.converge(solve, batch=True, own_noise=True, **options).assert_passed()


def test_a_batch_on_its_own_noise_passes():
    solver = example("burgers", "many_paths_with_white_noise")
    rw.converge(solver, batch=True, own_noise=True, **BURGERS).assert_passed()


def test_a_batch_of_waves_may_return_its_velocity():
    def solve(model, grid, dW):
        u, v = np.zeros((2, len(dW), grid.nx))
        for row in dW.swapaxes(0, 1):
            v[:, 1:-1] += grid.dt * np.diff(u, 2) / grid.dx**2 + row[:, 1:-1] / grid.dx
            u += grid.dt * v
        return u, v

    options = {"boundary": "dirichlet", "profile": "quick", "workers": 1, "batch": True}
    rw.converge(solve, model=rw.Wave(), only="convergence.velocity", **options).assert_passed()


@pytest.mark.parametrize(
    ("solver", "said"),
    [
        (lambda grid, dW: many_paths(grid, dW[[0] * len(dW)]), "share their noise"),
        (without_an_axis, "leak into each other"),
        (lambda grid, dW: many_paths(grid, dW - dW.mean(axis=0) / 10), "leak into each other"),
        (lambda grid, dW: many_paths(grid, dW)[0], "--batch asks for (paths, nt + 1, nx)"),
    ],
    ids=["one dW", "roll", "mean", "one path"],
)
def test_mixed_paths_fail_with_that_cause(solver, said):
    check = contract(solver, batch=True)
    assert (check.verdict, said in check.message) == ("fail", True), check.message


@pytest.mark.parametrize(
    ("solver", "said"),
    [
        (lambda grid, rng, paths: many_paths(grid, white(grid, rng, 1)[[0] * paths]), "share"),
        (lambda grid, rng, paths: without_an_axis(grid, white(grid, rng, paths)), "leak"),
    ],
    ids=["one noise", "roll"],
)
def test_mixed_paths_fail_on_their_own_noise_too(solver, said):
    check = contract(solver, batch=True, own_noise=True)
    assert (check.verdict, said in check.message) == ("fail", True), check.message


def test_a_solver_of_batches_is_told_of_the_flag():
    assert "add --batch" in contract(many_paths).message
    with pytest.raises(rw.InputError, match="Add --batch and --own-noise"):
        contract(example("burgers", "many_paths_with_white_noise"), own_noise=True)
    with pytest.raises(rw.InputError, match=r"must be a function \(grid, rng, paths\)"):
        contract(many_paths, batch=True, own_noise=True)


def test_a_program_takes_no_batch(capsys):
    assert main(["converge", "--command", "true", "--batch"]) == 2
    assert "--batch is for a --solver" in capsys.readouterr().err
