"""What the readers of users' files share: their options, their result and their size limit."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from roughwave.solver.errors import InputError
from roughwave.solver.model import Array

MOST_VALUES = 100_000_000  # 10,000 × 10,000: 0.8 GB as float64
_SUFFIX = r"([ _-]?(grid|mesh|vec|vals|values|axis|span|eval|out|coords?|points)|[ _/][a-z]{1,2})?"


@dataclass(frozen=True)
class Choices:
    """The flags that settle what a file leaves open. None leaves it to the reader."""

    variable: str | None = None
    replicate: int | None = None
    skip_rows: int | None = None
    skip_columns: int | None = None
    decimal: Literal["point", "comma"] | None = None
    axes: tuple[str, ...] = ()  # the names of the array's last dimensions, where we wrote it


@dataclass(frozen=True, eq=False)
class Axis:
    name: str  # where it was found, for messages
    values: Array


Axes = tuple[Axis | None, Axis | None]


@dataclass(frozen=True, eq=False)
class Matrix:
    """A finite float64 matrix, and a sentence for each thing that the reader chose or left out."""

    values: Array
    notes: tuple[str, ...] = ()
    labels: Axes = (None, None)  # the coordinates of the rows and of the columns
    time_axis: int | None = None  # 0 where the rows are times; None where the file does not say
    named: Axes = (None, None)  # t and x, where they are known by name and not by their place
    ordered: bool = True  # False where the reader itself had to choose which are the rows

    def coordinates(self, time_axis: int) -> Axes:
        """t and x, if time runs along that axis."""
        t, x = self.named[:: 1 if self.time_axis in (None, time_axis) else -1]
        return t or self.labels[time_axis], x or self.labels[1 - time_axis]


def role_of(name: str) -> Literal["t", "x"] | None:
    """Whether a name such as "Time (s)", "run.x_grid" or "times" is that of a coordinate."""
    word = re.sub(r"\s*[(\[].*", "", name).strip().rpartition(".")[2].lower()
    if re.fullmatch(rf"(t{{1,2}}s?|times?){_SUFFIX}", word):
        return "t"
    space = rf"(x{{1,2}}s?|pos|positions?|space|distance|location){_SUFFIX}"
    return "x" if re.fullmatch(space, word) else None


def is_counter(line: Array | None) -> bool:
    """0, 1, 2, … or 1, 2, 3, …"""
    return line is not None and line[0] in (0, 1) and bool((np.diff(line) == 1).all())


def missing_extra(name: str, kind: str, package: str) -> InputError:
    return InputError(
        f"{name} is {kind}, which needs {package}. Install roughwave's 'data' extra, or "
        f"pip install {package}."
    )


def require_within_limit(name: str, shape: Sequence[int]) -> None:
    if math.prod(shape) > MOST_VALUES:
        raise InputError(
            f"{name} is too large: it has {dimensions(shape)} values, and the limit is "
            f"{MOST_VALUES:,}. Use a part of it."
        )


def dimensions(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape))


def escaped(text: object) -> str:
    """A user's text with its control characters spelled out, so that no terminal obeys them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
