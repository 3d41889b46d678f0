"""Numbers as text, with the digits that their precision earns."""

import math
from dataclasses import dataclass

from roughwave.checks.findings import CheckResult, Measurement

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_ALL_DIGITS = 16
_TIGHT = 1e-4  # a relative tolerance below this would not show in five digits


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


def resolved(value: float | None, resolution: float | None, *, zeros: bool = True) -> str:
    """`value`, down to the second digit of `resolution`."""
    if not value or not resolution or not math.isfinite(value) or not math.isfinite(resolution):
        return number(value, 6)
    digits = _exponent(value) - _exponent(resolution) + 2
    if digits < 1 and resolution >= 1e-4:  # lost in the noise: 0.0000, not 3×10⁻⁷
        decimals = max(0, 1 - _exponent(resolution))
        return f"{value:z.{decimals}f}".replace("-", "−")
    return number(value, min(max(digits, 1), _ALL_DIGITS), zeros=zeros)


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)))


@dataclass(frozen=True)
class Stated:
    """A measurement's figures as text."""

    estimate: str
    expected: str
    interval: str  # empty where nothing is random
    allowed: str
    detectable: str


def stated(found: Measurement | CheckResult) -> Stated:
    low, high = (None if end is None or not math.isfinite(end) else end for end in found.allowed)
    expected = found.expected
    reach = (high - low) / 2 if low is not None and high is not None else None
    tight = reach is not None and expected is not None and reach < _TIGHT * abs(expected)
    error = found.standard_error

    def bound(value: float) -> str:
        return number(value, _ALL_DIGITS if tight else 4)

    if low is not None and high is not None and reach is not None:
        centred = expected is not None and abs(low + reach - expected) <= reach / 100
        allowed = f"± {number(reach, 2)}" if centred else f"{bound(low)} to {bound(high)}"
    elif low is not None:
        allowed = f"≥ {bound(low)}"
    else:
        allowed = "–" if high is None else f"≤ {bound(high)}"
    digits = _ALL_DIGITS if tight else 5
    ends = found.interval if error and found.interval else ()
    return Stated(
        estimate=resolved(found.estimate, error) if error else number(found.estimate, digits),
        expected=number(expected, digits),
        interval=" to ".join(resolved(end, error) for end in ends),
        allowed=allowed,
        detectable=number(found.detectable, 2),
    )
