"""Put shares and factors into words, for the messages of the checks."""

# These choose only the wording, and no verdict.
_LARGE_FACTOR = 3  # a larger one is given as a factor alone
_SMALL_CHANGE = 0.1  # a smaller one is given as a percentage alone
_HUGE_SHARE = 1e3  # a larger one is not given as a percentage
_LEAST_SHOWN = 2e-5  # a smaller error is not told from none
_ROUNDING_ROOM = 1.05  # rounding to two digits takes up to 5% off


def scaled(subject: str, p: float, declared: float = 0) -> str:
    """Say in a sentence that `subject` is p times what it should be.

    If the `declared` value is given, the sentence has both that and the solver's value.
    """
    if declared:
        return f"{subject} is {too(p - 1)}: {declared * p:.4g} in place of {declared:.4g}."
    if p < 0 or p > _LARGE_FACTOR:
        return f"{subject} is multiplied by {p:.4g}."
    if abs(p - 1) > _SMALL_CHANGE:
        return f"{subject} is {too(p - 1)}, as if multiplied by {p:.4g}."
    return f"{subject} is {too(p - 1)}."


def percent(share: float) -> str:
    """Write a share as a percentage, such as "0.35%" or "120%"; a huge one as a multiple of u."""
    if share > _HUGE_SHARE:
        return f"{share:.1e} times the size of u"
    if share < 0.1:
        return f"{100 * share:.2g}%"
    return f"{share:,.0%}"


def too(change: float) -> str:
    """Write a relative change as "2% too high" or "5% too low"."""
    direction = "high" if change > 0 else "low"
    return f"{percent(abs(change))} too {direction}"


def as_a_bound(share: float) -> str:
    """Write an upper bound as a percentage. It stays true when it is rounded to two digits."""
    return percent(max(_ROUNDING_ROOM * share, _LEAST_SHOWN))
