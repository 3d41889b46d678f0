"""Step a batch of paths through the lattice, and keep u at the nodes of a mesh or a grid."""

from collections.abc import Sequence

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import PathNotFinite
from roughwave.solver.mesh import Mesh
from roughwave.solver.pde import WavePde
from roughwave.solver.pilot.rates import require_stable
from roughwave.solver.wave.cone import Cone, cone_of
from roughwave.solver.wave.front import Front
from roughwave.solver.wave.schemes import Scheme
from roughwave.solver.wave.strips import strips_of

_WATCH_EVERY = 32  # steps; a NaN cannot leave the lattice, so none is missed in between
_ALWAYS_WATCHED = 2  # the last of the first levels, which are all watched


class Sweep:
    """A front that crosses a mesh or a grid. `paths` fills as it goes."""

    def __init__(
        self, pde: WavePde, mesh: Mesh | Cone, scheme: Scheme, count: int, key: int = 0
    ) -> None:
        self._cone = cone = cone_of(mesh, speed=pde.speed)
        self._spacing = scheme.spacing
        self.front = Front(pde, cone.left, cone.step, cone.width, cone.boundary, scheme, count, key)
        self.paths = np.empty((count, *cone.shape))
        watch(self.front, cone.levels)
        cone.keep(self.front.u, 0, scheme.spacing, self.paths)

    def advance(self, strip: Array) -> None:
        self.front.advance(strip)
        watch(self.front, self._cone.levels)
        self._cone.keep(self.front.u, self.front.level, self._spacing, self.paths)

    def coarsen(self, cone: Cone) -> None:
        """Go on with a cone that has the same nodes, and a step that is 2, 4, 8, … times larger."""
        while self.front.width > cone.width:
            self.front = self.front.coarsened()
        self._cone = cone


def watch(front: Front, last: int) -> None:
    """Now and then, and at the level `last`, make sure that the paths are finite and stable.

    The first levels are all watched, since a bounded drift hides its slope once u has grown.
    """
    level = front.level
    if not (level <= _ALWAYS_WATCHED or level % _WATCH_EVERY == 0 or level == last):
        return
    if not np.isfinite(front.u).all():
        message = (
            f"A path became NaN or infinite by t={front.t:.4g}. F must be finite on all real "
            "numbers and grow at most linearly; or lower theta."
        )
        if not front.pde.drift.is_zero:
            message += " The drift may be the cause: it must not drive u to infinity."
        raise PathNotFinite(message)
    require_stable(front.pde.drift, front.u, front.x, front.t, front.steepest_drift)


def key_of(rng: np.random.Generator) -> int:
    """64 random bits, with `rng` left as it was: the noise must not depend on the scheme."""
    state = rng.bit_generator.state
    bits = int(rng.integers(2**64, dtype=np.uint64))
    rng.bit_generator.state = state
    return bits


@np.errstate(all="ignore")  # the sweeps report what is not finite, once and in words
def march(
    pdes: Sequence[WavePde], mesh: Mesh | Cone, scheme: Scheme, count: int, rng: np.random.Generator
) -> list[Array]:
    """`count` paths of each equation, all on the same noise. They share their noise and `speed`."""
    key = key_of(rng)
    sweeps = [Sweep(pde, mesh, scheme, count, key) for pde in pdes]
    for strip in strips_of(pdes[0].noise, cone_of(mesh), scheme, count, rng):
        for sweep in sweeps:
            sweep.advance(strip)
    return [sweep.paths for sweep in sweeps]
