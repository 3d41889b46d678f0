"""The baseline as a file: every check of an accepted run, and its slopes."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from roughwave.checks.engine.results import suite_of
from roughwave.reports.baselines.slopes import Slope, slopes_of
from roughwave.reports.baselines.thresholds import require_thresholds
from roughwave.reports.stored.record import FORMAT as RESULTS_FORMAT
from roughwave.reports.stored.record import Record
from roughwave.reports.stored.results_file import line_per_item, record_from, require_distinct
from roughwave.reports.stored.storage import require_writable, write_texts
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
    slopes: tuple[Slope, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Baseline:
    format: int = FORMAT
    kind: str = "baseline"
    created: str = ""
    commit: str = ""
    solver: str = ""
    profile: str = ""
    seed: int = 0
    thresholds: dict[str, float] = field(default_factory=dict)
    checks: tuple[Pinned, ...]

    @property
    def slope_ids(self) -> frozenset[str]:
        return frozenset(check.id for check in self.checks if check.slopes)


def baseline_of(record: Record) -> Baseline:
    return Baseline(
        created=record.created,
        commit=record.commit,
        solver=record.solver,
        profile=record.profile,
        seed=record.seed,
        checks=tuple(
            Pinned(check.id, check.hurst, check.experiment, slopes_of(check))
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
    if not baseline.checks:
        raise InputError(f"{path} holds no checks, so it cannot be a baseline. {way_out}")
    try:
        require_thresholds(baseline.thresholds, baseline.slope_ids)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return baseline


def _require_measured(baseline: Baseline) -> None:
    for check in baseline.checks:
        if not all(slope.measured for slope in check.slopes):
            raise ValueError(
                f"a slope of {check.id} at H = {check.hurst:g} lacks a valid estimate "
                "or standard error"
            )


def is_left_out(check: Pinned, record: Record) -> bool:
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
    baseline = baseline_of(record)
    try:
        _require_measured(baseline)
    except ValueError as error:
        raise InputError(f"This run cannot be a baseline: {error}. Run it again.") from error
    if not baseline.slope_ids:
        raise InputError(
            "This run measured no slope, so there is nothing to pin. "
            "Run `roughwave verify` or a study of a solver without --only."
        )
    kept = [check for check in (previous.checks if previous else ()) if is_left_out(check, record)]
    checks = {(check.id, check.hurst): _rounded(check) for check in (*kept, *baseline.checks)}
    baseline = replace(baseline, checks=tuple(checks[key] for key in sorted(checks)))
    if previous and record.suite != "paper" and any(suite_of(c.id) == "paper" for c in kept):
        baseline = replace(baseline, solver=previous.solver)  # `verify` takes its scheme from here
    stored = previous.thresholds if previous else {}
    thresholds = {name: value for name, value in stored.items() if name in baseline.slope_ids}
    baseline = replace(baseline, thresholds=thresholds)
    require_writable(path.parent)
    write_texts({path: line_per_item(vars(baseline), ("checks",))})
    return baseline


def _rounded(check: Pinned) -> Pinned:
    slopes = tuple(
        replace(
            slope,
            estimate=round(slope.estimate, _STORED_DIGITS),
            standard_error=round(slope.standard_error, _STORED_DIGITS),
        )
        for slope in check.slopes
    )
    return replace(check, slopes=slopes)
