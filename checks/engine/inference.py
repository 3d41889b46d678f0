"""From a number and its standard error to a verdict, within one error budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from roughwave.checks.engine.results import Basis, Bounds, Measurement, SlopeFit, Verdict
from roughwave.checks.engine.samples import Observed, observed

ERROR_BUDGET = 1e-3  # of a run on a right solver; and of a check that passes a wrong one
ROUNDS = 5  # of sampling: an unsettled check doubles its sample, four times at most
FEWEST_REPLICATES = 32  # with fewer, a standard error is too rough to decide anything
_FALSE_PASS = ERROR_BUDGET / ROUNDS
_DOUBT = 1.25  # by which a standard error that is itself estimated may be too large
_POWER = 0.95  # of the "smallest detectable deviation"


@dataclass(frozen=True)
class Comparison:
    """A number and the range that the theory allows it, not yet judged."""

    label: str
    value: float
    error: float
    replicates: int
    expected: float
    allowed: Bounds
    basis: Basis
    unbiased: bool = False  # an exact solver's mean is `expected`, so a p-value means something
    among: int = 1  # it was picked as the worst of this many
    fit: SlopeFit | None = None
    counted: bool = False  # the share of the replicates on which something happened
    # Set where the number is evidence that a pass needs, but its lack shows no fault. Outside the
    # allowed range the verdict is then inconclusive, and this says what was in the way.
    obstacle: str = ""
    # Where a right solver's number lies, if that is known more closely than a pass must show it.
    # A number that is clearly outside this range fails, even if it is inside `allowed`.
    faultless: Bounds | None = None
    way_out: str = ""  # the message if it stays unsettled


def agrees(
    label: str,
    value: Observed | float,
    expected: float,
    *,
    rel: float = 0.0,
    tol: float = 0.0,
    unbiased: bool = True,
    basis: Basis = "exact",
) -> Comparison:
    """`value` is within rel·|expected| + tol of `expected`."""
    number, slack = observed(value), rel * abs(expected) + tol
    allowed = (float(expected - slack), float(expected + slack))
    return Comparison(
        label,
        number.value,
        number.error,
        number.replicates,
        float(expected),
        allowed,
        basis,
        unbiased,
    )


def between(
    label: str,
    value: Observed | float,
    low: float | None = None,
    high: float | None = None,
    *,
    expected: float | None = None,
    basis: Basis = "own-bound",
) -> Comparison:
    """`value` is at least `low` and at most `high`. `expected` defaults to the (upper) bound."""
    number = observed(value)
    shown = next(float(x) for x in (expected, high, low) if x is not None)
    allowed = (None if low is None else float(low), None if high is None else float(high))
    return Comparison(label, number.value, number.error, number.replicates, shown, allowed, basis)


def evidence(label: str, value: Observed | float, high: float, obstacle: str) -> Comparison:
    """A pass needs `value` to be at most `high`. If it is not, `obstacle` is the message."""
    return replace(between(label, value, high=high, expected=0), obstacle=obstacle)


def reported(label: str, value: Observed, expected: float) -> Comparison:
    """A measurement beside the theory's value. No value of it is a fault."""
    return between(label, value, expected=expected, basis="reported")


def proportion(
    label: str,
    share: Observed,
    low: float | None = None,
    high: float | None = None,
    *,
    expected: float | None = None,
) -> Comparison:
    """As `between`, for the mean of a statistic that is 0 or 1. Its intervals are exact."""
    return replace(between(label, share, low, high, expected=expected), counted=True)


def judge(comparisons: Sequence[Comparison], share: float) -> list[Measurement]:
    """One round of one check, whose share of the run's chance of a false failure is `share`.

    Any one measurement can fail a right solver, so `share` is split over all of them and all
    rounds. A wrong solver must slip through the very measurement that it is wrong in, so passing
    needs a split over the rounds alone.
    """
    chances = false_failures(comparisons, share)
    return [_judge(c, chance) for c, chance in zip(comparisons, chances, strict=True)]


