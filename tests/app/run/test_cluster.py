"""On a real Dask cluster of two processes, started here on loopback."""

import os
import shutil
import socket
from pathlib import Path

import pytest

import roughwave as rw
from roughwave.cli import main
from roughwave.run.backends.cluster import Cluster
from roughwave.run.running import Listener
from tests.faults.examples import FOLDER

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


def local_cluster(workers):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **loopback
    )


@pytest.fixture(scope="module")
def address():
    with local_cluster(2) as cluster:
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


def test_a_worker_without_the_users_files_gets_a_copy(address, folder, monkeypatch):
    """The files go once the run has read them, as if they had been on another machine."""
    package = folder / "far" / "away"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("from roughwave import solve as inner\n")
    source = "import functools\nfrom . import inner\nkept = functools.cache(lambda: inner)\n"
    (package / "main.py").write_text(source + "def solve(*given): return kept()(*given)\n")
    real = Cluster.run

    def run(*given):
        shutil.rmtree(package, ignore_errors=True)
        return real(*given)

    monkeypatch.setattr(Cluster, "run", run)
    numbers(only=ONLY[1], solver=f"{package / 'main.py'}:solve", scheduler=address)


def test_workers_with_other_code_are_refused(address, monkeypatch):
    monkeypatch.setattr("roughwave.run.backends.executor.code_digest", lambda: "edited")
    with pytest.raises(rw.InputError, match="A worker differs"):
        numbers(only=ONLY[1], scheduler=address)


def test_a_worker_that_joins_late_is_used(monkeypatch):
    with local_cluster(1) as cluster, distributed.Client(cluster, set_as_default=False) as client:

        def join(*_):
            if len(cluster.workers) == 1:
                cluster.scale(2)
                client.wait_for_workers(2)

        monkeypatch.setattr(Listener, "drew", join)
        numbers(only="variance.mixed-increment", scheduler=cluster.scheduler_address)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(done.values()) > 2


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("roughwave.run.backends.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:  # bound by this test, so that nobody listens there
        closed.bind(("127.0.0.1", 0))
        nowhere = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert main(["verify", "--scheduler", nowhere, "--out", str(tmp_path)]) == 2
    assert f"Cannot reach a Dask scheduler at {nowhere}" in capsys.readouterr().err
    assert not Path(tmp_path, "results.json").exists()


@pytest.mark.parametrize(
    "options",
    [
        {"only": "convergence.ito"},
        {
            "only": "convergence.limit",
            "model": rw.Model(0.35, 0.5, lambda u: 1 + u / 2, lambda x: x * (1 - x)),
            "boundary": "periodic",
            "time": 0.25,
        },
        {
            "solver": f"{FOLDER / 'allen_cahn.py'}:solve",
            "only": "convergence.additive",
            "model": rw.Heat(rw.QWiener("k**-0.2"), 0.5, 1, "sin(pi*x)", "u - u**3", 0.1),
            "boundary": "dirichlet",
        },
    ],
    ids=["default", "declared", "heat"],
)
def test_a_study_is_bit_identical_too(address, options, small_studies):
    """Small grids do: the test is about the cluster, and both runs have the same grids."""
    options = {"solver": f"{FOLDER / 'leapfrog.py'}:solve", "profile": "quick"} | options
    here, there = (rw.converge(**options, scheduler=each) for each in (None, address))
    assert here.passed
    assert here.checks[0].measurements == there.checks[0].measurements
