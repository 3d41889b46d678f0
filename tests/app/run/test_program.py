"""Solvers in other languages, and programs that go wrong."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

import roughwave as rw
from roughwave.cli import main
from roughwave.run.subjects.program import words_of
from tests.faults.examples import FOLDER, SINE_GORDON, example, leapfrog

SHARP = ["convergence.equation", "convergence.additive", "convergence.multiplicative"]
pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses sh and signals")


@pytest.fixture(autouse=True)
def cases(tmp_path, monkeypatch):
    """Where the cases go. Its name would trouble a shell."""
    folder = tmp_path / "my cases; $HOME"
    folder.mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def installed(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def octave():
    return [installed("octave"), FOLDER / "leapfrog.m"]


def fortran(name="leapfrog"):
    subprocess.run([installed("gfortran"), "-O2", "-o", "lf", FOLDER / f"{name}.f90"], check=True)
    return "./lf"


def numbers(record):
    record.assert_passed()
    return [m.estimate for check in record.checks for m in check.measurements]


@pytest.mark.parametrize("language", [octave, fortran])
def test_an_example_gives_the_numbers_of_its_python_twin(language, small_studies, cases):
    """Small grids do: the test is about the exchange of numbers with a program."""
    theirs = rw.converge(command=language(), profile="quick", only=SHARP)
    ours = rw.converge(leapfrog, profile="quick", only=SHARP)
    assert numbers(theirs) == pytest.approx(numbers(ours), abs=1e-9)
    assert len(theirs.checks[1].plots[1].series[0].x) >= 2  # error against run time
    assert not list(cases.iterdir())


def test_output_by_columns_is_named():
    Path("wrong.m").write_text(octave()[1].read_text().replace("(out, u,", "(out, u',"))
    record = rw.converge(command="octave wrong.m", profile="quick")
    assert "wrong way round" in record.checks[0].message


@pytest.mark.parametrize(
    ("script", "said"),
    [
        ("seq 1000 >&2; echo '<b>no licence' >&2; exit 7", ["status 7", "1000\n    <b>no licence"]),
        ("echo STOP", ["wrote nothing", "standard output ends:\n    STOP"]),
        ("kill -SEGV $$", ["killed: Segmentation fault", "It printed nothing."]),
        ('head -c 165888 /dev/zero > "$1/solutions.bin"', ["wrong shape", "single precision"]),
        ('head -c 294912 /dev/zero > "$1/solutions.bin"', ["wrong shape", "row 0"]),
        (
            "printf 'slow \\377' >&2; setsid sleep 60 & echo $! > child; wait",
            ["time limit of 1 s", "slow"],
        ),
    ],
)
def test_a_failing_program_gets_one_message_and_keeps_its_case(script, said, cases, capsys):
    command = shlex.join(["sh", "-c", script, "sh"])
    assert main(["converge", "--command", command, "--time-limit", "1"]) == 1
    shown = capsys.readouterr().out
    (case,) = cases.iterdir()
    assert [words for words in [*said, str(case)] if words not in shown] == []
    assert shown.count("The program") == 1
    assert (case / "problems.bin").stat().st_size == 8 * (1 + 3 * (12 + 10 * 1536))
    assert "<b>no" not in Path("roughwave-report/index.html").read_text("utf-8")
    if Path("child").exists():
        assert has_ended(int(Path("child").read_text()))


def test_what_a_program_leaves_behind_is_ended():
    record = rw.converge(command=["sh", "-c", "(setsid sleep 60 & echo $! > child)"])
    assert "wrote nothing" in record.checks[0].message
    assert has_ended(int(Path("child").read_text()))


def test_programs_that_share_a_scratch_file_take_turns(small_studies):
    """Small grids do: the test is about how programs are started."""
    script = 'cp "$0/problems.bin" input; sleep 0.1; cp input "$0/problems.bin"; exec ./lf "$0"'
    fortran()
    options = {"profile": "quick", "only": "convergence.equation", "workers": 2}
    record = rw.converge(command=["sh", "-c", script], **options)
    record.assert_passed()
    assert "one case at a time" in record.notes[0]


def test_a_program_between_walls_gives_the_numbers_of_its_python_twin(small_studies):
    """Small grids do: the test is about the exchange of numbers with a program."""
    options = {"profile": "quick", "only": SHARP[:2], **SINE_GORDON}
    theirs = rw.converge(command=fortran("sine_gordon"), **options)
    ours = rw.converge(example("sine_gordon"), **options)
    assert numbers(theirs) == pytest.approx(numbers(ours), abs=1e-9)


def test_on_windows_a_backslash_is_part_of_a_path():
    command = r'"C:\Program Files\Octave\octave.exe" D:\new\solver.m'
    words = [r"C:\Program Files\Octave\octave.exe", r"D:\new\solver.m"]
    assert words_of(command, windows=True) == words


def has_ended(pid):
    for _ in range(100):
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True).stdout
        if not state.strip() or b"Z" in state:
            return True
        time.sleep(0.05)
    return False


def test_ctrl_c_stops_the_program_and_leaves_no_case(cases):
    script = "sleep 60 & echo $! > child.new; mv child.new child; wait"
    with subprocess.Popen(
        [sys.executable, "-m", "roughwave", "converge", "--command", f"sh -c '{script}'"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"TMPDIR": str(cases)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        while not Path("child").exists() and run.poll() is None:
            time.sleep(0.05)
        run.send_signal(signal.SIGINT)
        assert run.wait(30) == 130
    assert has_ended(int(Path("child").read_text()))
    assert not list(cases.iterdir())
