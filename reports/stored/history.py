"""The history file: one line of JSON to each run, only ever appended to."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from filelock import FileLock, Timeout

from roughwave.checks.engine.experiments import fingerprint
from roughwave.reports.baselines.former_fingerprints import current_fingerprint
from roughwave.reports.baselines.migration import BETA_AT_FIXED_ENDS
from roughwave.reports.baselines.slopes import Z_95, slopes_of
from roughwave.reports.stored.fields import Speed
from roughwave.reports.stored.record import Record
from roughwave.reports.stored.storage import require_writable
from roughwave.reports.stored.stored_json import decode, encode
from roughwave.solver.errors import InputError

FORMAT = 1
_OPENING = b'{"log":"roughwave"'
_OUR_LINE = re.compile(rb'\{.*"log":\s*"roughwave"')
_LOOK_BYTES = 1 << 20  # enough to see past a damaged start
_LOCK_SECONDS = 20  # an append takes milliseconds: a longer wait means a process that hangs


@dataclass(frozen=True)
class Point:
    """One slope or error of one run."""

    id: str
    hurst: float
    label: str
    experiment: str
    estimate: float
    interval: tuple[float, float]
    alert: bool = False


@dataclass(frozen=True, kw_only=True)
class Run:
    created: str
    commit: str
    solver: str = ""
    profile: str = ""
    seed: int = 0
    verdict: str = ""
    alerts: tuple[str, ...] = ()  # every alert's message: a vanished slope has no point to mark
    slopes: tuple[Point, ...]
    speed: Speed | None = None
    is_slow: bool = False  # the speed raised an alert
    design: str = ""  # a fingerprint of the run's settings; only equal ones have comparable speeds


@dataclass(frozen=True, kw_only=True)
class Benchmarks:
    """One run of roughwave's own benchmarks. They write this line, and a report shows it."""

    created: str
    commit: str
    ratios: dict[str, float]
    alerts: tuple[str, ...] = ()  # names of benchmarks


@dataclass(frozen=True)
class History:
    runs: tuple[Run, ...] = ()
    benchmarks: tuple[Benchmarks, ...] = ()
    damaged: int = 0  # lines that could not be read
    newer: int = 0  # lines of a later format


def append_run(path: Path, record: Record) -> None:
    """Add the run's slopes, errors, speed and alerts."""
    run = Run(
        created=record.created,
        commit=record.commit,
        solver=record.solver,
        profile=record.profile,
        seed=record.seed,
        verdict=record.verdict,
        alerts=tuple(change.message for change in record.alerts),
        slopes=tuple(_points(record)),
        speed=record.speed,
        is_slow=any(change.kind == "speed" for change in record.alerts),
        design=fingerprint([record.suite, record.settings]),
    )
    append_entry(path, run)


def _points(record: Record) -> Iterator[Point]:
    alerts = {(change.id, change.hurst, change.label) for change in record.alerts}
    for check in record.checks:
        fitted = [each.interval for each in check.measurements if each.fit is not None]
        for each in check.tracked:
            reach = Z_95 * each.standard_error
            fitted.append((each.estimate - reach, each.estimate + reach))
        for index, slope in enumerate(slopes_of(check)):
            interval = check.interval if slope.headline else fitted[index]
            if slope.measured and interval is not None:
                alert = any((check.id, check.hurst, label) in alerts for label in (slope.label, ""))
                where = (check.id, check.hurst, slope.label, check.experiment)
                yield Point(*where, slope.estimate, interval, alert)


def require_history(path: Path) -> None:
    """Refuse now a file that is not a history, or could not be appended to after a long run."""
    path = Path(path)
    require_writable(path.parent)
    with _explained(path, "append to"):
        _require_ours(path)
        if path.exists():
            path.open("ab").close()


def _require_ours(path: Path) -> None:
    if not path.exists():
        return
    if path.is_file():
        with path.open("rb") as file:
            lines = file.read(_LOOK_BYTES).replace(b"\0", b"").splitlines()
        # A kill during the very first write leaves no more than the start of a line.
        if all(map(_OPENING.startswith, lines)) or any(map(_OUR_LINE.match, lines)):
            return
    raise InputError(
        f"{path} is not a roughwave history, and was left as it is. Name a history or a new file."
    )


def append_entry(path: Path, entry: Run | Benchmarks) -> None:
    """Add one line to the history, under the file's lock."""
    path = Path(path)
    kind = "run" if isinstance(entry, Run) else "benchmarks"
    line = encode({"log": "roughwave", "format": FORMAT, "kind": kind, **vars(entry)}) + "\n"
    require_history(path)
    with _explained(path, "append to"), _lock(path), path.open("a+b") as file:
        if file.seek(0, os.SEEK_END):
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":  # a writer was killed: its stump must not spoil our line
                line = "\n" + line
        file.write(line.encode())
        file.flush()
        os.fsync(file.fileno())


def read_history(path: Path) -> History:
    """Every line that can be read, oldest first. A file that does not exist yet is empty."""
    path = Path(path)
    with _explained(path, "read"):
        if not path.exists():
            return History()
        _require_ours(path)
        content = path.read_bytes()
        if not content.endswith(b"\n"):  # perhaps only a writer that has not finished
            with suppress(OSError), _lock(path):  # a read-only folder has no lock to offer
                content = path.read_bytes()
    runs, benchmarks = [], []
    damaged = newer = 0
    for line in filter(bytes.strip, content.splitlines()):
        try:
            match document := json.loads(line):
                case {"format": int(version)} if version > FORMAT:
                    newer += 1
                case {"format": 1, "kind": "run"}:
                    runs.append(decode(document, Run))
                case {"format": 1, "kind": "benchmarks"}:
                    benchmarks.append(decode(document, Benchmarks))
                case _:
                    damaged += 1
        except (ValueError, RecursionError):
            damaged += 1
    return History(_migrated(runs), tuple(benchmarks), damaged, newer)


def _migrated(runs: Sequence[Run]) -> tuple[Run, ...]:
    """The runs as today's release would have written them, so that a chart joins old and new."""
    # A line does not say which noise or ends it had. But a fingerprint holds the noise, so an
    # experiment that now has the lower β had it all along.
    points = (point for run in runs for point in run.slopes)
    capped = {p.experiment for p in points if p.experiment and p.hurst == BETA_AT_FIXED_ENDS}

    def current(point: Point) -> Point:
        experiment = current_fingerprint(point.id, point.hurst, point.experiment)
        hurst = min(point.hurst, BETA_AT_FIXED_ENDS) if experiment in capped else point.hurst
        return replace(point, hurst=hurst, experiment=experiment)

    return tuple(replace(run, slopes=tuple(map(current, run.slopes))) for run in runs)


def _lock(path: Path) -> FileLock:
    # The system drops this lock when its holder dies, so a kill blocks nobody.
    return FileLock(f"{os.path.realpath(path)}.lock", timeout=_LOCK_SECONDS)


@contextmanager
def _explained(path: Path, action: str) -> Iterator[None]:
    try:
        yield
    except Timeout as error:
        raise InputError(
            f"Cannot {action} {path}: another process has held it for {_LOCK_SECONDS} s. "
            "End that process, or name another history file."
        ) from error
    except OSError as error:
        raise InputError(f"Cannot {action} {path}: {error.strerror or error}.") from error
