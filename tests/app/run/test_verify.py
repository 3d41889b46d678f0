import json
import os
import shlex
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

import roughwave as rw
from roughwave.checks.engine.catalogue import catalogue
from roughwave.cli import main
from tests.faults import right

ROOT = Path(__file__).parents[3]
EXAMPLE = ROOT / "examples" / "numpy_solver.py"
CHEAP = ["solution.free-wave", "solver.independence", "linearization.coefficient"]
QUICK = ["verify", "--profile", "quick"]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def results(folder="roughwave-report"):
    return json.loads(Path(folder, "results.json").read_text("utf-8"))


def numbers(record):
    return [(check.id, check.measurements) for check in record.checks]


def solver_file(body):
    source = (
        f"import numpy as np\nimport roughwave as rw\ndef solve(model, mesh, rng):\n    {body}\n"
    )
    Path("solver.py").write_text(source)
    return ["--solver", "solver.py:solve"]


def test_a_run_writes_its_files_and_stays_plain_when_piped(capsys):
    assert main([*QUICK, "--only", *CHEAP]) == 0
    shown = capsys.readouterr().out
    assert "3 passed, 0 failed" in shown
    assert "\x1b" not in shown
    names = {path.name for path in Path("roughwave-report").iterdir()}
    assert names - {"history.jsonl.lock"} == {
        *("index.html", "results.json", "junit.xml", "summary.md", "history.jsonl")
    }
    assert results()["format"] == 1
    assert {check["id"] for check in results()["checks"]} == set(CHEAP)


def test_the_rerun_command_repeats_a_checks_numbers():
    main([*QUICK, "--seed", "7", "--hurst", "0.3", "0.4", "--only", *CHEAP])
    check = results()["checks"][-2]
    assert main(shlex.split(check["rerun"])[1:]) == 0
    (again,) = results("roughwave-report/rerun")["checks"]
    assert (again["hurst"], again["measurements"]) == (0.4, check["measurements"])


def test_results_depend_on_the_seed_and_not_on_who_draws():
    def run(**options):
        return numbers(rw.verify(profile="quick", only=["linearization.bound"], **options))

    first = run(workers=1)
    assert run(workers=3) == first != run(workers=1, seed=1)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert run(executor=pool) == first
    assert not list(Path().iterdir())  # nothing is written unasked


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--hurst", "0.2"], "hurst=0.2 is outside (0.25, 1)"),
        (["--hurst", "nan"], "not a finite number"),
        (["--only", "varience"], "Did you mean variance?"),
        (["--seed", "-1"], "at least 0"),
        (["--workers", "0"], "at least 1"),
        (["--workers", "100000"], "limit of 256"),
        (["--effort", "1000000"], "limit of 1000"),
        (["--out", "taken"], "it is a file"),
        (["--out", "taken/below"], "Cannot write into"),
        (["--solver", "missing.py:solve"], "no such file"),
        (["--solver", "solve"], "FILE.py:NAME"),
        (["--solver", f"{EXAMPLE}:slove"], "It has: triangle_noise, solve"),
        (["--solver", "no_such_module:solve"], "ModuleNotFoundError"),
        (["--baseline", "missing.json"], "missing.json"),
        (["--threshold", "linearization.rate=0.1"], "needs a baseline"),
        (["--history", "taken"], "taken"),
        (["--time-limit", "5"], "a process of its own"),
    ],
)
def test_bad_input_gets_one_message_before_any_work(flags, said, capsys):
    Path("taken").write_text("mine\n")
    assert main(["verify", *flags]) == 2
    shown = capsys.readouterr()
    assert said in shown.err
    assert (shown.err.count("\n"), shown.out) == (1, "")
    assert Path("taken").read_text() == "mine\n"


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("return {}['[bold]key']", "raised KeyError at solver.py, line 4 ('[bold]key')"),
        ("raise SystemExit(3)", "raised SystemExit"),
        ("rw.solve(model, mesh, rng)", "returned NoneType"),
        ("return rw.solve(model, mesh, rng).T", "wrong shape, (9, 6)"),
        ("return rw.solve(model, mesh, rng) * np.nan", "NaN at v[0, 0]"),
        ("return rw.solve(model, mesh, rng) + 0j", "complex128"),
        ("return rw.solve(model, mesh, np.random.default_rng(1))", "ignores its rng"),
        ("return rw.solve(model, mesh, np.random.default_rng())", "ignores its rng"),
    ],
)
def test_a_broken_solver_gets_a_diagnosis(body, said, capsys):
    flags = ["--only", "variance", "geometry.cancellation", *solver_file(body)]
    assert main([*QUICK, *flags]) == 1
    assert said in capsys.readouterr().out
    verdicts = {check["id"]: check["verdict"] for check in results()["checks"]}
    assert verdicts["solver.contract"] == "fail"
    assert verdicts["variance.gaussian"] == "inconclusive"
    assert verdicts["geometry.cancellation"] == "pass"


