"""The characteristic cells of a grid, whose rows are times and whose columns are positions."""

import math
from fractions import Fraction

from roughwave.checks.estimator.admission import LEAST_CELLS
from roughwave.checks.estimator.tiling import Tiling
from roughwave.solver.arrays import Array
from roughwave.solver.errors import positive, refusal

# Steps typed to seven digits pass. It is no looser because a rough field changes by ε^H over a
# distance ε: a mesh only slightly off the characteristics has much larger mixed increments.
RATIO_ROUNDING = 1e-6
LONGEST_STRIDE = 200  # among longer strides some fraction would match any ratio by chance
_WIDEST_RATIO = 1e8  # of the two steps: one cell would then hold more values than a file may
_MOST_OVERLAP = 4  # cells that start within one side: more add work, and next to no information
_LEAST_SIDES = 6  # each way: two for a cell, and four to the farthest cell that it is paired with


def grid_cells(u: Array, dt: float, dx: float) -> tuple[Array, Tiling]:
    """The rows and columns that are used, and the smallest square cells on them.

    `dt` is the distance that a wave travels in one step. A side of a cell spans `down` rows and
    `across` columns, where down · dt = across · dx. Nothing is interpolated: that would smooth
    what is to be measured.
    """
    down, across = stride(dt, dx)
    skip_rows, skip_columns = _thinning(down), _thinning(across)
    used = u[..., ::skip_rows, ::skip_columns]
    side = positive("the cells' side", math.sqrt(2) * down * dt)
    tiling = Tiling.of_grid(used.shape[-2:], side, down // skip_rows, across // skip_columns)
    rows, columns = _LEAST_SIDES * down + 1, _LEAST_SIDES * across + 1
    if u.shape[-2] < rows or u.shape[-1] < columns or tiling.area < LEAST_CELLS:
        raise refusal(
            "small-grid",
            f"With c*dt={dt:g} and dx={dx:g}, a characteristic meets a grid point only "
            f"every {down} row(s) and {across} column(s), so this {u.shape[-2]} x {u.shape[-1]} "
            f"grid holds too few cells. It needs {rows} rows and {columns} columns or more, and "
            f"about {3 * LEAST_CELLS * down * across} values.",
        )
    return used, tiling


def stride(dt: float, dx: float) -> tuple[int, int]:
    if not min(dt, dx) > max(dt, dx) / _WIDEST_RATIO:
        raise refusal(
            "no-null-mesh",
            f"c*dt={dt:g} and dx={dx:g} differ by a factor of over {_WIDEST_RATIO:g}, so no grid "
            "holds a characteristic cell. Check the steps, their units and --speed.",
        )
    ratio = Fraction(min(dt, dx)) / Fraction(max(dt, dx))
    near = 1 / (1 / ratio).limit_denominator(LONGEST_STRIDE)
    down, across = near.as_integer_ratio()[:: -1 if dt < dx else 1]
    if abs(near / ratio - 1) > RATIO_ROUNDING:
        raise refusal(
            "no-null-mesh",
            f"c*dt={dt:.10g} and dx={dx:.10g} allow no null mesh: c*dt/dx = {dt / dx:.10g} is "
            "not a ratio of small whole numbers, so the characteristics miss the grid "
            "points, and interpolation would smooth the data. If the steps are rounded, give "
            "more digits or a fraction such as 1/300. If the wave speed c is not 1, give --speed.",
        )
    return down, across


def _thinning(span: int) -> int:
    return span // max(parts for parts in range(1, _MOST_OVERLAP + 1) if span % parts == 0)
