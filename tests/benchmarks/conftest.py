"""The benchmark session: its options, its figures, and its verdict once all have run."""

import statistics
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import pytest

from roughwave.run import provenance
from roughwave.solver.errors import InputError
from tests.benchmarks import gate
from tests.benchmarks.history import append_benchmarks
from tests.benchmarks.timing import repeat

PARTS = {"gate": ["test_regressions.py"], "targets": ["test_targets.py"]}


@dataclass
class Figures:
    baseline: dict
    ratios: dict = field(default_factory=dict)
    targets: dict = field(default_factory=dict)
    report: list = field(default_factory=list)


FIGURES = pytest.StashKey[Figures]()


def pytest_addoption(parser):
    add = parser.getgroup("roughwave benchmarks").addoption
    add("--part", choices=PARTS, help="run only the regression gate, or only the targets")
    add("--accept", action="store_true", help="store this run's ratios as the baseline")
    add("--slowdown", type=float, default=1.0, help="slow the gate's benchmarks by this factor")
    add("--baseline", type=Path, default=Path(__file__).parents[1] / "baselines/benchmarks.json")
    add("--history", type=Path, default=Path("roughwave-report/history.jsonl"))


def pytest_configure(config):
    option = config.option
    if not 1 <= option.slowdown <= 10:
        raise pytest.UsageError("--slowdown must be between 1 and 10.")
    if option.accept and (option.slowdown != 1 or option.part == "targets"):
        raise pytest.UsageError("--accept needs the gate, at its true speed.")
    try:
        needed = not option.accept and option.part != "targets"
        config.stash[FIGURES] = Figures(gate.read_baseline(option.baseline) if needed else {})
    except InputError as error:
        raise pytest.UsageError(str(error)) from error


def pytest_collection_modifyitems(config, items):
    if config.option.part:
        items[:] = [item for item in items if item.path.name in PARTS[config.option.part]]


@pytest.fixture
def loop(benchmark):
    """pytest-benchmark's loop, for a test's first measurement."""
    if benchmark.disabled:
        pytest.skip("pytest-benchmark is disabled")
    return benchmark.pedantic


@pytest.fixture
def gated(request, benchmark, loop):
    """Record `measure(loop, slowdown)`, a ratio to a reference, for the regression gate."""
    option, figures = request.config.option, request.config.stash[FIGURES]

    def record(name, measure):
        def again():
            return measure(repeat, option.slowdown)

        first = measure(loop, option.slowdown)
        if option.accept:
            ratio = statistics.median([first, again(), again()])
        else:
            ratio = gate.settled(first, again, gate.LIMIT * figures.baseline.get(name, first))
        figures.ratios[name] = benchmark.extra_info["ratio"] = ratio

    return record


@pytest.fixture
def target(request, benchmark):
    """Record the figure for one of `gate.TARGETS`."""

    def record(name, value):
        request.config.stash[FIGURES].targets[name] = benchmark.extra_info["figure"] = value

    return record


def pytest_sessionfinish(session, exitstatus):
    option, figures = session.config.option, session.config.stash[FIGURES]
    if option.collectonly or exitstatus == pytest.ExitCode.INTERRUPTED:
        return
    alerts = {}
    if option.part != "gate":
        figures.report += [*gate.target_table(figures.targets), ""]
        alerts |= gate.target_alerts(figures.targets)
    if option.part != "targets":
        figures.report += [*gate.ratio_table(figures.ratios, figures.baseline), ""]
        try:
            alerts |= _accept(session, figures) if option.accept else _compare(option, figures)
        except InputError as error:
            alerts["storage"] = f"failed. {error}"
    figures.report += [f"Machine: {_machine()}", *(f"ALERT {k} {v}" for k, v in alerts.items())]
    if alerts:
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def _accept(session, figures):
    # Counted from the source, so that no way of leaving a benchmark out shrinks the baseline.
    from tests.benchmarks.test_regressions import NAMES

    if missing := [name for name in NAMES if name not in figures.ratios]:
        return dict.fromkeys(missing, "was not measured, so the baseline is unchanged.")
    gate.write_baseline(session.config.option.baseline, figures.ratios, _machine())
    figures.report.append(f"Accepted into {session.config.option.baseline}.")
    _remember(session.config.option, figures.ratios, [])
    return {}


def _compare(option, figures):
    alerts = gate.alerts(figures.ratios, figures.baseline)
    if figures.ratios and option.slowdown == 1:
        _remember(option, figures.ratios, list(alerts))
    return alerts


def _remember(option, ratios, alerts):
    created, commit = datetime.now(UTC).isoformat(timespec="seconds"), provenance.commit()
    append_benchmarks(option.history, ratios, alerts=alerts, commit=commit, created=created)


def _machine():
    facts = provenance.machine() | provenance.versions()
    return ", ".join(f"{name} {value}" for name, value in facts.items())


def pytest_terminal_summary(terminalreporter, config):
    terminalreporter.section("roughwave benchmarks")
    for line in config.stash[FIGURES].report:
        terminalreporter.line(line, red=line.startswith("ALERT"))
