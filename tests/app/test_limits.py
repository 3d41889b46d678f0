"""Input and output that are far too large, under a cap on memory; and a job that is suspended."""

import json
import os
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
VERIFY = ["verify", "--profile", "quick", "--only", "solver.contract", "--workers", "1"]
CAPPED = (
    "import atexit, resource, sys; resource.setrlimit(resource.RLIMIT_AS, (3 << 30,) * 2);"
    "atexit.register(lambda: open('peak', 'w').write(open('/proc/self/status').read()));"
    "from roughwave.cli import run; run()"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def capped(*arguments):
    """The finished process, and its peak in megabytes."""
    run = subprocess.run([sys.executable, "-c", CAPPED, *arguments], capture_output=True, text=True)
    return run, int(Path("peak").read_text().split("VmHWM:")[1].split()[0]) / 1000


def solver(*lines):
    head = ["import os, time, roughwave as rw", "def solve(model, mesh, rng):"]
    body = [*lines, "return rw.solve(model, mesh, rng)"]
    Path("mine.py").write_text("\n".join(head + [f"    {line}" for line in body]), "utf-8")
    return ["--solver", "mine.py:solve"]


def test_an_array_that_would_not_fit_is_refused_by_its_shape():
    np.savez_compressed("huge.npz", u=np.zeros((9999, 9999), np.uint8))
    run, peak = capped("estimate", "huge.npz", "--dt", "1", "--dx", "1", "--F", "1")
    assert (run.returncode, peak < 300) == (2, True)
    assert "9999 x 9999 values need about 9.6 GB" in run.stderr


def test_a_workbook_with_an_endless_row_is_refused():
    openpyxl.Workbook().save("small.xlsx")
    with (
        zipfile.ZipFile("small.xlsx") as small,
        zipfile.ZipFile("wide.xlsx", "w", zipfile.ZIP_DEFLATED) as wide,
    ):
        for name in small.namelist():
            row = b"<row>" + b"<c><v>1</v></c>" * 2_000_000 + b"</row></sheetData>"
            wide.writestr(name, small.read(name).replace(b"</sheetData>", row))
    run, peak = capped("estimate", "wide.xlsx", "--dt", "1", "--dx", "1", "--F", "1")
    assert (run.returncode, peak < 300) == (2, True)
    assert "at most 16,384 columns" in run.stderr


def test_the_start_and_the_end_of_a_flood_of_output_are_shown():
    flood = "for _ in range(170): print('x' * 2**20)"
    run, peak = capped(*VERIFY, *solver("print('first')", flood, "print('last')"))
    assert (run.returncode, peak < 400, len(run.stdout) < 3e6) == (0, True, True)
    assert all(words in run.stdout for words in ("first\nx", "left out", "x\nlast"))


def test_the_start_and_the_end_of_a_long_exception_are_kept():
    run, _ = capped(*VERIFY, *solver("raise ValueError('first' + 'x' * 20_000_000 + 'last')"))
    assert run.returncode == 1
    assert sum(file.stat().st_size for file in Path("roughwave-report").iterdir()) < 1e6
    assert all(words in run.stdout for words in ("(firstx", "xlast)"))


def test_the_time_limit_stands_still_while_the_job_is_suspended():
    wait = "while not os.path.exists('go'): time.sleep(0.02)"
    flags = [*VERIFY, *solver("open('called', 'w').close()", wait), "--time-limit", "4"]
    with subprocess.Popen([sys.executable, "-m", "roughwave", *flags]) as run:
        while not Path("called").exists() and run.poll() is None:
            time.sleep(0.02)
        time.sleep(0.2)
        run.send_signal(signal.SIGSTOP)
        time.sleep(4.5)
        run.send_signal(signal.SIGCONT)
        time.sleep(0.2)
        Path("go").touch()
    assert run.returncode == 0


@pytest.mark.parametrize(
    ("own", "seen"), [({}, ["1", "1"]), ({"OMP_NUM_THREADS": "2"}, ["2", None])]
)
def test_a_users_number_of_threads_reaches_blas(own, seen):
    names = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"]
    flags = solver(f"import json; json.dump([*map(os.getenv, {names})], open('seen', 'w'))")
    environment = {name: x for name, x in os.environ.items() if name not in names} | own
    subprocess.run(
        [sys.executable, "-m", "roughwave", *VERIFY, *flags], env=environment, check=True
    )
    assert json.loads(Path("seen").read_text()) == seen
