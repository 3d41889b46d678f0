"""What a diagnosis returns."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Cause:
    """Why a solver has another equation."""

    words: str  # whole sentences, for the user
    moves_ends: bool = False  # the ends are of another kind, or in another place
    # The kind of wrong factor that single grids show in a term: a constant, a power of a step, or
    # "" for none. A missing term counts as a power.
    factor: Literal["", "constant", "power"] = ""
    is_odd: bool = False  # the factor is a power with a constant beside it, as a poor fit may give
