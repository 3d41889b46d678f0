"""Read a line of dates, clock times or durations as a whole, in seconds.

One cell does not say whether 01/03 is in January or in March. The whole line usually does, because
only one reading gives even steps.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roughwave.data.text_labels import evenly_spaced
from roughwave.solver.arrays import Array

_CLOCK = r"\d+:\d\d(?::\d\d)?(?:[.,]\d+)?"
_ENDS_IN_CLOCK = re.compile(rf"{_CLOCK} ?(?:[AP]M)? ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$", re.I)
_TIME_OF_DAY = re.compile(rf"{_CLOCK} ?(?:[AP]M)? ?(?:Z|UTC|GMT|[-+][\d:]+)?", re.I)
_DURATION = re.compile(rf"[-+]?(?:\d+ days?(?:,? \+?{_CLOCK})?|{_CLOCK})|P(?:\d+D)?T\d[\d.HMS]+")
_TWO_FIELDS = re.compile(r"([-+]?)(\d+:\d\d(?:\.\d+)?)")
_DECIMAL_COMMA = re.compile(r"(?<=:\d\d),(?=\d)")

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR_LAST = r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)"
_DATE = re.compile(
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|{_YEAR_LAST}"
    rf"|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}}",
    re.I,
)
_OPEN_ORDER = re.compile(rf"{_YEAR_LAST}(?:[ ,T]+(.*))?")
_ORDERS = {
    "the day comes first": ("%d/%m/%Y", "%d/%m/%y"),
    "the month comes first": ("%m/%d/%Y", "%m/%d/%y"),
    "the year comes first": ("%Y/%m/%d", "%y/%m/%d"),
}  # each with a year of four digits, and of two
_LONGEST_STAMP = 64  # characters
_SAME_STEP = 0.01  # relative. A leap day makes two readings of yearly dates differ by less


@dataclass(frozen=True)
class Times:
    seconds: dict[str, float]  # of each text that is a time, from the earliest
    ambiguity: str  # says which steps the texts could have; empty if they have only one


def is_date(cell: str) -> bool:
    """Whether the cell is a date without a time of day."""
    return bool(_DATE.fullmatch(cell.strip()))


def is_time_of_day(cell: str) -> bool:
    """Whether the cell is a time of day without a date."""
    return bool(_TIME_OF_DAY.fullmatch(cell.strip()))


def is_stamp(cell: str) -> bool:
    """Whether the cell looks like a date, a clock time or a duration."""
    if len(text := cell.strip()) > _LONGEST_STAMP:
        return False
    return bool(_ENDS_IN_CLOCK.search(text) or _DURATION.fullmatch(text)) or is_date(text)


def read_times(stamps: Sequence[str]) -> Times:
    """Read distinct stamps in the one way that fits them all. Those that fit none are left out."""
    readings = _readings([_DECIMAL_COMMA.sub(".", stamp.strip()) for stamp in stamps])
    fewest_gaps = min(np.isnan(seconds).sum() for seconds in readings.values())
    if fewest_gaps == len(stamps):
        return Times({}, "")
    valid = {why: each for why, each in readings.items() if np.isnan(each).sum() == fewest_gaps}
    steps = {why: step for why, seconds in valid.items() if (step := _even_step(seconds))}
    # Where no reading is even, the shortest is the likeliest, and its gap is reported later.
    likeliest = min(steps or valid, key=lambda why: np.ptp(_distinct(valid[why])))
    seconds = valid[likeliest] - np.nanmin(valid[likeliest])
    known = {stamp: each for stamp, each in zip(stamps, seconds.tolist(), strict=True) if each >= 0}
    return Times(known, _ambiguity(stamps, steps))


def _readings(texts: list[str]) -> dict[str, Array]:
    """The seconds under each possible reading, by its description. NaN where it does not fit."""
    if all(_DURATION.fullmatch(text) for text in texts):
        return _readings_of_durations(texts)
    dated = [_OPEN_ORDER.fullmatch(text) for text in texts]
    if not any(dated):
        any_day = "2000-01-01 "
        return {"": _instants([any_day + t if is_time_of_day(t) else t for t in texts], "mixed")}
    days = ["/".join(found.group(1, 2, 3)) if found else "" for found in dated]
    clocks = [found[4] if found and found[4] else "00:00" for found in dated]
    within_the_day = _instants([f"1970-01-01 {clock}" for clock in clocks], "mixed")
    return {
        why: np.fmax(_instants(days, long_year), _instants(days, short_year)) + within_the_day
        for why, (long_year, short_year) in _ORDERS.items()
    }


def _readings_of_durations(texts: list[str]) -> dict[str, Array]:
    """The seconds of durations under each possible reading, by its description.

    00:01 is a second or a minute. Beside 00:01.5 or 1:00:00, it is a second.
    """
    short = [_TWO_FIELDS.fullmatch(text) for text in texts]
    with_hours = [
        f"{found[1]}0:{found[2]}" if found else text
        for found, text in zip(short, texts, strict=True)
    ]
    readings = {"they are minutes and seconds": _durations(with_hours)}
    if all(short) and not any("." in text for text in texts):
        readings["they are hours and minutes"] = _durations([f"{text}:00" for text in texts])
    return readings


def _instants(texts: list[str], spelling: str) -> Array:
    import pandas as pd  # only here, since it takes longer to import than most estimates take

    found = pd.to_datetime(texts, format=spelling, errors="coerce", utc=True)
    return np.asarray((found - pd.Timestamp(0, tz="UTC")).total_seconds(), dtype=float)


def _durations(texts: list[str]) -> Array:
    import pandas as pd

    return np.asarray(pd.to_timedelta(texts, errors="coerce").total_seconds(), dtype=float)


def _distinct(seconds: Array) -> Array:
    return np.unique(seconds[~np.isnan(seconds)])


def _even_step(seconds: Array) -> float | None:
    """The mean step, if the times are evenly spaced. Calendar months count as even."""
    times = _distinct(seconds)
    return float(np.diff(times).mean()) if evenly_spaced(times - times[0]) else None


def _ambiguity(stamps: Sequence[str], steps: dict[str, float]) -> str:
    if not steps or max(steps.values()) <= (1 + _SAME_STEP) * min(steps.values()):
        return ""
    examples = ", ".join(repr(stamp.strip()) for stamp in stamps[:2])
    ways_out = ", or ".join(f"--dt {step:.10g} if {why}" for why, step in steps.items())
    return f"the times {examples}, ... are ambiguous. Give their step in seconds: {ways_out}."
