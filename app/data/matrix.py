"""What the readers of users' files share: their options, their result and their size limit."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
import psutil

from roughwave.data.names import ROLES, Role
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError

MOST_VALUES = 100_000_000  # 10,000 × 10,000: 0.8 GB as float64
MOST_BYTES = 32 * MOST_VALUES  # numpy.savetxt spends 26 on a value
_READ, _WORKED = 16, 80  # bytes for a value. An estimate was measured to take 85 in all
_WHOLE = 1e-3  # a count that was computed as t / dt carries the rounding of single precision
_A_DATE = 1e8  # seconds since 1970


@dataclass(frozen=True)
class Choices:
    """The flags that settle what a file leaves open. None leaves it to the reader."""

    variable: str | None = None
    replicate: int | None = None  # from 1; 0 is all of them
    skip_rows: int | None = None
    skip_columns: int | None = None
    decimal: Literal["point", "comma"] | None = None
    axes: tuple[str, ...] = ()  # the names of the array's last dimensions, where we wrote it
    sheet: str | None = None  # the workbook's sheet, of which `variable` is then a column


@dataclass(frozen=True, eq=False)
class Source:
    """Something in a file that may give a step of the chosen field."""

    name: str  # where it was found, for messages
    values: Array  # the coordinates along an axis; or, with no dimension, the step itself
    role: Role | None = None
    along: int | None = None  # None where it is known by its role and not by its place
    units: str = ""
    numbering: bool = False  # its name is that of a counter, such as "step"
    ambiguity: str = ""  # why the user must give the step, if the file's spelling leaves it open

    @property
    def is_count(self) -> bool:
        """A count that was cropped or reversed is still a count, so it may start anywhere. One
        that was thinned is known only by having no name of a coordinate."""
        whole = np.rint(self.values)
        if not self.values.ndim or not np.allclose(self.values, whole, rtol=0, atol=_WHOLE):
            return False
        if not self.numbering and (self.units not in ("", "1") or whole[0] > _A_DATE):
            return False
        return self.numbering or not self.role or set(np.diff(whole).tolist()) in ({1}, {-1})


@dataclass(frozen=True, eq=False)
class Matrix:
    """A finite float64 matrix, and a sentence for each thing that the reader chose or left out.

    A reader only gathers the `sources`. The module `coordinates` decides among them.
    """

    values: Array
    notes: tuple[str, ...] = ()
    sources: tuple[Source, ...] = ()
    time_axis: int | None = None  # 0 where the rows are times; None where the file does not say
    ordered: bool = True  # False where nothing suggests that the rows are the times
    units: tuple[tuple[str, str], ...] = ()  # pairs of "t", "x" or "u" and units, beside `sources`
    extents: tuple[tuple[str, str, float], ...] = ()  # a kind of `EXTENTS`, its place and its value
    unwritten: tuple[int, int] = (0, 0)  # rows and columns that a run did not get to
    paths: Array | None = None  # all replicates, if they were asked for; `values` is the first

    def sources_of(self, role: Role, time_axis: int) -> list[Source]:
        along = time_axis ^ ROLES.index(role)
        return [s for s in self.sources if s.along == along or (s.along, s.role) == (None, role)]


def is_counter(line: Array | None) -> bool:
    """0, 1, 2, … or 1, 2, 3, …"""
    return line is not None and line[0] in (0, 1) and bool((np.diff(line) == 1).all())


def missing_extra(name: str, kind: str, package: str) -> InputError:
    return InputError(
        f"{name} is {kind}, which needs {package}. Install roughwave's 'data' extra, or "
        f"pip install {package}."
    )


def require_within_limit(name: str, shape: Sequence[int], bound: str = "") -> None:
    if math.prod(shape) > MOST_VALUES:
        raise InputError(
            f"{name} is too large: it has {bound}{dimensions(shape)} values, and the limit is "
            f"{MOST_VALUES:,}. Use a part of it."
        )


def require_memory(name: str, shape: Sequence[int], bound: str = "") -> None:
    """For an estimate from an array of that shape. All of it is read, and one path is worked on."""
    require_within_limit(name, shape, bound)
    needed = _READ * math.prod(shape) + _WORKED * math.prod(sorted(shape)[-2:])
    if needed > (free := _free_memory()):
        raise InputError(
            f"{name} does not fit in the free memory: its {bound}{dimensions(shape)} values need "
            f"about {needed / 1e9:.2g} GB, and {free / 1e9:.2g} GB are free. Use a part of it."
        )


def _free_memory() -> float:
    """The machine's free memory in bytes, or what `ulimit -v` leaves of it."""
    free, process = psutil.virtual_memory().available, psutil.Process()
    with suppress(AttributeError):  # psutil has this limit on Linux alone
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
            free = min(free, limit - process.memory_info().vms)
    return float(free)


def require_few_bytes(name: str, size: int, state: str) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{name} is too large: {state}, it passes the limit of {MOST_BYTES:,} bytes. "
            "Use a part of it, or save it as NPY."
        )


def dimensions(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape))


def escaped(text: object) -> str:
    """A user's text with its control characters spelled out, so that no terminal obeys them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
