"""One time level of a batch of paths, and its step: in a light cone, or between two walls."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from roughwave.solver.arrays import Array
from roughwave.solver.ends import boundary_named
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid
from roughwave.solver.pde import WavePde
from roughwave.solver.wave import walls
from roughwave.solver.wave.correction import lost_variances, put_back, put_back_apart
from roughwave.solver.wave.schemes import Scheme, add_source, damp, free_step, neighbours_mean


class _State(NamedTuple):
    """All that a front holds of its paths.

    Near H = ¼ the rows of the paths are followed by those of their response to the kicks.
    """

    level: int
    u: Array
    carry: Array  # what the level before adds to the level after


class Front:
    """The newest time level of `count` paths, on a lattice that follows the characteristics.

    The lattice has the points `left` + j · `step` for j = 0 … `width`, which is even, and the time
    step k = `step` / c. A scheme of spacing 2 has its nodes where j + level is even. Without a
    boundary the front is a light cone, and loses a step at each end with every level. With one,
    the walls are at j = 0 and j = `width`; periodic ends have equal values at both. `key` decides
    the signs of a scheme that puts lost variance back.

    With m the mean of a node's two neighbours, and v̄ the mean of v0 between them, a step is

        (1 + γk/2) u_new = 2m − (1 − γk/2) u_old + k² f(m) + (θ/2c) · (the weighted noise),
                     u_1 = m + k (1 − γk/2) v̄ + k² f(m)/2 + (θ/2c) · (the weighted noise).

    Both are central in time, so without noise the error has only even powers of the step.
    """

    def __init__(
        self,
        pde: WavePde,
        left: float,
        step: float,
        width: int,
        boundary: str | None,
        scheme: Scheme,
        count: int = 1,
        key: int = 0,
        state: _State | None = None,
    ) -> None:
        if width < 2 or width % 2:
            raise ValueError(f"width={width} must be even, and at least 2")
        self.pde, self._scheme = pde, scheme
        hurst = pde.noise.regularity
        self._boundary, self._periodic = boundary_named(boundary), boundary == "periodic"
        self._points, self.width = left + step * np.arange(width + 1), width
        self._with_ghosts = walls.with_images(self._points, self._periodic)
        self._stride = 2 // scheme.spacing
        self._k = step / pde.speed
        self._loss = pde.damping * self._k / 2
        self._gain = pde.theta / (2 * pde.speed) * self._k**0.5 * step**hurst
        lost = lost_variances(hurst) if scheme.is_corrected else (0.0, 0.0)
        size = 0.0
        if lost[0]:  # on the smallest cells, any noise that is so rough is fractional
            lattice = Grid(1, width, self._k, step, left + step / 2, boundary, "centres")
            size = pde.theta / (2 * pde.speed) * pde.noise.deviation(lattice)
        # The sizes of the kicks for the rough part of u, and for its response to earlier kicks.
        self._rough_kick, self._white_kick = (size * each**0.5 for each in lost)
        self._step, self._count, self._key = step, count, key

        self.level, self._u, self._carry = state or self._start()
        self.u = self._u[:count]  # of shape (count, nodes). No later step writes to it

    @property
    def t(self) -> float:
        return self.level * self._k

    @property
    def x(self) -> Array:
        """The positions of the nodes in `u`."""
        return self._points[self._nodes(self.level)]

    def advance(self, strip: Array) -> None:
        """Take one step. NaN and infinity are carried along, and not reported.

        `strip` is the noise on the unit lattice, with a row for each path, or 1-D for one path.
        An entry times √k · step^H is the integral over the triangle or rectangle around a point j.
        Between walls there are `width` + 1 entries, and the two at the ends are halves. A light
        cone takes what it needs from the middle of a strip of any odd length.
        """
        u, carry, noise, beyond = self._surroundings(strip[None] if strip.ndim == 1 else strip)
        stride, count = self._stride, self._count
        new = np.empty((u.shape[0], u.shape[1] - stride))
        f = self.pde.F(u[:count], self._places(u), self.t)
        self._scheme.advance(u[:count], f, noise, self._gain, carry[:count], new[:count])
        if self._rough_kick and "x" in self.pde.F.coordinates:
            f = self._through_u(u[:count], self._places(new))
        if self._white_kick:
            free_step(u[count:], carry[count:], new[count:])
            put_back_apart(f, u, self._rough_kick, self._white_kick, np.uint64(self._key), new)
        elif self._rough_kick:
            put_back(f, self._rough_kick, np.uint64(self._key), new)
        self._key = (self._key + f.size) % 2**64
        if not self.pde.drift.is_zero:
            force = self.pde.drift(neighbours_mean(u[:count], stride), self._places(new), self.t)
            add_source(force, self._k**2 if self.level else self._k**2 / 2, new[:count])
        if self._loss:
            damp(u, self._loss, 1 / (1 + self._loss) if self.level else 1.0, carry, new)
        self.level += 1
        inside = new[:, 1:-1] if beyond else new
        if self._boundary and self._on_walls(self.level):
            walls.impose(self._boundary, inside)
        self._u, self._carry, self.u = new, carry, inside[:count]

    def _through_u(self, u: Array, between: Array) -> Array:
        """Stand in for F's values in the kicks, which take only their differences across a node.

        Each difference is here F's change through u alone, at the fixed x `between` two values of
        u. Only that change is rough, and so only that loses variance.
        """
        changes = self.pde.F(u[:, 1:], between, self.t) - self.pde.F(u[:, :-1], between, self.t)
        return np.pad(np.cumsum(changes, axis=1), ((0, 0), (1, 0)))

    def force(self, forcing: Callable[[float, Array], ArrayLike]) -> None:
        """Take one step of the `triangle` scheme with a smooth forcing(t, x) in place of Ẇ.

        The integrals of a smooth forcing, given to `advance`, are weighted with F at the start of
        each triangle, as Itô's integral demands. That is of first order unless F is constant. Here
        a whole diamond is weighted at its centre, which keeps the error in even powers of the step.
        """
        if self._scheme.spacing != 2 or self._rough_kick:
            raise ValueError("only the triangle scheme takes a smooth forcing")
        nodes, step = self._nodes(self.level + 1), self._k * self.pde.speed
        area = (2 if self.level else 1) * self._k * step
        strips = np.zeros((len(self.u), self.width + 1))
        strips[:, nodes] = forcing(self.t, self._points[nodes])
        strips[:, :: self.width] /= 2
        self.advance(strips * (area / (self._k**0.5 * step**self.pde.noise.regularity)))

    @property
    def steepest_drift(self) -> float:
        """The step is stable while the drift's slope is above the negative of this."""
        return 4 / self._k**2

    def coarsened(self) -> "Front":
        """Move these paths to the lattice of twice the step. The level must be a multiple of 4.

        Every second node is kept. Between two nodes the integral of u_t / 2c is

            carry + m − (γk/2) m + k² f(m)/2,

        so the sum of two such integrals gives the coarser lattice its carry.
        """
        if self._scheme.spacing != 2 or self.level % 4 or self.width % 4 or not self.level:
            raise ValueError(f"level {self.level} is not one of the coarser lattice's even levels")
        u = self._u[:, 1:-1] if self._u.shape[1] > self.u.shape[1] else self._u
        x, kept = self.x, np.ascontiguousarray(u[:, ::2])
        momenta = self._carry[:, : u.shape[1] - 1] - self._carry_at_rest(u, x, self._k)
        carry = momenta[:, 0::2] + momenta[:, 1::2] + self._carry_at_rest(kept, x[::2], 2 * self._k)
        lattice = self._points[0], 2 * self._step, self.width // 2, self._boundary
        state = _State(self.level // 2, kept, carry)
        return Front(self.pde, *lattice, self._scheme, self._count, self._key, state)

    def _carry_at_rest(self, u: Array, x: Array, k: float) -> Array:
        """The carry between the nodes at x, if u_t were 0 and the time step were k."""
        m = neighbours_mean(u, 1)
        carry = (self.pde.damping * k / 2 - 1) * m
        paths = slice(self._count)
        carry[paths] -= k**2 / 2 * self.pde.drift(m[paths], (x[1:] + x[:-1]) / 2, self.t)
        return carry

    def _places(self, level: Array) -> Array:
        """x at the nodes of a level, which may have ghosts. They lie evenly about the middle."""
        middle, half = self._with_ghosts.size // 2, (level.shape[1] - 1) * self._scheme.spacing // 2
        return self._with_ghosts[middle - half : middle + half + 1 : self._scheme.spacing]

    def _on_walls(self, level: int) -> bool:
        return level % self._scheme.spacing == 0

    def _nodes(self, level: int) -> slice:
        first = level % self._scheme.spacing if self._boundary else level
        return slice(first, self.width + 1 - first, self._scheme.spacing)

    def _start(self) -> _State:
        """u at time 0, and the carry that makes the first step."""
        pde, x, stride = self.pde, self._points[self._nodes(0)], self._stride
        u = pde.u0(x)[None]
        if self._boundary:
            walls.impose(self._boundary, u)
        j = np.arange(self.width + 1)[self._nodes(1)]
        kicks, around = np.zeros((1, j.size)), u
        if not pde.v0.is_zero:
            lower, upper = (self._points.take(j + side, mode="clip") for side in (-1, 1))
            kicks[0] = pde.v0.integrals(lower, upper) / (2 * pde.speed)
        if not (np.isfinite(u).all() and np.isfinite(kicks).all()):
            where = "between the walls" if self._boundary else "the base of the mesh's light cone"
            raise InputError(
                f"u0 or v0 is NaN or infinite somewhere in [{x[0]:.4g}, {x[-1]:.4g}], {where}. "
                "The initial data must be finite there."
            )
        if self._boundary and self._on_walls(1):
            around = np.empty((1, u.size + 2 * stride))
            walls.reflect(u, stride, self._periodic, around)
            walls.fold(kicks.copy(), self._periodic, kicks)
            around = around[:, 1:-1]
        carry = (1 - self._loss) * kicks - (around[:, :-stride] + around[:, stride:]) / 2
        return _State(0, self._first_rows(u), self._first_rows(carry))

    def _first_rows(self, row: Array) -> Array:
        """Give each path this row. The responses to the kicks, if there are any, start at 0."""
        paths = np.repeat(row, self._count, axis=0)
        return np.vstack([paths, np.zeros_like(paths)]) if self._white_kick else paths

    def _surroundings(self, strips: Array) -> tuple[Array, Array, Array, bool]:
        """u, the carry and the noise as a scheme needs them, whose rule is that of a light cone.

        Between walls u gets ghost nodes, so that the narrower level above it still spans the
        interval. The last result says whether that level has a node beyond each wall too.
        """
        count, nodes = self.u.shape
        needed = self.width + 1 if self._boundary else self.width - 2 * self.level - 1
        spare, odd = divmod(strips.shape[1] - needed, 2)
        # The compiled rules do not check their indices.
        if len(strips) != count or needed < 1 or odd or spare < 0 or (spare and self._boundary):
            raise ValueError(f"level {self.level} needs {count} × {needed}, not {strips.shape}")
        if not self._boundary:
            return self._u, self._carry, strips[:, spare:-spare] if spare else strips, False
        beyond, stride = self._on_walls(self.level), self._stride
        u = np.empty((len(self._u), nodes + 2 * stride))
        noise = np.zeros((count, needed + 2 if beyond else needed))
        walls.reflect(self._u, stride, self._periodic, u)
        walls.fold(strips, self._periodic, noise)
        if not beyond:
            return u, self._carry, noise, False
        carry = np.zeros((len(u), nodes + stride))
        carry[:, 1:-1] = self._carry[:, : nodes + stride - 2]
        return u, carry, noise, True
