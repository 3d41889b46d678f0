"""Alerts: a run's slopes and errors against a baseline's, under one budget of false alerts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType

from roughwave.checks.engine.results import CheckResult, SuiteName, Tracked, suite_of
from roughwave.reports.baselines import movement
from roughwave.reports.baselines.baseline_file import Baseline, Pinned, is_left_out
from roughwave.reports.baselines.origin import Origin, differences, origin_of, why_not_comparable
from roughwave.reports.baselines.slopes import MAIN_RATE, headline_slope, slopes_of
from roughwave.reports.baselines.thresholds import SPEED, require_thresholds, threshold_name
from roughwave.reports.digits import number, resolved
from roughwave.reports.stored.fields import Change, RecordFields, Status
from roughwave.solver.errors import InputError
from roughwave.solver.wave.schemes import DEFAULT, SCHEMES

# Together under 1 false alert in 1,000 comparisons. The main rate has the larger part so that,
# even at seven H and standard errors of 0.005, a change of 0.04 is caught 19 times in 20.
MAIN_RATE_BUDGET = 6e-4
OTHER_SLOPES_BUDGET = 3e-4


@dataclass(frozen=True)
class _Pair:
    check: Pinned
    old: Tracked
    new: Tracked

    @property
    def main(self) -> bool:
        return self.check.id == MAIN_RATE and self.old.headline


def solvers_of(baseline: Baseline, suite: SuiteName) -> list[str]:
    """Those whose checks it pins, the latest first."""
    checks = sorted(baseline.checks, key=lambda check: -(check.run or 0))
    found = (baseline.origin(check).solver for check in checks if suite_of(check.id) == suite)
    return [solver for solver in dict.fromkeys(found) if solver]


def default_scheme(baseline: Baseline) -> str:
    """For `verify` without a solver: the built-in scheme with which the baseline was made."""
    solvers = solvers_of(baseline, "paper")
    for solver in (each for each in solvers if each not in SCHEMES):
        raise InputError(
            f"The baseline is of the solver {solver}, and a run without --solver is of the "
            f"built-in one. Name your solver; or give --solver {DEFAULT} to compare the built-in "
            "one with it."
        )
    return next(iter(solvers), DEFAULT)


def other_solvers(baseline: Baseline, suite: SuiteName, solver: str) -> list[str]:
    """Notes, since a solver may have been renamed."""
    return [
        f"The baseline is of the solver {each}, and this run is of {solver}."
        for each in solvers_of(baseline, suite)
        if solver not in ("", each)
    ]


def compare(
    baseline: Baseline, record: RecordFields, thresholds: Mapping[str, float] = MappingProxyType({})
) -> tuple[Change, ...]:
    """One Change for each slope and error, for each check that only one side has, and for the
    speed. Alerts come first.

    If nothing that can alert was compared, the first Change says so: it has no id, is
    "not-comparable" and is no alert, which `run_verdict` reads as inconclusive.
    """
    require_thresholds(thresholds, baseline.threshold_names)
    thresholds = {**baseline.thresholds, **thresholds}
    found = list(_match(baseline, record))
    sampled = [x.main for x in found if isinstance(x, _Pair) and x.old.standard_error]
    shares = {
        True: MAIN_RATE_BUDGET / max(sampled.count(True), 1),
        False: OTHER_SLOPES_BUDGET / max(sampled.count(False), 1),
    }
    changes = [
        _judge(item, baseline.origin(item.check), shares[item.main], thresholds)
        if isinstance(item, _Pair)
        else item
        for item in found
    ]
    changes += _speed(baseline, record, thresholds.get(SPEED))
    changes.sort(key=lambda change: not change.alert)
    if not (any(change.threshold for change in changes) or _repeats_one_check(baseline, record)):
        message = (
            "No slope was compared: the run and the baseline have none in common. "
            "Run the baseline's profile, H and checks."
        )
        changes.insert(0, Change("", 0.0, "", "not-comparable", False, message))
    return tuple(changes)


def _repeats_one_check(baseline: Baseline, record: RecordFields) -> bool:
    """The run was asked for one check alone, of which the baseline knows that it has no slope."""
    keys = {(check.id, check.hurst) for check in baseline.checks if not check.slopes}
    return baseline.has_slopes and any(
        len(record.checks) == 1 and record.only == (check.id,) and (check.id, check.hurst) in keys
        for check in record.checks
    )


def _name(check: Pinned | CheckResult, label: str = "") -> str:
    return f"{check.id} at H = {check.hurst:g}" + (f" ({label})" if label else "")


def _match(baseline: Baseline, record: RecordFields) -> Iterator[_Pair | Change]:
    results = {(check.id, check.hurst): check for check in record.checks}
    for pinned in baseline.checks:
        result, origin = results.pop((pinned.id, pinned.hurst), None), baseline.origin(pinned)
        if result is not None and _is_redesigned(pinned, result):
            why = why_not_comparable(origin, origin_of(record))
            message = f"{_name(pinned)} is not comparable with {origin.name}: {why}"
            yield Change(pinned.id, pinned.hurst, "", "not-comparable", True, message)
        elif result is not None:
            yield from _match_slopes(pinned, result, origin)
        elif is_left_out(pinned, record):
            message = f"{_name(pinned)} was left out of this run."
            yield Change(pinned.id, pinned.hurst, "", "left-out", False, message)
        else:
            message = f"{_name(pinned)} is in {origin.name} but has vanished from this run."
            yield Change(pinned.id, pinned.hurst, "", "vanished", True, message)
    for result in results.values():
        message = f"{_name(result)} is not in the baseline."
        yield Change(result.id, result.hurst, "", "new", False, message)


def _is_redesigned(pinned: Pinned, result: CheckResult) -> bool:
    # Baselines of version 0.1.0 hold the fingerprint as drawn.
    differs = result.experiment and pinned.experiment not in (
        "",
        result.experiment,
        result.as_drawn,
    )
    return bool(differs and pinned.slopes and slopes_of(result))


def _match_slopes(pinned: Pinned, result: CheckResult, origin: Origin) -> Iterator[_Pair | Change]:
    slopes = {slope.label: slope for slope in slopes_of(result)}
    for old in pinned.slopes:
        new = _take_partner(old, slopes, result)
        where, name = (pinned.id, pinned.hurst, old.label), _name(pinned, old.label)
        if not old.measured:
            message = f"{name} is not comparable: the baseline has no valid value for it."
            yield Change(*where, "not-comparable", True, message, kind=old.kind)
        elif new is None and old.kind == "slope" and old.rounding and result.tracked:
            message = f"{name}: rounding hides it in this run. The error is still compared."
            yield Change(*where, "left-out", False, message, old=old.estimate)
        elif new is None or not new.measured:
            was = (
                resolved(old.estimate, old.standard_error)
                if old.standard_error
                else number(old.estimate, 3)
            )
            message = (
                f"{name}: the {old.kind} was {was} in {origin.name}, and has vanished: "
                f"{_why_unmeasured(result)}"
            )
            yield Change(*where, "vanished", True, message, old=old.estimate, kind=old.kind)
        else:
            yield _Pair(pinned, old, new)
    for new in slopes.values():
        message = f"{_name(pinned, new.label)}: this {new.kind} is not in the baseline."
        value = new.estimate if new.measured else None
        where = (pinned.id, pinned.hurst, new.label)
        yield Change(*where, "new", False, message, new=value, kind=new.kind)


def _take_partner(old: Tracked, slopes: dict[str, Tracked], result: CheckResult) -> Tracked | None:
    """By label; where a file has only the required fields, headline goes with headline."""
    if old.label in slopes:
        return slopes.pop(old.label)
    if not old.headline or result.verdict == "not-applicable":
        return None
    for label, slope in slopes.items():
        if slope.headline and "" in (label, old.label):
            return slopes.pop(label)
    bare = not result.measurements and result.label in ("", old.label)
    return headline_slope(result) if bare else None


def _why_unmeasured(result: CheckResult) -> str:
    if result.verdict == "not-applicable":
        return f"the check no longer applies. {result.message}".strip()
    if result.estimate is None:
        return f"the check measured nothing. {result.message}".strip()
    return "this run has no valid value of that name."


def _judge(pair: _Pair, origin: Origin, chance: float, thresholds: Mapping[str, float]) -> Change:
    check, old, new = pair.check, pair.old, pair.new
    rule = movement.of_slope if old.kind == "slope" else movement.of_error
    seen = rule(old, new, chance, thresholds.get(threshold_name(check.id, old)))
    return Change(
        check.id,
        check.hurst,
        old.label,
        "moved" if seen.moved else "unchanged",
        seen.moved,
        f"{_name(check, old.label)}, against {origin.name}: {seen.words}",
        old.estimate,
        new.estimate,
        seen.limit,
        old.kind,
    )


def _speed(baseline: Baseline, record: RecordFields, threshold: float | None) -> list[Change]:
    """Against the latest run of the baseline that had the same options."""
    now, where = origin_of(record), (SPEED, next(iter(record.hursts), 0.0), "time for a path")
    for origin in reversed(baseline.runs):
        if (
            origin.speed
            and now.speed
            and origin.suite == now.suite
            and not differences(origin, now)
        ):
            seen = movement.of_speed(origin.speed, now.speed, threshold, origin.name)
            ratios, moved = (origin.speed.ratio, now.speed.ratio), seen.moved
            status: Status = "moved" if moved else "unchanged"
            return [Change(*where, status, moved, seen.words, *ratios, seen.limit, "speed")]
    if threshold and any(origin.speed and origin.suite == now.suite for origin in baseline.runs):
        why = "the baseline has no time for these options" if now.speed else "this run has no time"
        message = f"The speed has a threshold, but was not compared: {why}."
        return [Change(*where, "not-comparable", False, message, kind="speed")]
    return []
