"""From a number and its standard error to a verdict, within one error budget."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from scipy import special

from roughwave.checks.engine.findings import Bounds, Fit, Measurement, Verdict
from roughwave.checks.engine.samples import Observed, observed

ERROR_BUDGET = 1e-3  # of a run on a right solver; and of a check that passes a wrong one
LOOKS = 5  # an unsettled check doubles its sample, four times at most
FEWEST_REPLICATES = 32  # with fewer, a standard error is too rough to decide anything
_FALSE_PASS = ERROR_BUDGET / LOOKS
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
    unbiased: bool = False  # an exact solver's mean is `expected`, so a p-value means something
    among: int = 1  # it was picked as the worst of this many
    fit: Fit | None = None


def agrees(
    label: str,
    value: Observed | float,
    expected: float,
    *,
    rel: float = 0.0,
    tol: float = 0.0,
    unbiased: bool = True,
) -> Comparison:
    """`value` is within rel·|expected| + tol of `expected`."""
    number, slack = observed(value), rel * abs(expected) + tol
    allowed = (float(expected - slack), float(expected + slack))
    return Comparison(
        label, number.value, number.error, number.replicates, float(expected), allowed, unbiased
    )


def between(
    label: str,
    value: Observed | float,
    low: float | None = None,
    high: float | None = None,
    *,
    expected: float | None = None,
) -> Comparison:
    """`value` is at least `low` and at most `high`. `expected` defaults to the (upper) bound."""
    number = observed(value)
    shown = next(float(x) for x in (expected, high, low) if x is not None)
    allowed = (None if low is None else float(low), None if high is None else float(high))
    return Comparison(label, number.value, number.error, number.replicates, shown, allowed)


def judge(comparisons: Sequence[Comparison], share: float) -> list[Measurement]:
    """One look at one check, whose share of the run's chance of a false failure is `share`.

    Any one measurement can fail a right solver, so `share` is split over all of them and all
    looks. A wrong solver must slip through the very measurement that it is wrong in, so passing
    needs a split over the looks alone.
    """
    chances = false_failures(comparisons, share)
    return [_judge(c, chance) for c, chance in zip(comparisons, chances, strict=True)]


def false_failures(comparisons: Sequence[Comparison], share: float) -> list[float]:
    random = max(1, sum(c.replicates > 0 for c in comparisons))
    return [share / (LOOKS * random * c.among) for c in comparisons]


def decide(
    value: Any, error: Any, replicates: int, allowed: Bounds, false_failure: float
) -> tuple[Any, Any]:
    """The rule itself: whether a number passes, and whether it fails. It takes arrays too."""
    low = -math.inf if allowed[0] is None else allowed[0]
    high = math.inf if allowed[1] is None else allowed[1]
    to_pass = error * _quantile(_FALSE_PASS, replicates)
    to_fail = error * _quantile(false_failure / 2, replicates)
    enough = not 0 < replicates < FEWEST_REPLICATES
    passes = (low <= value - to_pass) & (value + to_pass <= high)
    fails = (value + to_fail < low) | (high < value - to_fail)
    return passes & enough, fails & enough


def _quantile(tail: float, replicates: int) -> float:
    return float(-special.stdtrit(max(replicates - 1, 1), tail))


def _judge(c: Comparison, false_failure: float) -> Measurement:
    def reach(tail: float) -> float:
        return _quantile(tail, c.replicates) * c.error

    passes, fails = decide(c.value, c.error, c.replicates, c.allowed, false_failure)
    verdict: Verdict = "pass" if passes else "inconclusive"
    if fails or not math.isfinite(c.value + c.error):
        verdict = "fail"
    to_fail, usual = reach(false_failure / 2), reach(0.025)
    decisive = reach(_FALSE_PASS) if verdict == "pass" else to_fail
    slack = max(abs(edge - c.expected) for edge in c.allowed if edge is not None)
    p_value = None
    if c.unbiased and c.error > 0:
        p_value = float(2 * special.stdtr(c.replicates - 1, -abs(c.value - c.expected) / c.error))
    return Measurement(
        label=c.label,
        verdict=verdict,
        estimate=c.value,
        expected=c.expected,
        allowed=c.allowed,
        standard_error=c.error,
        interval=(c.value - usual, c.value + usual),
        decision_interval=(c.value - decisive, c.value + decisive),
        detectable=slack + to_fail + reach(1 - _POWER),
        replicates=c.replicates,
        p_value=p_value,
        fit=c.fit,
    )


def overall(verdicts: Iterable[Verdict]) -> Verdict:
    """The worst of them. Where nothing applied, nothing has passed."""
    present = set(verdicts)
    order: tuple[Verdict, ...] = ("fail", "inconclusive", "pass")
    return next((verdict for verdict in order if verdict in present), "not-applicable")
