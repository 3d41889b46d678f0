"""Which boundary conditions a solver keeps, if it does not keep the declared ones.

Each condition is tried on the solver's own smooth solutions. It holds at an end if its defect is
negligible in all of them, on the finest grid.
"""

from collections.abc import Sequence

import numpy as np

from roughwave.checks.study.smooth.limit import Limit
from roughwave.checks.study.smooth.walls import NEGLIGIBLE_WALL_DEFECT, defects, lasting_defect
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

NAMES_OF_ENDS = {
    "dirichlet": "fixed (Dirichlet)",
    "neumann": "free (Neumann)",
    "periodic": "periodic",
}
_WALLS = ("dirichlet", "neumann")


def other_ends(limits: Sequence[Limit]) -> str:
    """Name the solver's ends if they are clearly not the declared ones. Else give ""."""
    declared = limits[0].ladder.boundary
    if not declared:
        return ""
    first = limits[0].planned_grids
    coarse_grid, fine_grid = first[-3], first[-1]
    coarse_rows, fine_rows = _smooth_rows(limits, coarse_grid), _smooth_rows(limits, fine_grid)
    if not (coarse_rows and fine_rows):
        return ""

    def holds(boundary: str) -> list[bool]:
        """Say for the left and the right end, or for the two jumps on a ring, whether it holds."""
        coarse = _largest_defects(coarse_grid, coarse_rows, boundary)
        fine = _largest_defects(fine_grid, fine_rows, boundary)
        lasting = map(lasting_defect, coarse, fine)
        return [defect <= NEGLIGIBLE_WALL_DEFECT for defect in lasting]

    if all(holds(declared)):
        return ""
    at_each_end = {wall: holds(wall) for wall in _WALLS}
    kept = [[wall for wall in _WALLS if at_each_end[wall][end]] for end in (0, 1)]
    return in_place_of_the_declared(declared, kept, is_ring=all(holds("periodic")))


def in_place_of_the_declared(declared: str, kept: Sequence[Sequence[str]], is_ring: bool) -> str:
    """Name the solver's ends, from the kinds of wall that each end keeps. Give "" if in doubt."""
    if is_ring and not any(kept):
        seen = "periodic ends"
    elif not is_ring and all(len(walls) == 1 for walls in kept):
        left, right = (NAMES_OF_ENDS[wall] for (wall,) in kept)
        seen = f"{left} ends" if left == right else f"a {left} left end and a {right} right end"
    else:
        return ""
    wanted = NAMES_OF_ENDS[declared]
    return f"The boundary condition is wrong: the solver has {seen}, not {wanted} ones."


def _smooth_rows(limits: Sequence[Limit], grid: Grid) -> list[Array]:
    """Give the final rows that vary: the responses to each forcing, or else u without noise.

    A response is smooth even where the data do not fit the walls.
    """
    noiseless, *others = (limit for limit in limits if grid in limit.ladder.grids)
    base = noiseless.final(grid)
    rows = [limit.final(grid) - base for limit in others if not limit.problem.is_noiseless]
    return [u for u in rows or [base] if np.ptp(u[1:-1]) > 0]


def _largest_defects(grid: Grid, rows: Sequence[Array], boundary: str) -> Array:
    return np.asarray(np.max([[*defects(grid, u, boundary).values()] for u in rows], axis=0))
