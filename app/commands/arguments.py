"""Types for the command line's arguments."""

import argparse
import math
from collections.abc import Callable
from contextlib import suppress

from roughwave.solver.errors import InputError


def real(text: str) -> float:
    """A decimal; or a formula without a variable, such as 1/300 or 2*pi."""
    try:
        value: float | None = float(text)
    except ValueError:
        from roughwave.solver.terms.formula import read_formula

        value = None
        with suppress(InputError):
            value = read_formula("", text, "x").constant
    if value is None or not math.isfinite(value):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a finite number such as 0.5, 1/300 or 2*pi"
        )
    return value


def whole_from(least: int) -> Callable[[str], int]:
    def whole(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
        return int(text)

    return whole
