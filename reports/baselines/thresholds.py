"""Alert thresholds that the user sets for one check."""

import math
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches

from roughwave.checks.engine.results import Tracked
from roughwave.solver.errors import InputError, positive

HELP = (
    "alert when a slope of check ID moves by more than VALUE, in place of the usual limit. "
    "ID.error=FACTOR is for its errors, and speed=FACTOR for the solver's time; may be repeated"
)
SPEED, _ERROR = "speed", ".error"


def threshold_name(id: str, tracked: Tracked) -> str:
    return id + _ERROR if tracked.kind == "error" else id


def parse_thresholds(texts: Iterable[str] | None) -> dict[str, float]:
    """The values of `--threshold ID=VALUE`, by id."""
    thresholds: dict[str, float] = {}
    for text in texts or ():
        name, _, written = (part.strip() for part in text.partition("="))
        try:
            value = float(written)
        except ValueError:
            value = math.nan
        if not name or not 0 < value < math.inf:
            raise InputError(
                f"--threshold {text!r} is not ID=VALUE with a VALUE above 0. "
                "Write, for example, --threshold linearization.rate=0.02."
            )
        if thresholds.setdefault(name, value) != value:
            raise InputError(f"--threshold gives two values for {name}. Keep one.")
    return thresholds


def require_thresholds(thresholds: Mapping[str, float], ids: Collection[str]) -> None:
    """Refuse a threshold that could have no effect. `ids` is a baseline's `threshold_names`."""
    for name, value in thresholds.items():
        positive(f"The threshold {name}", value)
        if (name == SPEED or name.endswith(_ERROR)) and value <= 1:
            raise InputError(f"The threshold {name} is a factor, so it must be above 1: try 1.5.")
        if name == SPEED and name not in ids:
            raise InputError(
                "A threshold is set for the speed, but the baseline has no time of a solver of "
                "yours. Accept a new run of your solver."
            )
        if name not in ids:
            choices = get_close_matches(name, ids) or sorted(ids)
            raise InputError(
                f"A threshold is set for {name!r}, but the baseline has no slope of such a check. "
                + (f"Choose from: {', '.join(choices)}." if choices else "Remove it.")
            )
