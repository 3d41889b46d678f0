"""The text that Octave's `save` writes by default: variables, each under a header of comments."""

import math
import re
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roughwave.data.fields import matrix_of
from roughwave.data.matrix import Choices, Matrix
from roughwave.data.variables import REAL, TEXT, Header, Variables

SIGNATURE = re.compile(rb"^[#%] name: .*\r?\n[#%] type: ", re.M)
_KEYWORD = re.compile(r"[#%] (name|type|rows|columns|ndims|length): (.*)")
_NUMERIC = re.compile(r"(global )?(float |u?int\d+ )?(matrix|scalar)|(double_)?range")


@dataclass
class _Variable:
    row: int = 0
    keywords: dict[str, str] = field(default_factory=dict)
    start: int = -1  # the line of its first numbers, counted from 0
    first: str = ""

    @property
    def is_range(self) -> bool:
        return self.keywords.get("type", "").endswith("range")

    @property
    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.keywords:
            return tuple(map(int, self.first.split()))
        return tuple(int(self.keywords[k]) for k in ("rows", "columns") if k in self.keywords)

    @property
    def members(self) -> int:
        """How many of the variables that follow are inside this one."""
        kind = self.keywords.get("type", "")
        if kind.endswith(("struct", "class")):
            return int(self.keywords.get("length", 0))
        return math.prod(self.shape) if kind.endswith("cell") else 0

    @property
    def header(self) -> Header:
        kind = self.keywords.get("type", "")
        if not _NUMERIC.fullmatch(kind) or self.start < 0:
            return Header((), TEXT if kind.endswith("string") else f"Octave {kind}")
        if self.is_range:
            base, limit, step = map(float, self.first.split()[:3])
            return Header((1, math.floor((limit - base) / step + 1e-9) + 1 if step else 1), REAL)
        return Header(self.shape, REAL)


def read_octave(path: Path, name: str, choices: Choices) -> Matrix | None:
    """None for a lone matrix, which is a plain table and may have its coordinates around it."""
    found: list[_Variable] = []
    with path.open(encoding="utf-8", errors="replace") as file:
        current = _Variable()
        for row, line in enumerate(file):
            if keyword := _KEYWORD.match(line):
                if keyword[1] == "name":
                    found.append(current := _Variable(row + 1))
                current.keywords[keyword[1]] = keyword[2].strip()
            elif current.start < 0 and line.strip() and line[0] not in "#%":
                current.start, current.first = row, line[:200]
    if len(found) == 1 and "rows" in current.keywords and choices.variable is None:
        return None
    variables: dict[str, _Variable] = {}
    places: list[str] = []  # for each member still to come, the struct or cell that holds it
    for variable in found:
        key = (places.pop() if places else "") + variable.keywords["name"]
        variables[key := f"{key}#{variable.row}" if key in variables else key] = variable
        places += [f"{key}/"] * min(variable.members, len(found))

    def load(key: str) -> NDArray[Any]:
        variable = variables[key]
        if variable.header.content == TEXT:
            return np.array(variable.first)
        shape, listed = variable.header.shape, "ndims" in variable.keywords
        if variable.is_range:
            base, _, step = map(float, variable.first.split()[:3])
            return base + step * np.arange(shape[1], dtype=float)
        start, count = variable.start + listed, math.prod(shape if listed else shape[:1])
        with path.open(encoding="utf-8", errors="replace") as file:
            lines = (line.replace("NA", "NaN") for line in islice(file, start, start + count))
            return np.loadtxt(lines, ndmin=2).reshape(shape, order="F" if listed else "C")

    headers = {key: variable.header for key, variable in variables.items()}
    return matrix_of(Variables(name, headers, load, matlab=True), choices)
