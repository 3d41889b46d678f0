"""March a batch of paths up the backward light cone of a mesh or a grid."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from roughwave.solver.cone import Cone, cone_of
from roughwave.solver.errors import InputError
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Array, Model, evaluate
from roughwave.solver.noise import strips
from roughwave.solver.schemes import Scheme, put_back

_FINITE_EVERY = 32  # steps; a NaN cannot leave the cone, so none is missed in between


class Front:
    """The newest time level of `count` paths. `paths` fills as the front crosses the mesh.

    `key` decides the signs of a scheme that puts lost variance back.
    """

    def __init__(
        self, model: Model, mesh: Mesh | Cone, scheme: Scheme, count: int, key: int = 0
    ) -> None:
        self._model, self._scheme = model, scheme
        self._cone = cone = cone_of(mesh)
        self._stride = stride = 2 // scheme.spacing
        self._gain = model.theta / 2 * cone.step ** (model.hurst + 0.5)
        self._size, self._key = self._gain * scheme.lost(model.hurst) ** 0.5, key
        self._level = 0
        self.paths = np.empty((count, *cone.shape))

        base = np.arange(-cone.height, cone.height + 1, scheme.spacing)
        x = cone.x0 + cone.step * (cone.apex + base)
        start = model.free_wave(0.0, x)
        second = model.free_wave(cone.step, x[:-stride] + cone.step)
        if not (np.isfinite(start).all() and np.isfinite(second).all()):
            raise InputError(
                f"u0 or v0 is NaN or infinite somewhere in [{x[0]:.4g}, {x[-1]:.4g}], the base of "
                "the mesh's light cone. The initial data must be finite there."
            )
        self._u = np.tile(start, (count, 1))
        self._carry = np.tile(second - start[:-stride] - start[stride:], (count, 1))
        self._observe()

    def advance(self, noise: Array) -> None:
        """Take one step. `noise` is a strip for the unit lattice, as `strips` yields it."""
        u = self._u
        f = evaluate("F", self._model.F, u)
        self._u = np.empty((u.shape[0], u.shape[1] - self._stride))
        self._scheme.advance(u, f, noise, self._gain, self._carry, self._u)
        if self._size:
            put_back(f, self._size, np.uint64(self._key), self._u)
            self._key = (self._key + u.size) % 2**64
        self._level += 1
        if (self._cone.levels - self._level) % _FINITE_EVERY == 0 and not np.isfinite(
            self._u
        ).all():
            raise InputError(
                f"A path became NaN or infinite by t={self._level * self._cone.step:.4g}. F must "
                "be finite on all real numbers and grow at most linearly; or lower theta."
            )
        self._observe()

    def _observe(self) -> None:
        self._cone.keep(self._u, self._level, self._scheme.spacing, self.paths)


def _peek(rng: np.random.Generator) -> int:
    """64 random bits, with `rng` left as it was: the noise must not depend on the scheme."""
    state = rng.bit_generator.state
    bits = int(rng.integers(2**64, dtype=np.uint64))
    rng.bit_generator.state = state
    return bits


def march(
    models: Sequence[Model], mesh: Mesh | Cone, scheme: Scheme, count: int, rng: np.random.Generator
) -> list[Array]:
    """`count` paths of each model, all models on the same noise. They share their `hurst`."""
    with np.errstate(all="ignore"):  # the fronts report what is not finite, once and in words
        key, cone = _peek(rng), cone_of(mesh)
        fronts = [Front(model, cone, scheme, count, key) for model in models]
        rows = strips(scheme.covariance, models[0].hurst, cone.height, count, rng)
        for noise in islice(rows, cone.levels):
            for front in fronts:
                front.advance(noise)
    return [front.paths for front in fronts]
