"""On a real Dask cluster of two processes, started here on loopback."""

import os
import socket
from pathlib import Path

import pytest

import roughwave as rw
from roughwave.cli import main

distributed = pytest.importorskip("distributed")

OPTIONS = {"profile": "quick", "exact": True, "seed": 5}
ONLY = ["solver.independence", "variance.other-hurst"]

# The workers cannot import these files. The first of them to find `kill-me` dies in mid-batch.
SOLVER = """
import os
import roughwave as rw
from my_settings import MARK, PARENT

def solve(model, mesh, rng):
    if os.getpid() != PARENT and model.hurst != 0.35:
        try:
            os.remove(MARK)
        except FileNotFoundError:
            pass
        else:
            os._exit(9)
    return rw.solve(model, mesh, rng)

def partial(model, mesh, rng):
    assert model.hurst == 0.35, "only my H"
    return rw.solve(model, mesh, rng)
"""


@pytest.fixture(scope="module")
def address():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **loopback
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(scope="module")
def folder(address, tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    (folder / "solver.py").write_text(SOLVER)
    settings = f"MARK = {str(folder / 'kill-me')!r}\nPARENT = {os.getpid()}\n"
    (folder / "my_settings.py").write_text(settings)
    return folder


def numbers(**options):
    record = rw.verify(**OPTIONS, **options)
    record.assert_passed()
    return [check.measurements for check in record.checks]


def test_the_built_in_solver_is_bit_identical_to_threads(address):
    only = [*ONLY, "linearization.bound"]
    assert numbers(only=only, scheduler=address) == numbers(only=only)


def test_a_users_solver_is_bit_identical_though_a_worker_dies(address, folder):
    solver = f"{folder / 'solver.py'}:solve"
    (folder / "kill-me").touch()
    remote = numbers(only=ONLY, solver=solver, scheduler=address)
    assert not (folder / "kill-me").exists()
    assert remote == numbers(only=ONLY, solver=solver)


def test_a_solvers_error_on_a_worker_is_its_own_diagnosis(address, folder):
    solver = f"{folder / 'solver.py'}:partial"
    (check,) = rw.verify(**OPTIONS, only=ONLY[1], solver=solver, scheduler=address).checks
    assert check.verdict == "fail"
    assert "only my H" in check.message


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("roughwave.run.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:  # bound by this test, so that nobody listens there
        closed.bind(("127.0.0.1", 0))
        nowhere = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert main(["verify", "--scheduler", nowhere, "--out", str(tmp_path)]) == 2
    assert f"Cannot reach a Dask scheduler at {nowhere}" in capsys.readouterr().err
    assert not Path(tmp_path, "results.json").exists()
