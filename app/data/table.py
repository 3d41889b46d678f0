"""What the readers of users' files share: their options, their result and their size limit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from roughwave.solver.errors import InputError
from roughwave.solver.model import Array

MOST_VALUES = 100_000_000  # 10,000 × 10,000: 0.8 GB as float64


@dataclass(frozen=True)
class Choices:
    """The flags that settle what a file leaves open. None leaves it to the reader."""

    variable: str | None = None
    replicate: int | None = None
    skip_rows: int | None = None
    skip_columns: int | None = None
    decimal: Literal["point", "comma"] | None = None


@dataclass(frozen=True)
class Grid:
    """A finite float64 matrix, and a sentence for each thing that the reader chose or left out."""

    values: Array
    notes: tuple[str, ...] = ()


def require_within_limit(name: str, shape: Sequence[int]) -> None:
    if math.prod(shape) > MOST_VALUES:
        raise InputError(
            f"{name} is too large: it has {dimensions(shape)} values, and the limit is "
            f"{MOST_VALUES:,}. Use a part of it."
        )


def dimensions(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape))


def printable(text: object) -> str:
    """A user's text with its control characters spelled out, so that no terminal obeys them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