def test_a_solver_that_breaks_on_some_meshes_fails_those_checks(capsys):
    flags = solver_file("assert mesh.x0 < 2, 'off my grid'; return rw.solve(model, mesh, rng)")
    assert main([*QUICK, "--only", *CHEAP[::2], *flags]) == 1
    assert [check["verdict"] for check in results()["checks"]] == ["fail", "pass"]
    assert "off my grid" in capsys.readouterr().out


def test_a_solver_with_global_state_runs_on_one_thread():
    record = rw.verify(profile="quick", only=CHEAP[2], solver=right.reseeds_numpy, workers=2)
    record.assert_passed()
    assert "one call at a time" in record.notes[0]


def test_an_empty_name_is_not_the_built_in_solver(capsys):
    assert main([*QUICK, "--solver", ""]) == 2
    assert "--solver is empty" in capsys.readouterr().err


def test_a_term_that_the_paper_lacks_is_not_dropped():
    with pytest.raises(rw.InputError, match="without damping"):
        rw.verify(model=rw.Model(0.35, damping=0.1))


def test_nothing_verified_is_not_a_pass(capsys):
    assert main([*QUICK, "--only", "beyond.second-moment"]) == 3
    assert "nothing was verified" in capsys.readouterr().out


def test_the_paper_scheme_converges_but_is_not_exact():
    options = {"profile": "quick", "solver": "paper", "only": "variance.refinement"}
    assert rw.verify(**options).passed
    with pytest.raises(AssertionError, match=r"variance is up to 4\.\d% too high"):
        rw.verify(**options, exact=True).assert_passed()


def test_a_failure_is_put_in_plain_words():
    def loud(model, mesh, rng):
        return right.exact(replace(model, theta=1.05 * model.theta), mesh, rng)

    record = rw.verify(profile="quick", only="variance.anisotropic-mesh", solver=loud, exact=True)
    assert "% too high at every aspect ratio" in record.checks[0].message


OWN_MODEL = ["solution.free-wave", "solution.mean", "linearization.bound"]


@pytest.mark.parametrize(
    "model",
    [
        rw.Model(0.4, 9.0, lambda u: np.sin(3 * u), np.cos, lambda x: 1.0 * (x > 0.1)),
        rw.Model(0.3, 0.5, lambda u: 2.0),
    ],
    ids=["steep", "additive"],
)
def test_users_can_check_their_own_model(model):
    record = rw.verify(profile="quick", model=model, only=[*OWN_MODEL, "estimator"])
    record.assert_passed()
    assert record.hursts == (model.hurst,)


def test_a_users_model_finds_a_fault_that_only_it_reaches():
    def capped(model, mesh, rng):
        return right.exact(replace(model, u0=lambda x: np.minimum(model.u0(x), 50)), mesh, rng)

    options = {"profile": "quick", "only": "solution.free-wave", "solver": capped}
    assert rw.verify(**options).passed
    assert not rw.verify(**options, model=rw.Model(0.35, u0=lambda x: 60 * np.cos(x))).passed


def test_a_bad_model_is_not_laid_on_the_solver():
    with pytest.raises(ValueError, match="F returned shape"):
        rw.verify(model=rw.Model(0.35, F=lambda u: u[:2]))


