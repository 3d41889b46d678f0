"""Running moments of per-replicate statistics, and numbers that know their standard error."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass, replace
from typing import Any

import numpy as np

from roughwave.solver.arrays import Array

Column = str | tuple[str, int]  # a name; or a field of a record, and a place in that field
KEPT_ROWS = 2048  # raw rows kept for pictures and for finding repeats; all else is summed


@dataclass(frozen=True, eq=False)
class Sample:
    """Statistics of independent replicates, in memory that does not grow with their number.

    A statistic of one number a replicate keeps its covariance with the others: `sample[name]`.
    One of many numbers a replicate keeps only their variances: `sample.each(name)`.
    A sample of records, which are dataclasses, is read with `means()`.
    """

    count: int
    names: tuple[Column, ...]
    mean: Array
    scatter: Array
    head: Array
    wide: dict[Column, tuple[Array, Array]]
    first: Any = None  # the first replicate's record

    @staticmethod
    def of(columns: Mapping[Any, Array]) -> "Sample":
        count = len(next(iter(columns.values()), [None]))
        names = tuple(name for name, column in columns.items() if column.ndim == 1)
        rows = np.array([columns[name] for name in names], float).reshape(len(names), count)
        mean = rows.mean(axis=1)
        centred = rows - mean[:, None]
        wide = {
            name: (column.mean(axis=0), column.var(axis=0) * count)
            for name, column in columns.items()
            if column.ndim > 1
        }
        # einsum, not BLAS, whose sums may depend on its number of threads
        scatter = np.einsum("ar,br->ab", centred, centred)
        return Sample(count, names, mean, scatter, rows[:, :KEPT_ROWS].copy(), wide)

    @staticmethod
    def of_records(records: Sequence[Any]) -> "Sample":
        """Fields that are floats, or lists of floats, are averaged. The others are only kept."""
        columns: dict[Column, Array] = {}
        for name, value in vars(records[0]).items():
            if isinstance(value, float | list):
                rows = np.array([getattr(record, name) for record in records], float)
                if rows.ndim == 1:
                    columns[name] = rows
                else:
                    columns |= {(name, place): row for place, row in enumerate(rows.T)}
        return replace(Sample.of(columns), count=len(records), first=records[0])

    def means(self) -> Any:
        """A record that has an Observed in the place of each float."""
        means: dict[str, Any] = {}
        for column in self.names:
            if isinstance(column, str):
                means[column] = self[column]
            else:
                means.setdefault(column[0], []).append(self[column])
        return replace(self.first, **means)

    def digest(self) -> str:
        """Equal only for samples whose numbers are all the same."""
        digest = hashlib.sha256()
        for numbers in _arrays((self.mean, self.scatter, *self.wide.values(), self.first)):
            digest.update(numbers.tobytes())
        return digest.hexdigest()[:16]

    def merged(self, other: "Sample") -> "Sample":
        """Chan, Golub and LeVeque's pairwise update."""
        count = self.count + other.count
        share, cross = other.count / count, self.count * other.count / count
        shift = other.mean - self.mean
        wide = {}
        for name, (mean, squares) in self.wide.items():
            gap = other.wide[name][0] - mean
            wide[name] = (mean + share * gap, squares + other.wide[name][1] + cross * gap**2)
        room = KEPT_ROWS - self.head.shape[1]
        head = np.hstack([self.head, other.head[:, :room]]) if room else self.head
        scatter = self.scatter + other.scatter + cross * np.outer(shift, shift)
        return Sample(count, self.names, self.mean + share * shift, scatter, head, wide, self.first)

    def __getitem__(self, name: Column) -> "Observed":
        index = self.names.index(name)
        gradient = np.zeros(len(self.names))
        gradient[index] = 1
        return Observed(float(self.mean[index]), {self: gradient})

    def each(self, name: str) -> tuple[Array, Array]:
        """The means of a wide statistic, and their standard errors."""
        mean, squares = self.wide[name]
        return mean, np.sqrt(squares / (self.count * (self.count - 1)))

    def rows(self, name: Column) -> Array:
        """The statistic on the first replicates, KEPT_ROWS at most."""
        return np.asarray(self.head[self.names.index(name)])


def _arrays(value: object) -> Iterator[Array]:
    if isinstance(value, np.ndarray | float):
        yield np.asarray(value)
    elif is_dataclass(value) or isinstance(value, tuple | list):
        for part in value if isinstance(value, tuple | list) else vars(value).values():
            yield from _arrays(part)


@dataclass(frozen=True)
class Observed:
    """A smooth function of sample means. Arithmetic carries its error along (the delta method),
    so numbers taken from the same paths keep their correlation."""

    value: float
    gradients: Mapping[Sample, Array] = field(default_factory=dict)

    @property
    def error(self) -> float:
        return math.sqrt(max(self.covariance(self), 0.0))

    @property
    def replicates(self) -> int:
        """The size of the smallest sample that it rests on."""
        return min((sample.count for sample in self.gradients), default=0)

    def covariance(self, other: "Observed") -> float:
        return float(
            sum(
                gradient @ s.scatter @ other.gradients[s] / (s.count * (s.count - 1))
                for s, gradient in self.gradients.items()
                if s in other.gradients
            )
        )

    def _chain(self, value: float, derivative: float) -> "Observed":
        return Observed(value, {s: derivative * g for s, g in self.gradients.items()})

    def __add__(self, other: "Observed | float") -> "Observed":
        other = observed(other)
        gradients = dict(self.gradients)
        for sample, gradient in other.gradients.items():
            gradients[sample] = gradients.get(sample, 0) + gradient
        return Observed(self.value + other.value, gradients)

    def __mul__(self, other: "Observed | float") -> "Observed":
        other = observed(other)
        return self._chain(self.value * other.value, other.value) + other._chain(0, self.value)

    def __pow__(self, power: float) -> "Observed":
        if self.value == 0 and power > 0:
            return self._chain(0.0, float(power == 1))
        if self.value == 0 or (self.value < 0 and power != int(power)):
            return Observed(math.nan)
        return self._chain(self.value**power, power * self.value ** (power - 1))

    def __sub__(self, other: "Observed | float") -> "Observed":
        return self + other * -1.0

    def __rsub__(self, other: float) -> "Observed":
        return self * -1.0 + other

    def __truediv__(self, other: "Observed | float") -> "Observed":
        return self * observed(other) ** -1

    def __abs__(self) -> "Observed":
        return self * math.copysign(1, self.value)

    __radd__ = __add__
    __rmul__ = __mul__

    def log(self) -> "Observed":
        if not self.value > 0:
            return Observed(math.nan)
        return self._chain(math.log(self.value), 1 / self.value)


def observed(number: Observed | float) -> Observed:
    return number if isinstance(number, Observed) else Observed(float(number))
