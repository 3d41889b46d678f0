"""A user's code cannot pass by breaking the machinery, and is not failed for ordinary habits."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import psutil
import pytest

import roughwave as rw
from roughwave.cli import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses signals and the C library")

CHEAP = {"profile": "quick", "only": "solution.free-wave"}
VERIFY = ["verify", "--profile", "quick", "--only", "solution.free-wave"]
COMMAND = [sys.executable, "-m", "roughwave"]
IMPORTS = "import ctypes, functools, os, signal, subprocess, sys, time\nimport roughwave as rw\n"
STOP = "ctypes.CDLL(None).exit(0)"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solver(habit="pass", top="", file="mine.py"):
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    body = f"def solve(model, mesh, rng):\n    {habit}\n    return rw.solve(model, mesh, rng)\n"
    Path(file).write_text(f"{IMPORTS}{top}\n{body}")
    return f"{file}:solve"


def verify(reference, *flags):
    return main([*VERIFY, "--workers", "1", "--solver", reference, *flags])


def results(folder="roughwave-report"):
    return json.loads(Path(folder, "results.json").read_text("utf-8"))


@pytest.mark.parametrize(
    ("habit", "said"),
    [
        (f"print('STOP no room'); {STOP}", "exit status 0, as Fortran's STOP"),
        ("os._exit(3)", "exit status 3"),
        ("ctypes.string_at(0)", "was killed (Segmentation fault) for hurst=0.35 and Mesh("),
        ("time.sleep(600)", "passed its time limit of 1 s"),
    ],
    ids=["exit", "_exit", "crash", "hang"],
)
def test_the_end_of_its_process_is_a_diagnosis(habit, said, capsys):
    assert main(["verify", "--profile", "quick", "--only", "solver.contract"]) == 0
    assert verify(solver(habit), "--time-limit", "1") == 1
    assert said in capsys.readouterr().out
    assert results()["verdict"] == "fail"
    assert ("STOP no room" in results()["checks"][0]["message"]) == ("STOP" in habit)


def test_a_crash_on_some_meshes_fails_only_those_checks():
    reference = solver("if mesh.x0 > 2: os.abort()")
    assert verify(reference, "--only", "linearization.coefficient", "--workers", "2") == 1
    verdicts = {check["id"]: check["verdict"] for check in results()["checks"]}
    assert verdicts == {"linearization.coefficient": "fail", "solution.free-wave": "pass"}


def test_a_study_is_guarded_alike():
    Path("grid.py").write_text(f"import ctypes\ndef solve(model, grid, dW):\n    {STOP}\n")
    record = rw.converge("grid.py:solve", profile="quick", workers=1)
    assert (record.verdict, record.checks[0].id) == ("fail", "convergence.contract")
    assert "and Grid(" in record.checks[0].message


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ({"top": STOP}, "while it was imported"),
        ({"habit": "os.kill(os.getpid(), signal.SIGKILL)"}, "lack of memory"),
    ],
)
def test_what_is_no_wrong_answer_is_no_verdict(code, said, capsys):
    assert verify(solver(**code)) == 2
    assert said in capsys.readouterr().err


def test_a_function_from_python_cannot_end_with_status_zero():
    solver(STOP)
    script = f"import mine, roughwave; roughwave.verify(solver=mine.solve, **{CHEAP})"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 1
    assert "ended the process" in done.stderr


def test_ordinary_habits_pass_and_leave_the_users_code_working(capsys):
    top = (
        "import numba\nfrom wave import SCALE\n"  # the standard library has a wave too
        "@numba.njit(cache=True)\ndef twice(x): return 2 * x\n"
        "@functools.lru_cache\ndef table(h): print('θ tabulated'); return twice(SCALE)\n"
    )
    Path("wave.py").write_text("SCALE = 1.0\n")
    habit = "table(model.hurst); os.chdir('/'); signal.signal(signal.SIGALRM, signal.SIG_DFL)"
    assert verify(solver(habit, top), "--out", "here", "--workers", "2") == 0
    assert "θ tabulated" in capsys.readouterr().out
    assert results("here")["notes"] == []
    subprocess.run([sys.executable, "-c", "import mine; assert mine.twice(1.0) == 2"], check=True)


@pytest.mark.parametrize(
    ("top", "habit"),
    [
        (
            "import multiprocessing as mp\nSET = 0\ndef seen(): return SET",
            "global SET; SET = 1\n    with mp.get_context().Pool(1) as pool: "
            "assert pool.apply(seen) == (mp.get_start_method() == 'fork')",
        ),
        ("import multiprocessing as mp\nmp.set_start_method('spawn')", "pass"),
        ("assert sys.argv == ['mine.py']", "assert sys.argv == ['mine.py']"),
    ],
    ids=["a pool", "a start method", "its own arguments"],
)
def test_what_works_in_a_script_works_in_a_worker(top, habit):
    assert verify(solver(habit, top)) == 0


@pytest.mark.parametrize(
    ("file", "packages"),
    [("a/b/main.py", ["a", "a/b"]), ("a/b/main.py", []), ("a/b/my.solver-2.py", ["a/b"])],
    ids=["package", "namespace", "odd name"],
)
def test_relative_imports_work(file, packages):
    reference = solver(top="from .core import RIGHT", file=file)
    Path("a/b/core.py").write_text("RIGHT = True\n")
    for package in packages:
        Path(package, "__init__.py").touch()
    assert verify(reference) == 0


def test_one_solvers_modules_are_not_used_for_the_next():
    verdicts = []
    for folder, theta in (("right", "model.theta"), ("wrong", "1 / 0")):
        reference = solver("helper.theta(model)", "import helper", f"{folder}/random.py")
        Path(folder, "helper.py").write_text(f"def theta(model): return {theta}\n")
        verdicts.append(rw.verify(solver=reference, workers=1, **CHEAP).verdict)
    assert verdicts == ["pass", "fail"]
    assert "helper" not in sys.modules


def test_processes_that_share_a_file_take_turns():
    habit = (
        "open('in', 'w').write(repr(r := rng.random())); time.sleep(0.02); "
        "assert open('in').read() == repr(r)"
    )
    record = rw.verify(solver=solver(habit), workers=2, **CHEAP)
    record.assert_passed()
    assert "one call at a time" in record.notes[0]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_function_from_python_may_need_the_calling_thread_and_change_folder(workers, tmp_path):
    def solve(model, mesh, rng):
        assert threading.current_thread() is threading.main_thread()
        os.chdir(tmp_path.parent)
        return rw.solve(model, mesh, rng)

    rw.verify(solver=solve, workers=workers, out="here", **CHEAP).assert_passed()
    assert results("here")["verdict"] == "pass"


def test_a_function_of_the_main_module_can_be_named(monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "solve", rw.solve, raising=False)
    rw.verify(solver="__main__:solve", **CHEAP).assert_passed()


def test_a_named_solver_takes_a_model_that_is_hard_to_send(monkeypatch):
    module = types.ModuleType("not_on_the_path")
    module.__file__ = "not_on_the_path.py"
    exec("def u0(x): return x * x", vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    lock = threading.Lock()
    for u0 in (module.u0, lambda x: lock and x * x):
        rw.verify(solver=solver(), model=rw.Model(0.35, u0=u0), **CHEAP).assert_passed()


def test_numba_is_told_how_to_get_at_f():
    import numba

    kernel = numba.njit(lambda model: model.F(1.0))
    record = rw.verify(solver=lambda model, mesh, rng: kernel(model), **CHEAP)
    assert "hand your kernel their values" in record.checks[0].message


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_a_run(how):
    habit = "if mesh.x0 > 2: subprocess.Popen(['sleep', '600']); open('hung', 'w'); time.sleep(600)"
    command = [*COMMAND, *VERIFY[:-1], "linearization.coefficient", "--solver", solver(habit)]

    def default_signals():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=default_signals) as run:
        while not Path("hung").exists() and run.poll() is None:
            time.sleep(0.05)
        family = psutil.Process(run.pid).children(recursive=True)
        assert "sleep" in [process.name() for process in family]
        run.send_signal(how)
    _, left = psutil.wait_procs(family, timeout=5)
    assert [process for process in left if process.status() != psutil.STATUS_ZOMBIE] == []
    assert run.returncode == (130 if how == signal.SIGINT else -how)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        yield pool


def test_an_executor_takes_lambdas_and_named_solvers(processes):
    options = {"profile": "quick", "only": "linearization.coefficient"}
    expected = rw.verify(solver=rw.solve, **options).checks[0].measurements
    with ThreadPoolExecutor(1) as threads:
        for pool, code in (
            (processes, lambda *given: rw.solve(*given)),
            (processes, solver()),
            (threads, solver()),
        ):
            record = rw.verify(solver=code, executor=pool, **options)
            assert record.checks[0].measurements == expected


def test_an_executors_trouble_is_not_laid_on_the_solver(processes):
    lock = threading.Lock()
    with pytest.raises(rw.InputError, match="cannot be sent to the workers"):
        rw.verify(solver=lambda *given: lock and rw.solve(*given), executor=processes, **CHEAP)
    with ProcessPoolExecutor(1, get_context("spawn")) as broken:
        broken.submit(os._exit, 1).exception()
        with pytest.raises(rw.InputError, match="BrokenProcessPool"):
            rw.verify(executor=broken, **CHEAP)


def test_workers_with_other_code_or_libraries_are_refused(processes, monkeypatch):
    for target, value, said in (
        ("roughwave.run.backends.executor.code_digest", lambda: "edited", "roughwave's code is"),
        ("scipy.__version__", "0.1", r"scipy is .* there and 0\.1 here"),
        ("roughwave.solver.wave.front.put_back", lambda *_: None, "other paths"),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(target, value)
            with pytest.raises(rw.InputError, match=said):
                rw.verify(executor=processes, **CHEAP)


def test_a_reader_that_leaves_costs_neither_the_report_nor_the_status():
    command = [*COMMAND, *VERIFY, "--solver", solver("print('chatty')")]
    environment = os.environ | {"MPLBACKEND": "a notebook's"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as run:
        run.stdout.readline()
        run.stdout.close()
    assert (run.returncode, results()["verdict"]) == (0, "pass")


def test_a_notebooks_backend_does_not_cost_the_plots():
    command = [*COMMAND, *VERIFY[:-1], "linearization.bound"]
    environment = os.environ | {"MPLBACKEND": "a notebook's"}
    subprocess.run(command, env=environment, check=True, capture_output=True)
    assert "data:image/svg" in Path("roughwave-report/index.html").read_text("utf-8")
