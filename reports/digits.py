"""Numbers as text, with the digits that their precision earns."""

import math

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_ALL_DIGITS = 16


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
    return number(value, min(max(digits, 1), _ALL_DIGITS), zeros=zeros)


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)))
