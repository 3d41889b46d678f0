"""The null mesh inside an ordinary grid whose rows are times and whose columns are positions."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from roughwave.solver.errors import InputError, positive
from roughwave.solver.model import Array

# Steps typed to seven digits pass. It is no looser because a rough field changes by ε^H over a
# distance ε: a mesh only slightly off the characteristics has much larger mixed increments.
_RATIO_ROUNDING = 1e-6
_LEAST_CELLS = 2  # on each side
# Among longer strides some fraction would match any ratio by chance.
_LONGEST_STRIDE = 200


@dataclass(frozen=True)
class NullMesh:
    v: Array
    l1: float
    l2: float
    note: str


def null_mesh(u: Array, dt: float, dx: float) -> NullMesh:
    """The largest mesh of the smallest square cells: from the first row, centred in space.

    Waves have speed 1, so a side of a cell spans `down` rows and `across` columns, where
    down · dt = across · dx. Nothing is interpolated: that would smooth what is to be measured.
    """
    down, across = _stride(positive("dt", dt), positive("dx", dx))
    rows, columns = u.shape
    sides = min((rows - 1) // down, (columns - 1) // across)
    n1, n2 = sides // 2, sides - sides // 2
    if n1 < _LEAST_CELLS:
        raise InputError(
            f"With dt={dt:g} and dx={dx:g}, a characteristic meets a grid point only every "
            f"{down} row(s) and {across} column(s), so this {rows} x {columns} grid holds no null "
            f"mesh. Even {_LEAST_CELLS} x {_LEAST_CELLS} cells need "
            f"{2 * _LEAST_CELLS * down + 1} rows and {2 * _LEAST_CELLS * across + 1} columns."
        )
    apex = (columns - 1 - sides * across) // 2 + n1 * across
    i, j = np.ogrid[: n1 + 1, : n2 + 1]
    v = u[(i + j) * down, apex + (j - i) * across]
    h = math.sqrt(2) * down * dt
    note = (
        f"Took rows as times and columns as positions. The null mesh starts at row 1, column "
        f"{apex + 1} of the matrix, steps {down} row(s) and {across} column(s) at a time, "
        f"and uses {v.size:,} of the {u.size:,} values."
    )
    return NullMesh(v, n1 * h, n2 * h, note)


def _stride(dt: float, dx: float) -> tuple[int, int]:
    ratio = Fraction(min(dt, dx)) / Fraction(max(dt, dx))
    near = 1 / (1 / ratio).limit_denominator(_LONGEST_STRIDE)
    down, across = near.as_integer_ratio()[:: -1 if dt < dx else 1]
    if abs(near / ratio - 1) > _RATIO_ROUNDING:
        raise InputError(
            f"dt={dt:.10g} and dx={dx:.10g} allow no null mesh: dt/dx = {dt / dx:.10g} is not a "
            "ratio of small whole numbers, so the characteristics x - t and x + t miss the grid "
            "points, and interpolation would smooth the data. If the steps are rounded, give "
            "more digits or a fraction such as 1/300. If the wave speed c is not 1, give c*dt."
        )
    return down, across
