"""The baseline as a file: every check of an accepted run, and its slopes."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from roughwave.checks.engine.results import Tracked, suite_of
from roughwave.reports.baselines.former_fingerprints import current_fingerprint
from roughwave.reports.baselines.migration import current_hurst
from roughwave.reports.baselines.origin import Origin, origin_of
from roughwave.reports.baselines.slopes import slopes_of
from roughwave.reports.baselines.thresholds import SPEED, require_thresholds, threshold_name
from roughwave.reports.stored.fields import FORMAT as RESULTS_FORMAT
from roughwave.reports.stored.fields import RecordFields, Setting
from roughwave.reports.stored.record import Record
from roughwave.reports.stored.results_file import line_per_item, record_from, require_distinct
from roughwave.reports.stored.storage import require_writable, write_files
from roughwave.reports.stored.stored_json import decode, read_document
from roughwave.solver.errors import InputError

FORMAT = 1
_WAY_OUT = "Give a results.json, or make a baseline with `roughwave accept RESULTS.json FILE`."
_STORED_DIGITS = 12  # keeps the last bits, which differ between machines, out of a diff


@dataclass(frozen=True)
class Pinned:
    id: str
    hurst: float
    experiment: str = ""
    slopes: tuple[Tracked, ...] = ()
    run: int | None = None  # its place in the baseline's `runs`; releases before 0.3 had none


@dataclass(frozen=True, kw_only=True)
class Baseline:
    format: int = FORMAT
    kind: str = "baseline"  # "results" for one that is read from the results of a run
    created: str = ""
    commit: str = ""
    solver: str = ""
    profile: str = ""
    seed: int = 0
    thresholds: dict[str, float] = field(default_factory=dict)
    runs: tuple[Origin, ...] = ()  # from which the checks came, the oldest first
    checks: tuple[Pinned, ...]

    @property
    def has_slopes(self) -> bool:
        return any(check.slopes for check in self.checks)

    @property
    def threshold_names(self) -> frozenset[str]:
        names = [threshold_name(check.id, each) for check in self.checks for each in check.slopes]
        return frozenset(names + [SPEED for run in self.runs if run.speed])

    def origin(self, check: Pinned) -> Origin:
        if check.run is not None:
            return self.runs[check.run]
        # Where such a file has checks of the paper, `solver` is theirs.
        suite, has_paper = suite_of(check.id), any(suite_of(c.id) == "paper" for c in self.checks)
        solver = "" if has_paper and suite != "paper" else self.solver
        settings = {"--profile": Setting(self.profile)} if self.profile else {}
        return Origin(suite, solver, self.commit, self.created, settings)


def baseline_of(record: Record) -> Baseline:
    return Baseline(
        kind="results",
        created=record.created,
        commit=record.commit,
        solver=record.solver,
        profile=record.profile,
        seed=record.seed,
        runs=(origin_of(record),),
        checks=tuple(
            Pinned(check.id, check.hurst, check.experiment, slopes_of(check), 0)
            for check in record.checks
        ),
    )


def read_baseline(path: Path) -> Baseline:
    """From an accepted baseline or a results.json. A bad file raises InputError."""
    path = Path(path)
    document = read_document(path, max(FORMAT, RESULTS_FORMAT), _WAY_OUT)
    return _baseline_from(document, path, _WAY_OUT)


def _baseline_from(document: dict[str, Any], path: Path, way_out: str) -> Baseline:
    if document.get("kind") != "baseline":
        baseline = baseline_of(record_from(document, path))
    else:
        try:
            baseline = decode(document, Baseline)
            require_distinct((check.id, check.hurst) for check in baseline.checks)
            _require_measured(baseline)
        except ValueError as error:
            raise InputError(f"{path} is damaged: {error}. {way_out}") from error
        baseline = _migrated(baseline)
    if not baseline.checks:
        raise InputError(f"{path} holds no checks, so it cannot be a baseline. {way_out}")
    try:
        require_thresholds(baseline.thresholds, baseline.threshold_names)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return baseline


def _migrated(baseline: Baseline) -> Baseline:
    """The baseline as today's release would have written it.

    If two checks now have the same id and β, the later run's is kept, as `accept` would have done.
    """
    checks: dict[tuple[str, float], Pinned] = {}
    for stored in baseline.checks:
        check = replace(
            stored,
            hurst=current_hurst(baseline.origin(stored).settings, stored.hurst),
            experiment=current_fingerprint(stored.id, stored.hurst, stored.experiment),
        )
        rival = checks.get((check.id, check.hurst))
        if rival is None or (rival.run or 0) < (check.run or 0):
            checks[check.id, check.hurst] = check
    return replace(baseline, checks=tuple(checks.values()))


def _require_measured(baseline: Baseline) -> None:
    for check in baseline.checks:
        if check.run is not None and check.run not in range(len(baseline.runs)):
            raise ValueError(f"{check.id} at H = {check.hurst:g} is of a run that is not in `runs`")
        if not all(slope.measured for slope in check.slopes):
            raise ValueError(
                f"a slope of {check.id} at H = {check.hurst:g} lacks a valid estimate "
                "or standard error"
            )


def is_left_out(check: Pinned, record: RecordFields) -> bool:
    """Whether the run was not asked for this check, so that its absence means nothing."""
    family = check.id.partition(".")[0]
    return (
        suite_of(check.id) != record.suite
        or (bool(record.hursts) and check.hurst not in record.hursts)
        or (bool(record.only) and not {check.id, family} & set(record.only))
        or (check.id, check.hurst) in record.left_out
    )


def read_replaceable(path: Path) -> Baseline | None:
    """The baseline that `accept` would replace. Any other file there is refused, not lost."""
    try:
        if not path.exists() or (path.is_file() and path.stat().st_size == 0):
            return None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    way_out = "It was not replaced: choose another name, or delete it first."
    document = read_document(path, FORMAT, way_out)
    if document.get("kind") != "baseline":
        raise InputError(f"{path} is not an accepted baseline. {way_out}")
    return _baseline_from(document, path, way_out)


def accept(record: Record, path: Path, previous: Baseline | None) -> Baseline:
    """Pin the run. Of `previous`, the thresholds stay, and the checks that the run left out."""
    if failed := sorted({check.id for check in record.checks if check.verdict == "fail"}):
        more = f" and {len(failed) - 3} more" if len(failed) > 3 else ""
        raise InputError(
            f"A run with failed checks cannot be a baseline: {', '.join(failed[:3])}{more} failed. "
            "Fix the cause and repeat the run."
        )
    baseline = replace(baseline_of(record), kind="baseline")
    try:
        _require_measured(baseline)
    except ValueError as error:
        raise InputError(f"This run cannot be a baseline: {error}. Run it again.") from error
    if not baseline.has_slopes:
        raise InputError(
            "This run measured no slope, so there is nothing to pin. "
            "Run `roughwave verify` or a study of a solver without --only."
        )
    previous = previous or Baseline(checks=())
    kept = [
        (check, previous.origin(check)) for check in previous.checks if is_left_out(check, record)
    ]
    runs = [run for run in previous.runs if any(run is origin for _, origin in kept)]
    for _, origin in kept:
        if origin not in runs:
            runs.insert(0, origin)
    pinned = [replace(check, run=runs.index(origin)) for check, origin in kept]
    pinned += [replace(check, run=len(runs)) for check in baseline.checks]
    checks = {(check.id, check.hurst): _rounded(check) for check in pinned}
    baseline = replace(
        baseline, runs=(*runs, *baseline.runs), checks=tuple(checks[key] for key in sorted(checks))
    )
    names = baseline.threshold_names
    baseline = replace(
        baseline, thresholds={k: v for k, v in previous.thresholds.items() if k in names}
    )
    require_writable(path.parent)
    write_files({path: line_per_item(vars(baseline), ("runs", "checks"))})
    return baseline


def _rounded(check: Pinned) -> Pinned:
    slopes = tuple(
        replace(
            slope,
            estimate=round(slope.estimate, _STORED_DIGITS),
            standard_error=round(slope.standard_error, _STORED_DIGITS),
            rounding=float(f"{slope.rounding:.2g}"),
        )
        for slope in check.slopes
    )
    return replace(check, slopes=slopes)
