"""The observation mesh in null coordinates, and the lattice beneath it."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, finite, positive, whole

_NEARLY_WHOLE = 1e-9  # a length this close to a whole number of steps is that number


class _Default(int):
    """The number 1, marked as a value that the user did not give."""


_AT_LEAST_ONE = _Default(1)


@dataclass(frozen=True)
class Mesh:
    """A null mesh: its two axes follow the characteristics. The solver steps on a lattice below it.

    Node [i, j] is at t = t0 + (i·h1 + j·h2)/√2, x = x0 + (j·h2 − i·h1)/√2.

    Args:
        n1, n2: The cells along the left-going and the right-going characteristic.
        l1, l2: The lengths of those two sides. A cell is h1 = l1/n1 by h2 = l2/n2.
        t0, x0: The lowest corner. t0 goes up to the next time of the lattice.
        substeps: Lattice steps in a cell's shorter side. The longer one must hold a whole number.
            If it is not given it is 1, and the built-in solver refines that where it must.

    Example:
        >>> mesh = rw.Mesh(n1=4, n2=8, l1=0.5, l2=0.5, t0=0.4)
        >>> t, x = mesh.points()
        >>> mesh.h1, mesh.h2, t.shape
        (0.125, 0.0625, (5, 9))
    """

    n1: int
    n2: int
    l1: float
    l2: float
    t0: float
    x0: float = 0.0
    substeps: int = _AT_LEAST_ONE

    def __post_init__(self) -> None:
        rules = {"n1": whole, "n2": whole}
        if self.has_given_substeps:
            rules["substeps"] = whole
        for name, rule in (rules | {"l1": positive, "l2": positive, "x0": finite}).items():
            object.__setattr__(self, name, rule(name, getattr(self, name)))
            finite(name, getattr(self, name))
        if finite("t0", self.t0) < 0:
            raise InputError(f"t0={self.t0:g} is before the initial time. Use t0 >= 0.")
        if not (self.step > 0 and math.isfinite((self.t0 + self.l1 + self.l2) / self.step)):
            raise InputError("The cells are too small for this mesh's extent. Use larger cells.")
        self._require_whole_steps()
        object.__setattr__(self, "t0", math.ceil(self.t0 / self.step - _NEARLY_WHOLE) * self.step)

    def _require_whole_steps(self) -> None:
        aspect = max(self.h1, self.h2) / min(self.h1, self.h2)
        if _is_whole(aspect * self.substeps):
            return
        unit = Fraction(aspect).limit_denominator(10_000).denominator
        way_out = (
            f"Use substeps={unit * math.ceil(self.substeps / unit)}."
            if _is_whole(aspect * unit)
            else "No substeps up to 10000 works: make h1 / h2 a ratio of small whole numbers."
        )
        raise InputError(
            f"Cells of h1={self.h1:g} by h2={self.h2:g} are off the lattice: the longer side is "
            f"{aspect * self.substeps:.10g} steps with substeps={self.substeps}. {way_out}"
        )

    @property
    def has_given_substeps(self) -> bool:
        return not isinstance(self.substeps, _Default)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of one path: n1 + 1 by n2 + 1 nodes."""
        return self.n1 + 1, self.n2 + 1

    @property
    def h1(self) -> float:
        return self.l1 / self.n1

    @property
    def h2(self) -> float:
        return self.l2 / self.n2

    @property
    def step(self) -> float:
        """The lattice's step in time and in space, Δ."""
        return min(self.h1, self.h2) / (math.sqrt(2) * self.substeps)

    def points(self) -> tuple[Array, Array]:
        """The time and the position of every node, each of shape (n1 + 1, n2 + 1)."""
        back = np.arange(self.n1 + 1)[:, None] * self.h1 / math.sqrt(2)
        forth = np.arange(self.n2 + 1) * self.h2 / math.sqrt(2)
        return self.t0 + back + forth, self.x0 + forth - back


def _is_whole(steps: float) -> bool:
    return abs(steps - round(steps)) <= _NEARLY_WHOLE * steps


def lattice(mesh: Mesh) -> tuple[int, int, int, int]:
    """Count the lattice's steps in a cell's two sides, and up to the first and the last node."""
    k1, k2 = (round(h / (math.sqrt(2) * mesh.step)) for h in (mesh.h1, mesh.h2))
    first = round(mesh.t0 / mesh.step)
    return k1, k2, first, first + mesh.n1 * k1 + mesh.n2 * k2
