"""March a batch of paths up the backward light cone of a mesh."""

from collections.abc import Sequence

import numpy as np

from roughwave.solver.errors import InputError
from roughwave.solver.jit import jit
from roughwave.solver.mesh import Mesh, lattice
from roughwave.solver.model import Array, Model, evaluate
from roughwave.solver.noise import strips
from roughwave.solver.schemes import Scheme, put_back

_FINITE_EVERY = 32  # steps; a NaN cannot leave the cone, so none is missed in between


@jit
def _record(u: Array, rise: int, k1: int, k2: int, stride: int, paths: Array) -> None:
    """Copy the mesh's nodes on the level `rise` steps above its lowest corner."""
    n1, n2 = paths.shape[1] - 1, paths.shape[2] - 1
    for i in range(max(0, -((n2 * k2 - rise) // k1)), min(n1, rise // k1) + 1):
        j, rest = divmod(rise - i * k1, k2)
        if rest == 0:
            for r in range(paths.shape[0]):
                paths[r, i, j] = u[r, (n1 - i) * k1 * stride]


class Front:
    """The newest time level of `count` paths. `paths` fills as the front crosses the mesh.

    `key` decides the signs of a scheme that puts lost variance back.
    """

    def __init__(self, model: Model, mesh: Mesh, scheme: Scheme, count: int, key: int = 0) -> None:
        self._model, self._step, self._scheme = model, mesh.step, scheme
        self._k1, self._k2, self._first, self._last = lattice(mesh)
        self._stride = stride = 2 // scheme.spacing
        self._gain = model.theta / 2 * mesh.step ** (model.hurst + 0.5)
        self._size, self._key = self._gain * scheme.lost(model.hurst) ** 0.5, key
        self._level = 0
        self.paths = np.empty((count, mesh.n1 + 1, mesh.n2 + 1))

        apex = mesh.n2 * self._k2 - mesh.n1 * self._k1
        x = mesh.x0 + mesh.step * (apex + np.arange(-self._last, self._last + 1, scheme.spacing))
        start = model.free_wave(0.0, x)
        second = model.free_wave(mesh.step, x[:-stride] + mesh.step)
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
        if (self._last - self._level) % _FINITE_EVERY == 0 and not np.isfinite(self._u).all():
            raise InputError(
                f"A path became NaN or infinite by t={self._level * self._step:.4g}. F must be "
                "finite on all real numbers and grow at most linearly; or lower theta."
            )
        self._observe()

    def _observe(self) -> None:
        rise = self._level - self._first
        if rise >= 0:
            _record(self._u, rise, self._k1, self._k2, self._stride, self.paths)


def _peek(rng: np.random.Generator) -> int:
    """64 random bits, with `rng` left as it was: the noise must not depend on the scheme."""
    state = rng.bit_generator.state
    bits = int(rng.integers(2**64, dtype=np.uint64))
    rng.bit_generator.state = state
    return bits


def march(
    models: Sequence[Model], mesh: Mesh, scheme: Scheme, count: int, rng: np.random.Generator
) -> list[Array]:
    """`count` paths of each model, all models on the same noise. They share their `hurst`."""
    with np.errstate(all="ignore"):  # the fronts report what is not finite, once and in words
        key = _peek(rng)
        fronts = [Front(model, mesh, scheme, count, key) for model in models]
        for noise in strips(scheme.covariance, models[0].hurst, lattice(mesh)[3], count, rng):
            for front in fronts:
                front.advance(noise)
    return [front.paths for front in fronts]
