"""The slopes and errors of a check: what baselines pin and the history follows."""

import math
from collections import Counter
from dataclasses import replace

from roughwave.checks.engine.results import CheckResult, Tracked

MAIN_RATE = "linearization.rate"
Z_95 = 1.959964


def slopes_of(check: CheckResult) -> tuple[Tracked, ...]:
    """The measurements with a fit, under distinct labels, and then all else that the check tracks.
    Top-level figures overrule those of a measurement."""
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
        slope = Tracked(label, each.estimate, each.standard_error, each.replicates)
        if label == (check.label or check.measurements[0].label):
            top = headline_slope(check)
            error = each.standard_error if check.standard_error is None else top.standard_error
            slope = replace(slope, estimate=top.estimate, standard_error=error, headline=True)
        slopes.append(slope)
    return (*slopes, *check.tracked)


def headline_slope(check: CheckResult) -> Tracked:
    """The top-level figures as a slope: all there is in a file with only the required fields."""
    error = check.standard_error
    if error is None:
        low, high = check.interval or (math.nan, math.nan)
        error = (high - low) / (2 * Z_95)
    estimate = math.nan if check.estimate is None else check.estimate
    return Tracked(check.label, estimate, error, headline=True)
