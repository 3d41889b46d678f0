"""The ends of an interval, by the method of images.

The lattice's end nodes lie on the walls, and the noise there comes in halves. Dirichlet: u is 0 on
a wall. Neumann: u is reflected evenly, and a half counts twice. Periodic: u goes on from the other
end, and the two halves are added.
"""

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.jit import jit


@jit
def reflect(u: Array, ghosts: int, periodic: bool, out: Array) -> None:
    """Copy a level into the middle of `out`, with `ghosts` nodes beyond each wall.

    Only the value one step beyond a wall can reach a node inside, so all ghosts take that value.
    It is that of the node one step inside a wall, which is `ghosts` − 1 nodes from the end.
    """
    size = out.shape[1] - 2 * ghosts
    skip = (u.shape[1] - size) // 2
    for r in range(out.shape[0]):
        given, inside = u[r, skip:], out[r, ghosts:]
        for m in range(size):
            inside[m] = given[m]
        left, right = given[ghosts - 1], given[size - ghosts]
        for m in range(ghosts):
            out[r, m], inside[size + m] = (right, left) if periodic else (left, right)


@jit
def fold(halved: Array, periodic: bool, out: Array) -> None:
    """Copy integrals into the middle of `out`, and complete the halves at both ends by images."""
    size = halved.shape[1]
    skip = (out.shape[1] - size) // 2
    for r in range(out.shape[0]):
        given, inside = halved[r], out[r, skip:]
        for m in range(size):
            inside[m] = given[m]
        left, right = given[0], given[size - 1]
        inside[0] += right if periodic else left
        inside[size - 1] += left if periodic else right


def impose(boundary: str, u: Array) -> None:
    """Set the ends of a level that has nodes on the walls."""
    if boundary == "dirichlet":
        u[:, 0] = u[:, -1] = 0
    elif boundary == "periodic":
        u[:, -1] = u[:, 0]


def with_images(points: Array, periodic: bool) -> Array:
    """The lattice's points, and two more beyond each end. Those stand where their images do."""
    if periodic:
        return np.concatenate([points[-3:-1], points, points[1:3]])
    return np.pad(points, 2, "reflect")
