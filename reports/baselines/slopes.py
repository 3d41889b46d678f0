"""The slopes of a check: what baselines pin and the history follows."""

import math
from collections import Counter
from dataclasses import dataclass, replace

from roughwave.checks.engine.results import CheckResult

MAIN_RATE = "linearization.rate"
_Z_95 = 1.959964


@dataclass(frozen=True)
class Slope:
    label: str
    estimate: float
    standard_error: float
    replicates: int = 0  # 0: unknown, or nothing is random
    headline: bool = False  # the one whose figures stand at the top level of its check

    @property
    def measured(self) -> bool:
        return math.isfinite(self.estimate) and 0 <= self.standard_error < math.inf


def slopes_of(check: CheckResult) -> tuple[Slope, ...]:
    """The measurements with a fit, under distinct labels. Top-level figures overrule theirs."""
    if check.verdict == "not-applicable":
        return ()
    if not check.measurements and check.id == MAIN_RATE and check.estimate is not None:
        return (headline_slope(check),)
    slopes = []
    seen: Counter[str] = Counter()
    for each in check.measurements:
        if each.fit is None:
            continue
        seen[each.label] += 1
        label = each.label if seen[each.label] == 1 else f"{each.label} ({seen[each.label]})"
        slope = Slope(label, each.estimate, each.standard_error, each.replicates)
        if label == (check.label or check.measurements[0].label):
            top = headline_slope(check)
            error = each.standard_error if check.standard_error is None else top.standard_error
            slope = replace(slope, estimate=top.estimate, standard_error=error, headline=True)
        slopes.append(slope)
    return tuple(slopes)


def headline_slope(check: CheckResult) -> Slope:
    """The top-level figures as a slope: all there is in a file with only the required fields."""
    error = check.standard_error
    if error is None:
        low, high = check.interval or (math.nan, math.nan)
        error = (high - low) / (2 * _Z_95)
    estimate = math.nan if check.estimate is None else check.estimate
    return Slope(check.label, estimate, error, headline=True)