def false_failures(comparisons: Sequence[Comparison], share: float) -> list[float]:
    random = max(1, sum(c.replicates > 0 for c in comparisons))
    return [share / (ROUNDS * random * c.among) for c in comparisons]


def decide(
    value: Any,
    error: Any,
    replicates: int,
    allowed: Bounds,
    false_failure: float,
    counted: bool = False,
) -> tuple[Any, Any]:
    """The rule itself: whether a number passes, and whether it fails. It takes arrays too."""
    low = -math.inf if allowed[0] is None else allowed[0]
    high = math.inf if allowed[1] is None else allowed[1]
    to_pass = _interval(value, error, replicates, _FALSE_PASS, counted)
    to_fail = _interval(value, error, replicates, false_failure / 2, counted)
    enough = not 0 < replicates < FEWEST_REPLICATES
    passes = (low <= to_pass[0]) & (to_pass[1] <= high)
    fails = (to_fail[1] < low) | (high < to_fail[0])
    return passes & enough, fails & enough


def _interval(value: Any, error: Any, n: int, tail: float, counted: bool) -> tuple[Any, Any]:
    """Student's, or for a count Clopper and Pearson's: near 0 and 1 its error misleads."""
    if not counted:
        reach = error * _quantile(tail, n)
        return value - reach, value + reach
    hits = np.rint(value * n)
    least, missed = (
        np.nan_to_num(special.betaincinv(k, n - k + 1, tail)) for k in (hits, n - hits)
    )
    return least, 1 - missed


def reach_of_a_pass(number: Observed) -> float:
    """How far the interval on which a pass rests extends to each side of a number."""
    return number.error * _quantile(_FALSE_PASS, number.replicates)


def hopeless(measurements: Sequence[Measurement], growth: float) -> bool:
    """Whether a sample `growth` times as large cannot pass all, and none looks like failing."""
    too_noisy = False
    for m in measurements:
        low = -math.inf if m.allowed[0] is None else m.allowed[0]
        high = math.inf if m.allowed[1] is None else m.allowed[1]
        if m.interval[1] < low or high < m.interval[0] or 0 < m.replicates < FEWEST_REPLICATES:
            return False
        reach = _quantile(_FALSE_PASS, m.replicates) * m.standard_error / math.sqrt(growth)
        too_noisy |= reach > _DOUBT * (high - low) / 2
    return too_noisy


def _quantile(tail: float, replicates: int) -> float:
    return float(-special.stdtrit(max(replicates - 1, 1), tail))


def _judge(c: Comparison, false_failure: float) -> Measurement:
    def interval(tail: float) -> tuple[float, float]:
        low, high = _interval(c.value, c.error, c.replicates, tail, c.counted)
        return float(low), float(high)

    def reach(tail: float) -> float:
        return max(abs(end - c.value) for end in interval(tail))

    passes, fails = decide(c.value, c.error, c.replicates, c.allowed, false_failure, c.counted)
    allowed = c.allowed
    if c.faultless:
        _, fails = decide(c.value, c.error, c.replicates, c.faultless, false_failure, c.counted)
        allowed = c.faultless if fails else c.allowed
    verdict: Verdict = "pass" if passes else "inconclusive"
    if (fails and not c.obstacle) or not math.isfinite(c.value + c.error):
        verdict = "fail"
    slack = max(
        (abs(edge - c.expected) for edge in c.faultless or allowed if edge is not None), default=0
    )
    p_value = None
    if c.unbiased and c.error > 0:
        p_value = float(2 * special.stdtr(c.replicates - 1, -abs(c.value - c.expected) / c.error))
    return Measurement(
        label=c.label,
        verdict=verdict,
        estimate=c.value,
        expected=c.expected,
        allowed=allowed,
        standard_error=c.error,
        interval=interval(0.025),
        decision_interval=interval(_FALSE_PASS if verdict == "pass" else false_failure / 2),
        detectable=slack + reach(false_failure / 2) + reach(1 - _POWER),
        replicates=c.replicates,
        p_value=p_value,
        fit=c.fit,
        basis=c.basis,
    )
