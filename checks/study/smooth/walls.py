"""How far a smooth row of u is from keeping a boundary condition.

A parabola through three points near each end gives u and u_x on the wall. A condition's defect is
the one of these that should be 0, or on a ring its jump between the ends. It is a share of the
largest such value inside.
"""

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

NEGLIGIBLE_WALL_DEFECT = 0.03  # a defect as small as this need not fall any more
_MOST_DEFECT_LEFT = 0.5  # after two halvings; right walls are of order 1, and leave ¼


def lasting_defect(coarse: float, fine: float) -> float:
    """Give the fine grid's defect, or 0 if it has fallen enough over two halvings."""
    return 0.0 if fine <= _MOST_DEFECT_LEFT * coarse else fine


def near_ends(grid: Grid, u: Array) -> Array:
    """Give u, dx·u_x and dx²·u_xx on each wall, looking inwards, as [end, derivative].

    They come from the second to the fourth point inside. The points on and beside a wall may keep
    its condition even where it is misplaced.
    """
    distances = np.arange(2.0, 5.0)  # from the wall, in cells
    if grid.points == "centres":
        distances += 0.5
    elif grid.boundary == "periodic":
        u = np.append(u, u[0])  # a ring of nodes lacks its right end
    from_left = u[2:5]
    from_right = u[::-1][2:5]
    taylor = np.vander(distances, increasing=True) / [1, 1, 2]
    return np.linalg.solve(taylor, np.array([from_left, from_right]).T).T


def defects(grid: Grid, u: Array, boundary: str | None) -> dict[str, float]:
    """Give the two defects of that boundary condition, by their names."""
    ends = near_ends(grid, u)
    values = ends[:, 0] / np.abs(u).max()
    slopes = ends[:, 1] / np.abs(np.diff(u[1:-1])).max()
    if boundary == "periodic":
        return {
            "relative jump of u between the ends": abs(values[0] - values[1]),
            # Both slopes look inwards, so they have opposite signs.
            "relative jump of u_x between the ends": abs(slopes[0] + slopes[1]),
        }
    is_fixed = boundary == "dirichlet"
    name = "value of u" if is_fixed else "slope"
    left, right = values if is_fixed else slopes
    return {
        f"relative {name} at the left wall": abs(left),
        f"relative {name} at the right wall": abs(right),
    }