def test_verify_alerts_against_a_baseline(capsys):
    flags = [*QUICK, "--only", "linearization.bound"]
    assert main([*flags, "--out", "old"]) == 0
    assert main(["accept", "old/results.json", "pinned.json"]) == 0
    flags += ["--seed", "1", "--baseline", "pinned.json"]
    assert main(flags) == 0
    assert main([*flags, "--threshold", "linearization.bound=1e-6"]) == 1
    assert "ALERT linearization.bound" in capsys.readouterr().out


def test_a_baseline_names_the_built_in_scheme_unless_a_solver_is_given():
    flags = [*QUICK, "--only", "linearization.bound"]
    main([*flags, "--solver", "triangle", "--out", "old"])
    for more, solver in (([], "triangle"), (["--solver", "corrected"], "corrected")):
        assert main([*flags, "--baseline", "old/results.json", *more]) == 0
        assert results()["solver"] == solver


def test_accept_writes_through_a_symbolic_link():
    main([*QUICK, "--only", "linearization.bound"])
    Path("kept").mkdir()
    Path("link.json").symlink_to("kept/pinned.json")
    for _ in range(2):
        assert main(["accept", "roughwave-report/results.json", "link.json"]) == 0
        assert Path("link.json").is_symlink()
        assert Path("kept/pinned.json").is_file()


def test_a_history_that_is_locked_does_not_cost_the_report(monkeypatch, capsys):
    monkeypatch.setattr("roughwave.reports.stored.history._LOCK_SECONDS", 0.1)
    with FileLock("history.jsonl.lock"):
        assert main([*QUICK, "--only", CHEAP[0], "--history", "history.jsonl"]) == 0
    assert "The history lacks this run" in capsys.readouterr().out
    assert "another process has held it" in results()["notes"][0]


def test_list_shows_every_check(capsys):
    assert main(["list"]) == 0
    shown = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert shown == [claim.id for claim in catalogue()]


def test_help_imports_nothing_heavy():
    script = (
        "import sys, roughwave.cli\n"
        "try: roughwave.cli.main(['verify', '--help'])\n"
        "except SystemExit: print({'numpy', 'numba', 'matplotlib', 'rich'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.endswith("set()\n")


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_keeps_the_old_report_and_the_run_resumes(capsys):
    # The solver hangs in the second check for as long as the file `hang` exists.
    body = (
        "import os, time\n"
        "    if os.path.exists('hang') and mesh.x0 == 0.35: open('hung', 'w'); time.sleep(600)\n"
        "    return rw.solve(model, mesh, rng)"
    )
    flags = [*QUICK, "--exact", "--only", *CHEAP[::2], *solver_file(body)]
    assert main(flags) == 0
    page, whole = Path("roughwave-report/index.html").read_bytes(), results()["checks"]

    command = [sys.executable, "-m", "roughwave", *flags]
    ascii_locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    Path("hang").touch()
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        env=ascii_locale,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        while not Path("hung").exists() and run.poll() is None:
            time.sleep(0.05)
        run.send_signal(signal.SIGINT)
        assert run.wait(30) == 130
        assert run.stderr.read() == b"roughwave: interrupted.\n"
    assert Path("roughwave-report/index.html").read_bytes() == page

    Path("hang").unlink()
    assert subprocess.run(command, env=ascii_locale, capture_output=True).returncode == 0
    assert results()["notes"] == ["Resumed an interrupted run, which had finished 1 check."]
    assert [c["measurements"] for c in results()["checks"]] == [c["measurements"] for c in whole]
    assert "θ" in Path("roughwave-report/index.html").read_text("utf-8")
    assert not list(Path("roughwave-report").glob(".unfinished*"))


def test_an_edited_solver_does_not_resume():
    stop = "if mesh.x0 == 0.35: raise KeyboardInterrupt\n    return rw.solve(model, mesh, rng)"
    flags = [*QUICK, "--only", *CHEAP[::2]]
    with pytest.raises(KeyboardInterrupt):
        main([*flags, *solver_file(stop)])
    assert list(Path("roughwave-report").glob(".unfinished*"))
    assert main([*flags, *solver_file("return rw.solve(model, mesh, rng)")]) == 0
    assert results()["notes"] == []
