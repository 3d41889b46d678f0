"""Alerts: a run's slopes against a baseline's, under one budget of false alerts."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType

from scipy.special import ndtri, stdtrit

from roughwave.checks.engine.results import CheckResult
from roughwave.reports.baselines.baseline_file import Baseline, Pinned, is_left_out, read_baseline
from roughwave.reports.baselines.slopes import MAIN_RATE, Slope, headline_slope, slopes_of
from roughwave.reports.baselines.thresholds import require_thresholds
from roughwave.reports.digits import resolved
from roughwave.reports.stored.record import Change, Record

__all__ = ["Baseline", "alert_limit", "compare", "read_baseline"]

# Together under 1 false alert in 1,000 comparisons. The main rate has the larger part so that,
# even at seven H and standard errors of 0.005, a change of 0.04 is caught 19 times in 20.
MAIN_RATE_BUDGET = 6e-4
OTHER_SLOPES_BUDGET = 3e-4
_SAME_SLOPE = 1e-9  # a slope with nothing random in it may still differ this much between machines


@dataclass(frozen=True)
class _Pair:
    check: Pinned
    old: Slope
    new: Slope

    @property
    def main(self) -> bool:
        return self.check.id == MAIN_RATE and self.old.headline


def compare(
    baseline: Baseline, record: Record, thresholds: Mapping[str, float] = MappingProxyType({})
) -> tuple[Change, ...]:
    """One Change for each slope, and for each check that only one side has. Alerts come first.

    If no slope could be compared, the first Change says so: it has no id, is "not-comparable" and
    is no alert, which `run_verdict` reads as inconclusive.
    """
    require_thresholds(thresholds, baseline.slope_ids)
    thresholds = {**baseline.thresholds, **thresholds}
    found = list(_match(baseline, record))
    pairs = [item for item in found if isinstance(item, _Pair)]
    mains = sum(pair.main for pair in pairs)
    shares = {
        True: MAIN_RATE_BUDGET / max(mains, 1),
        False: OTHER_SLOPES_BUDGET / max(len(pairs) - mains, 1),
    }
    changes = [
        _judge(item, shares[item.main], thresholds.get(item.check.id))
        if isinstance(item, _Pair)
        else item
        for item in found
    ]
    changes.sort(key=lambda change: not change.alert)
    if not pairs:
        message = (
            "No slope was compared: the run and the baseline have none in common. "
            "Run the baseline's profile, H and checks."
        )
        changes.insert(0, Change("", 0.0, "", "not-comparable", False, message))
    return tuple(changes)


def alert_limit(old: Slope, new: Slope, chance: float) -> float:
    """The difference that two runs of one law exceed with probability `chance` (Welch's test)."""
    spread = math.hypot(old.standard_error, new.standard_error)
    if spread == 0:
        return _SAME_SLOPE
    inverse_freedom = sum(
        (slope.standard_error / spread) ** 4 / max(slope.replicates - 1, 1)
        for slope in (old, new)
        if slope.replicates
    )
    quantile = stdtrit(1 / inverse_freedom, chance / 2) if inverse_freedom else ndtri(chance / 2)
    return max(-float(quantile) * spread, _SAME_SLOPE)


def _name(check: Pinned | CheckResult, label: str = "") -> str:
    return f"{check.id} at H = {check.hurst:g}" + (f" ({label})" if label else "")


def _match(baseline: Baseline, record: Record) -> Iterator[_Pair | Change]:
    results = {(check.id, check.hurst): check for check in record.checks}
    for pinned in baseline.checks:
        result = results.pop((pinned.id, pinned.hurst), None)
        if result is not None:
            yield from _match_slopes(pinned, result)
        elif is_left_out(pinned, record):
            message = f"{_name(pinned)} was left out of this run."
            yield Change(pinned.id, pinned.hurst, "", "left-out", False, message)
        else:
            message = (
                f"{_name(pinned)} is in the baseline but has vanished from this run. "
                "If it was removed or renamed on purpose, accept a new baseline."
            )
            yield Change(pinned.id, pinned.hurst, "", "vanished", True, message)
    for result in results.values():
        message = f"{_name(result)} is not in the baseline."
        yield Change(result.id, result.hurst, "", "new", False, message)


def _match_slopes(pinned: Pinned, result: CheckResult) -> Iterator[_Pair | Change]:
    slopes = {slope.label: slope for slope in slopes_of(result)}
    # Baselines of version 0.1.0 hold the fingerprint as drawn.
    same = ("", result.experiment, result.as_drawn)
    redesigned = result.experiment and pinned.experiment not in same
    if pinned.slopes and slopes and redesigned:
        message = (
            f"{_name(pinned)} is not comparable: its experiment has changed "
            f"({pinned.experiment} to {result.experiment}). "
            "Run the baseline's profile, or accept a new baseline."
        )
        yield Change(pinned.id, pinned.hurst, "", "not-comparable", True, message)
        return
    for old in pinned.slopes:
        new = _take_partner(old, slopes, result)
        where, name = (pinned.id, pinned.hurst, old.label), _name(pinned, old.label)
        if not old.measured:
            message = f"{name} is not comparable: the baseline has no valid value for it."
            yield Change(*where, "not-comparable", True, message)
        elif new is None or not new.measured:
            was = resolved(old.estimate, old.standard_error)
            message = f"{name}: the slope was {was} and has vanished: {_why_unmeasured(result)}"
            yield Change(*where, "vanished", True, message, old=old.estimate)
        else:
            yield _Pair(pinned, old, new)
    for new in slopes.values():
        message = f"{_name(pinned, new.label)}: this slope is not in the baseline."
        value = new.estimate if new.measured else None
        yield Change(pinned.id, pinned.hurst, new.label, "new", False, message, new=value)


def _take_partner(old: Slope, slopes: dict[str, Slope], result: CheckResult) -> Slope | None:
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
    return "this run has no valid slope of that name."


def _judge(pair: _Pair, chance: float, threshold: float | None) -> Change:
    old, new = pair.old, pair.new
    noise = alert_limit(old, new, chance)
    limit = noise if threshold is None else float(threshold)
    step = new.estimate - old.estimate
    moved = bool(abs(step) > limit)
    resolution = min(limit, max(old.standard_error, new.standard_error) or abs(step) or 0.001)
    before, after, size, bound = (
        resolved(value, resolution) for value in (old.estimate, new.estimate, abs(step), noise)
    )
    if threshold is None:
        reason = f"the {bound} that both runs' uncertainty explains"
    else:
        reason = f"the threshold of {threshold:g}"
        if moved and abs(step) <= noise:
            reason += f" (chance alone explains up to {bound})"
    verb = "rose" if step > 0 else "fell" if step < 0 else "went"
    message = (
        f"{_name(pair.check, old.label)}: the slope {verb} from {before} to {after}, "
        f"a change of {'−' if step < 0 else '+'}{size}, {'beyond' if moved else 'within'} {reason}."
    )
    return Change(
        pair.check.id,
        pair.check.hurst,
        old.label,
        "moved" if moved else "unchanged",
        moved,
        message,
        old=old.estimate,
        new=new.estimate,
        threshold=limit,
    )
