"""Numbers as text, with the digits that their precision earns."""

import math
from dataclasses import dataclass

from roughwave.checks.engine.results import Basis, CheckResult, Measurement

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_ALL_DIGITS = 16
_TIGHT = 1e-4  # a relative tolerance below this would not show in five digits
_AGAINST: dict[Basis, str] = {
    "": "expected {value}; {allowed}",
    "exact": "exact value {value}, tolerance {reach}",
    "derived": "derived value {value}, tolerance {reach}",
    "published": "published figure {value}, tolerance {reach}",
    "proved-bound": "{allowed}, the theory's bound",
    "proved-rate": "{allowed}: the paper's bound {value}, less a tolerance",
    "attained-rate": "{value}, tolerance {reach} on both sides; the paper proves only ≥ {value}",
    "own-bound": "{allowed}, our own bound",
    "reported": "exact value {value}; only reported",
    "requested": "{allowed}: the requested {value}, less a tolerance",
}


def number(value: float | None, digits: int = 4, *, zeros: bool = False) -> str:
    """`value` to `digits` significant digits; with `zeros`, trailing zeros among them stay."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    exponent = int(power)
    plain = -4 <= exponent < 6
    text = f"{value:.{max(0, digits - 1 - exponent)}f}" if plain else mantissa
    if "." in text and not zeros:
        text = text.rstrip("0").rstrip(".")
    if not plain:
        text = ("" if text == "1" else f"{text}×") + "10" + str(exponent).translate(_SUPERSCRIPT)
    return text.replace("-", "−")


def resolved(value: float | None, resolution: float | None) -> str:
    """`value`, down to the second digit of `resolution`."""
    if value is None or not resolution or not math.isfinite(value + resolution):
        return number(value, 6)
    decimals = 1 - _exponent(resolution)
    if 0 <= decimals <= 6 and abs(value) < 1e6:
        return f"{value:z.{decimals}f}".replace("-", "−")
    digits = _exponent(value) + decimals + 1 if value else 1
    return number(value, min(max(digits, 1), _ALL_DIGITS), zeros=True)


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)))


@dataclass(frozen=True)
class Stated:
    """A measurement's figures as text."""

    estimate: str
    interval: str  # empty where nothing is random
    against: str  # what it is compared with, and what kind of number that is
    detectable: str


def stated(found: Measurement | CheckResult, *, brief: bool = False) -> Stated:
    """`brief` keeps to five digits even where the tolerance is far finer."""
    low, high = (None if end is None or not math.isfinite(end) else end for end in found.allowed)
    expected, error = found.expected, found.standard_error
    reach = math.inf if low is None or high is None else (high - low) / 2
    tight = expected is not None and reach < _TIGHT * abs(expected)
    digits = _ALL_DIGITS if tight and not brief else 5
    if low is None:
        allowed = "" if high is None else f"at most {number(high, digits)}"
    elif high is None:
        allowed = f"at least {number(low, digits)}"
    else:
        allowed = f"{number(low, digits)} to {number(high, digits)}"
    against = _AGAINST[found.basis].format(
        value=number(expected, digits), allowed=allowed, reach=number(reach, 2)
    )
    if error:
        estimate = resolved(found.estimate, error)
    else:  # beside an expected 0 it is an error, of which only the size matters
        estimate = number(found.estimate, 2 if expected == 0 else digits)
    ends = found.interval if error and found.interval else ()
    return Stated(
        estimate=estimate,
        interval=" to ".join(resolved(end, error) for end in ends),
        against="–" if expected is None else against.removesuffix("; "),
        detectable=number(found.detectable, 2),
    )
