"""A file's named arrays and their attributes, in one form for every format."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roughwave.data.conventions import decoded
from roughwave.data.matrix import dimensions, require_within_limit
from roughwave.data.names import Role, is_unit_of_time, role_of, without_units
from roughwave.solver.arrays import Array

REAL, TEXT = "real numbers", "text"
_LONGEST_TEXT = 200
_NUMBERED = re.compile(r"(.*?)[/_ ]?(\d+(?:\.\d+)?)(\D*)")
_CF_AXES: dict[str, Role] = {"T": "t", "X": "x", "Y": "x", "Z": "x"}

Attributes = Mapping[str, Any]  # each is a string or an array of numbers


@dataclass(frozen=True)
class Header:
    shape: tuple[int, ...]
    content: str
    axes: tuple[str, ...] = ()  # the names of its dimensions, where the format has them
    attributes: Attributes = field(default_factory=dict)
    scales: Mapping[str, int] = field(default_factory=dict)  # the coordinates tied to its axes

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(size for size in self.shape if size > 1)

    def has(self, *ranks: int) -> bool:
        return self.content == REAL and len(self.sizes) in ranks and 0 not in self.shape

    def __str__(self) -> str:
        return f"{dimensions(self.shape) or 'scalar'}, {self.content}"


@dataclass(frozen=True)
class Variables:
    """Shapes and types come from the headers, before any data is loaded. A key is "group/name"."""

    name: str
    headers: Mapping[str, Header]
    load: Callable[[str], NDArray[Any]]  # the values as they are stored
    matlab: bool = False  # replicates usually run along the last axis
    netcdf: bool = False  # each type has a default fill value
    groups: Mapping[str, Attributes] = field(default_factory=dict)  # "" is the file itself

    def title(self, key: str) -> str:
        return f"{self.name}, variable {key!r}" if key else self.name

    def floats(self, key: str) -> Array:
        header = self.headers[key]
        require_within_limit(self.title(key), header.shape)
        stored = np.real(self.load(key))
        return decoded(self.title(key), stored, header.attributes, self.netcdf)[0].squeeze()

    def text(self, key: str) -> str:
        """Empty unless it is a short text."""
        header = self.headers[key]
        if header.content != TEXT or np.prod(header.shape) > _LONGEST_TEXT:
            return ""
        return str(attribute(self.load(key)) or "").strip()[:_LONGEST_TEXT]

    def with_attributes(self) -> "Variables":
        """Each attribute is listed as a variable inside the array or the group that has it."""
        holders = {**self.groups, **{key: item.attributes for key, item in self.headers.items()}}
        values, headers = {}, dict(self.headers)
        for place, attributes in holders.items():
            for name, value in attributes.items():
                key = f"{place}/{name}".lstrip("/")
                if key in self.headers:
                    key += " "  # to keep it apart from the variable of the same name
                values[key] = array = np.asarray(value)
                headers[key] = Header(array.shape, REAL if array.dtype.kind in "fiu" else TEXT)
        return replace(
            self, headers=headers, load=lambda key: values[key] if key in values else self.load(key)
        )

    def stacked(self) -> "Variables":
        """Vectors whose names differ only in a number, as u/0, u/1, … do, are the rows of one."""
        groups: dict[str, dict[str, float]] = defaultdict(dict)
        for key, header in self.headers.items():
            if header.has(1) and not self.role(key) and (found := _NUMBERED.fullmatch(key)):
                groups[(found[1] + found[3]).strip("/") or "u"][key] = float(found[2])
        if not groups or any(header.has(2, 3) for header in self.headers.values()):
            return self
        name, numbers = max(groups.items(), key=lambda group: len(group[1]))
        keys, steps = sorted(numbers, key=numbers.__getitem__), "the names.step"
        if len(keys) < 3 or len(sizes := {self.headers[key].sizes[0] for key in keys}) > 1:
            return self
        headers = {key: header for key, header in self.headers.items() if key not in numbers}
        headers[steps] = Header((len(keys),), REAL)
        headers[name] = Header((len(keys), *sizes), REAL, scales={steps: 0})
        made = {
            name: lambda: np.array([self.floats(key) for key in keys]),
            steps: lambda: np.sort([*numbers.values()]),
        }
        return replace(
            self, headers=headers, load=lambda k: made[k]() if k in made else self.load(k)
        )

    def units(self, key: str) -> str:
        attributes = self.headers[key].attributes
        stated = [v for k, v in attributes.items() if k.lower() in ("units", "unit")]
        return str(stated[0]).strip() if stated else without_units(leaf(key))[1]

    def role(self, key: str) -> Role | None:
        """CF's attributes outrank the name."""
        attributes = self.headers[key].attributes
        return (
            _CF_AXES.get(str(attributes.get("axis")).upper())
            or role_of(str(attributes.get("standard_name")))
            or role_of(leaf(key))
        )

    def axis_role(self, key: str, axis: int) -> Role | None:
        header = self.headers[key]
        scales = [k for k, along in header.scales.items() if along == axis and k in self.headers]
        roles = [*map(self.role, scales), role_of(leaf(header.axes[axis])) if header.axes else None]
        timed = any(is_unit_of_time(self.units(k)) for k in scales)
        return next(filter(None, roles), "t" if timed else None)

    def references(self, key: str, attribute: str) -> list[str]:
        """The variables that an attribute lists. CF looks in the group, and then in its parents."""
        found = []
        for name in str(self.headers[key].attributes.get(attribute, "")).replace(",", " ").split():
            paths = (posixpath.join("/", group, name) for group in parents(key))
            keys = (posixpath.normpath(path).lstrip("/") for path in paths)
            found += [k for k in keys if k in self.headers][:1]
        return found

    @cached_property
    def auxiliary(self) -> set[str]:
        """The variables that only describe others: listed coordinates, bounds and meshes."""
        kinds = ("coordinates", "bounds")
        listed = {k for key in self.headers for kind in kinds for k in self.references(key, kind)}
        named = (key for key, header in self.headers.items() if header.has(2) and self.role(key))
        return listed | {key for key in named if self.mesh_line(key)}

    def mesh_line(self, key: str) -> tuple[int, Array] | None:
        """For a matrix as from meshgrid: the axis along which it runs, and its values."""
        values = self.floats(key)
        for axis, lines in enumerate((values.T, values)):
            # A run that stopped early leaves gaps here too.
            if ((lines == lines[0]) | np.isnan(lines)).all() and lines[0, 0] != lines[0, 1]:
                return axis, lines[0].copy()
        return None


def leaf(key: str) -> str:
    return key.rpartition("/")[2].strip()


def holder(key: str) -> str:
    return key.rpartition("/")[0]


def parents(key: str) -> Iterator[str]:
    """The groups that hold it, from the nearest to the file itself."""
    while key:
        yield (key := holder(key))


def attribute(value: object) -> str | NDArray[Any] | None:
    """None for what is neither numbers nor text."""
    array = np.asarray(value)
    if array.dtype.kind in "fiu":
        return array
    items = array.ravel().tolist()
    words = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in items]
    return " ".join(words) if all(isinstance(word, str) for word in words) else None
