"""The error for bad input, and the argument checks that raise it."""

import math
from contextlib import suppress
from numbers import Integral, Real


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the way out."""


def finite(name: str, value: object) -> float:
    with suppress(OverflowError):  # an int beyond the range of floats
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    raise InputError(f"{name}={value!r} is not a finite number.")


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name}={number:g} must be greater than 0.")
    return number


def whole(name: str, value: object, least: int | None = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name}={value!r} is not a whole number.")
    if least is not None and int(value) < least:
        raise InputError(f"{name}={value} must be at least {least}.")
    return int(value)


def hurst_index(value: object) -> float:
    hurst = finite("hurst", value)
    if not 0.25 < hurst < 1:
        why = "the paper's solution theory needs H > 1/4" if hurst < 1 else "the noise needs H < 1"
        raise InputError(f"hurst={hurst:g} is outside (0.25, 1): {why}.")
    return hurst
