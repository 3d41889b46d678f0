import errno
import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from roughwave.reports.baselines.baseline import compare
from roughwave.reports.baselines.baseline_file import baseline_of
from roughwave.reports.html.trends import SHOWN, benchmark_charts, slope_charts
from roughwave.reports.stored.history import append_run, read_history, require_history
from roughwave.solver.errors import InputError
from tests.benchmarks.history import append_benchmarks
from tests.reports.samples import RATE, check, measurement, rate, record

ROOT = Path(__file__).parents[3]  # a writer that starts here can import `tests`
WRITER = """
import sys
from tests.benchmarks.history import append_benchmarks
ratios = {f"benchmark {k}": 1.0 for k in range(1000)}  # longer than any buffer
print(flush=True)
sys.stdin.readline()
for k in range(15):
    append_benchmarks(sys.argv[1], ratios, commit=f"{sys.argv[2]}-{k}", created="")
"""
# At the file size limit the system cuts the write short and then kills the writer, lock in hand.
KILLED_WRITER = """
import resource, signal, sys
from tests.benchmarks.history import append_benchmarks
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
append_benchmarks(sys.argv[1], {str(k): 1.0 for k in range(1000)}, commit="lost", created="")
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "history.jsonl"


def test_slopes_alerts_and_benchmarks_come_back(path):
    run = record(rate(0.39), check("a.b", 0.35, measurement("x", slope=False), measurement("y")))
    changes = compare(baseline_of(record(rate(0.35), run.checks[1])), run)
    append_run(path, record(*run.checks, changes=changes))
    append_benchmarks(
        path, {"noise": 1.5, "lost": math.nan}, alerts={"noise"}, commit="c", created=""
    )
    history = read_history(path)
    main, other = history.runs[0].slopes
    assert (main.estimate, main.interval, main.alert) == (0.39, run.checks[0].interval, True)
    assert (other.label, other.alert) == ("y", False)
    assert [(chart.title, chart.alert) for chart in benchmark_charts(history)] == [("noise", True)]
    assert 'class="ring"' in slope_charts(history)[RATE][0].svg
    assert 'class="ring"' not in slope_charts(history)["a.b"][0].svg


def test_concurrent_processes_lose_nothing(path):
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": ROOT}
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, path, n], **options) for n in "abc"]
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        writer.stdin.write(b"\n")
        writer.stdin.flush()
    while any(writer.poll() is None for writer in writers):
        assert read_history(path).damaged == 0
        time.sleep(0.1)
    for writer in writers:
        writer.communicate()
    commits = sorted(entry.commit for entry in read_history(path).benchmarks)
    assert commits == sorted(f"{name}-{k}" for name in "abc" for k in range(15))


@pytest.mark.skipif(os.name != "posix", reason="needs a file size limit")
@pytest.mark.parametrize(("earlier", "written"), [(0, 7), (1, 3000)])
def test_a_kill_in_mid_write_costs_only_that_line(path, earlier, written):
    path.touch()
    for _ in range(earlier):
        append_run(path, record(rate(0.35)))
    limit = path.stat().st_size + written
    killed = subprocess.run([sys.executable, "-B", "-c", KILLED_WRITER, path, str(limit)], cwd=ROOT)
    assert (killed.returncode, path.stat().st_size) == (-signal.SIGXFSZ, limit)
    left = path.read_bytes()
    append_run(path, record(rate(0.36)))
    history = read_history(path)
    assert (len(history.runs), history.damaged) == (earlier + 1, 1)
    assert path.read_bytes().startswith(left)


def test_damaged_and_newer_lines_are_counted_and_kept(path):
    append_run(path, record(rate(0.35)))
    strange = b'\xff\x00\n[1]\n{"format":1,"kind":"run"}\n{"log":"roughwave","format":2}\n\n'
    path.write_bytes(strange + path.read_bytes())
    append_run(path, record(rate(0.36)))
    history = read_history(path)
    assert (len(history.runs), history.damaged, history.newer) == (2, 3, 1)
    assert path.read_bytes().startswith(strange)


@pytest.mark.parametrize("text", ["my notes\n", '{\n "format": 1,\n "checks": []\n}\n', '{"a":1}'])
def test_another_file_is_refused_and_left_alone(path, text):
    path.write_text(text)
    for action in (require_history, read_history, lambda p: append_run(p, record(rate(0.35)))):
        with pytest.raises(InputError, match="not a roughwave history"):
            action(path)
    assert path.read_text() == text
    assert list(path.parent.iterdir()) == [path]


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a roughwave history"):
        require_history(tmp_path)


def test_a_line_joins_only_one_solver_and_one_experiment(path):
    for _ in range(2):
        append_run(path, record(rate(0.35)))
        append_run(path, record(rate(0.35), solver="paper"))
        append_run(path, record(rate(0.35, experiment="other")))
    (chart,) = slope_charts(read_history(path))[RATE]
    assert chart.svg.count("<polyline") == 3


def test_charts_show_the_latest_runs(path):
    for k in range(SHOWN + 1):
        append_benchmarks(path, {"noise": 1.0}, commit=f"c{k:02}x", created="")
    (chart,) = benchmark_charts(read_history(path))
    assert "c00x" not in chart.svg
    assert chart.svg.count("<circle") == SHOWN


@pytest.mark.filterwarnings("ignore:.*flock")
def test_a_file_system_without_flock_still_gets_the_history(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    for _ in range(2):
        append_run(tmp_path / "history.jsonl", record(rate(0.35)))
    assert len(read_history(tmp_path / "history.jsonl").runs) == 2
