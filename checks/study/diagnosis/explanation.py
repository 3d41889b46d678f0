"""What a diagnosis returns."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Cause:
    words: str
    moves_ends: bool = False
    factor: Literal["", "constant", "power"] = ""  # what single grids show of it; 0 is a power
    is_odd: bool = False  # a power with a constant beside it, as a poor fit may give
