"""Whether one slope, one error or the speed has moved, and how to say so."""

import math
from dataclasses import dataclass, replace

from scipy.special import ndtri, stdtrit

from roughwave.checks.engine.results import Tracked
from roughwave.reports.digits import number, resolved
from roughwave.reports.stored.fields import Speed

# Without sampling error these limits hold. Over the five halvings of a study, such a change of the
# order changes the error by such a factor.
FIXED_SLOPE, FIXED_FACTOR = 0.05, 1.2
_STORED = 1e-12  # a baseline has no more decimals
_LARGEST_EXPONENT = 700  # `math.exp` overflows a little above it


@dataclass(frozen=True)
class Movement:
    moved: bool
    limit: float | None  # a difference of slopes, or a factor
    words: str


def sampling_limit(old: Tracked, new: Tracked, chance: float) -> float:
    """The difference that two runs of one law exceed with probability `chance` (Welch's test)."""
    spread = math.hypot(old.standard_error, new.standard_error)
    inverse_freedom = sum(
        (each.standard_error / spread) ** 4 / max(each.replicates - 1, 1)
        for each in (old, new)
        if each.replicates and spread
    )
    quantile = stdtrit(1 / inverse_freedom, chance / 2) if inverse_freedom else ndtri(chance / 2)
    return -float(quantile) * spread


def of_slope(old: Tracked, new: Tracked, chance: float, threshold: float | None) -> Movement:
    """Only the baseline's rounding counts, so a worse solver has no wider limit."""
    noise, step = sampling_limit(old, new, chance), new.estimate - old.estimate
    limit = threshold or noise or max(FIXED_SLOPE, old.rounding)
    moved = bool(abs(step) > limit)
    resolution = min(limit, max(old.standard_error, new.standard_error) or 0.01)
    before, after, size, bound = (
        resolved(value, resolution) for value in (old.estimate, new.estimate, abs(step), noise)
    )
    reason = _reason(threshold, bound if noise else "", f"{limit:g}", moved and abs(step) <= noise)
    return Movement(
        moved,
        limit,
        f"the slope {_verb(step)} from {before} to {after}, a change of "
        f"{'−' if step < 0 else '+'}{size}, {'beyond' if moved else 'within'} {reason}.",
    )


def of_error(old: Tracked, new: Tracked, chance: float, threshold: float | None) -> Movement:
    """Errors are compared by their ratio."""
    first, last = (_logarithm(each) for each in (old, new))
    step = last.estimate - first.estimate
    factor = math.exp(min(abs(step), _LARGEST_EXPONENT))
    noise = math.exp(min(sampling_limit(first, last, chance), _LARGEST_EXPONENT))
    limit = threshold or (noise if noise > 1 else FIXED_FACTOR)
    is_rounding = abs(new.estimate - old.estimate) <= 2 * old.rounding + _STORED
    moved = factor > limit and not is_rounding
    bound = number(noise, 3) if noise > 1 else ""
    reason = _reason(threshold, bound, f"{limit:g}", moved and factor <= noise)
    if factor > limit and is_rounding:
        reason = "what rounding explains"
    return Movement(
        moved,
        limit,
        f"the error {_verb(step)} from {number(old.estimate, 3)} to {number(new.estimate, 3)}, "
        f"by a factor of {number(factor, 3)}, "
        f"{'beyond' if moved else 'within'} {reason}.",
    )


def of_speed(old: Speed, new: Speed, threshold: float | None, was: str) -> Movement:
    """`was` names the baseline. Shared machines are noisy, so there is no limit but the user's."""
    factor = new.ratio / old.ratio
    moved = threshold is not None and factor > threshold
    words = (
        f"A path takes {number(factor, 3)} times as long as in {was}: {number(new.ratio, 3)} times "
        f"the fixed work, in place of {number(old.ratio, 3)}."
    )
    if threshold:
        words += f" That is {'beyond' if moved else 'within'} the threshold of {threshold:g}."
    return Movement(moved, threshold, words)


def _logarithm(error: Tracked) -> Tracked:
    size = max(error.estimate, _STORED)
    return replace(error, estimate=math.log(size), standard_error=error.standard_error / size)


def _verb(step: float) -> str:
    return "rose" if step > 0 else "fell" if step < 0 else "went"


def _reason(threshold: float | None, noise: str, fixed: str, by_chance: bool) -> str:
    if threshold and by_chance:
        return f"the threshold of {threshold:g} (chance alone explains up to {noise})"
    if threshold:
        return f"the threshold of {threshold:g}"
    if noise:
        return f"the {noise} that both runs' uncertainty explains"
    return f"the fixed limit of {fixed}"
