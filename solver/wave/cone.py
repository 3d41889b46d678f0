"""The part of the lattice that a mesh or a grid depends on, and where its nodes lie in it."""

from dataclasses import dataclass, replace
from fractions import Fraction

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, whole
from roughwave.solver.grid import Grid
from roughwave.solver.jit import jit
from roughwave.solver.mesh import Mesh, lattice

_MOST_PARTS = 200  # of dt/dx as a fraction
_ROUNDING = 1e-9  # the relative distance within which dt/dx is taken for that fraction


@dataclass(frozen=True)
class Cone:
    """A backward light cone, of which the first `levels` steps are taken. Places are in steps.

    With a boundary it has the same base, and does not narrow: walls stand on the base's ends.
    """

    step: float  # in space
    x0: float
    apex: int  # from x0
    height: int
    levels: int
    shape: tuple[int, int]  # of the nodes that are kept
    strides: tuple[int, int]  # between them, along each axis
    first: int | None  # the level of a mesh's lowest corner; None for a grid
    boundary: str | None = None

    @property
    def left(self) -> float:
        return self.x0 + self.step * (self.apex - self.height)

    @property
    def right(self) -> float:
        return self.left + self.step * self.width

    @property
    def width(self) -> int:
        return 2 * self.height

    @property
    def noise_values(self) -> int:
        return self.noise_values_from(0)

    def noise_values_from(self, start: int) -> int:
        """Count the values of the noise that one path takes from the level `start` on."""
        mean_width = self.width + 1 if self.boundary else self.width - start - self.levels
        return (self.levels - start) * mean_width

    @property
    def first_output(self) -> int:
        """The first level after the start at which u is kept. It is at least 2."""
        return max(2, self.strides[0] if self.first is None else self.first)

    @property
    def output_steps(self) -> tuple[int, int]:
        """The distance of two kept nodes in time, and of two in space."""
        if self.first is None:
            return self.strides
        return 2 * min(self.strides), 2 * min(self.strides)

    @property
    def output_range(self) -> tuple[float, float]:
        """The least and the largest x of the kept nodes."""
        rows, columns = (count - 1 for count in self.shape)
        left = 0 if self.first is None else -rows * self.strides[0]
        return self.x0 + self.step * left, self.x0 + self.step * columns * self.strides[1]

    def refined(self, factor: int) -> "Cone":
        """Make the lattice's step `factor` times smaller. The kept nodes stay where they are."""
        return replace(
            self,
            step=self.step / factor,
            apex=self.apex * factor,
            height=self.height * factor,
            levels=self.levels * factor,
            strides=(self.strides[0] * factor, self.strides[1] * factor),
            first=None if self.first is None else self.first * factor,
        )

    def keep(self, u: Array, level: int, spacing: int, paths: Array) -> None:
        """Copy what `paths` holds of this level, whose nodes are `spacing` steps apart."""
        if self.first is not None:
            if level >= self.first:
                _keep_diagonal(u, level - self.first, *self.strides, 2 // spacing, paths)
        elif level % self.strides[0] == 0:
            margin = 0 if self.boundary else self.levels - level
            nodes = u[:, margin // spacing :: self.strides[1] // spacing]
            paths[:, level // self.strides[0]] = nodes[:, : self.shape[1]]


@jit
def _keep_diagonal(u: Array, rise: int, k1: int, k2: int, stride: int, paths: Array) -> None:
    n1, n2 = paths.shape[1] - 1, paths.shape[2] - 1
    for i in range(max(0, -((n2 * k2 - rise) // k1)), min(n1, rise // k1) + 1):
        j, rest = divmod(rise - i * k1, k2)
        if rest == 0:
            for r in range(paths.shape[0]):
                paths[r, i, j] = u[r, (n1 - i) * k1 * stride]


def cone_of(nodes: Mesh | Grid | Cone, substeps: int = 1, speed: float = 1.0) -> Cone:
    """Find the lattice beneath a mesh or a grid. `substeps` refines only that of a grid."""
    if isinstance(nodes, Cone):
        return nodes
    if isinstance(nodes, Mesh):
        if speed != 1:
            raise InputError(
                f"A null mesh follows the characteristics of speed 1, and speed={speed:g}. "
                "Use a time-by-space grid."
            )
        k1, k2, first, last = lattice(nodes)
        apex, shape = nodes.n2 * k2 - nodes.n1 * k1, (nodes.n1 + 1, nodes.n2 + 1)
        return Cone(nodes.step, nodes.x0, apex, last, last, shape, (k1, k2), first)
    if nodes.points != "nodes":
        raise InputError(
            f"The built-in solver gives u on nodes, and not on points={nodes.points!r}."
        )
    ratio = Fraction(speed) * Fraction(nodes.dt) / Fraction(nodes.dx)
    simple = ratio.limit_denominator(_MOST_PARTS)
    if abs(simple / ratio - 1) > _ROUNDING:
        name = "dt/dx" if speed == 1 else "speed*dt/dx"
        raise InputError(
            f"{name} = {float(ratio):.10g} is not a ratio of small whole numbers, so no lattice "
            "along the characteristics holds this grid. Use a ratio such as 1 or 1/2."
        )
    # Even strides, since the lattice's nodes are the squares of one colour on a chessboard.
    down, across = (2 * whole("substeps", substeps) * n for n in simple.as_integer_ratio())
    apex, levels, shape = across * nodes.intervals // 2, down * nodes.nt, (nodes.nt + 1, nodes.nx)
    step, height = nodes.dx / across, apex if nodes.boundary else apex + levels
    return Cone(step, nodes.x0, apex, height, levels, shape, (down, across), None, nodes.boundary)
