"""The models that the checks solve: not symmetric or of unit size, which could hide a fault."""

from dataclasses import dataclass

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model
from roughwave.solver.terms.calls import evaluate
from roughwave.solver.terms.functions import Coefficient, Ready

_BENT = Coefficient(0.0, 0.25, 1.0, 1.0, 0.4)


@dataclass(frozen=True)
class Constant(Ready):
    value: float

    def __call__(self, points: Array) -> Array:
        return np.full(np.shape(points), self.value, float)


@dataclass(frozen=True)
class Lopsided(Ready):
    """An F that meets Condition 1.1 and is neither odd, even nor bounded."""

    def __call__(self, u: Array) -> Array:
        if type(u) is np.ndarray and u.dtype == np.float64:
            values = _BENT(u)
            values -= _BENT(np.zeros(1))[0]  # not NumPy's tanh: F(0) must be exactly 0
            return values
        return np.asarray(np.tanh(u + 0.4) - np.tanh(0.4) + 0.25 * u)


lopsided = Lopsided()


def bump(x: Array) -> Array:
    """The paper's initial displacement."""
    return np.asarray(np.exp(-x * x))


def skew_bump(x: Array) -> Array:
    return np.asarray((0.9 + 0.8 * x) * np.exp(-1.3 * (x - 0.2) ** 2))


def skew_push(x: Array) -> Array:
    return np.asarray((0.7 * x - 0.5) * np.exp(-0.8 * (x + 0.3) ** 2))


def additive(hurst: float) -> Model:
    """The model whose solution is U, or V on a mesh."""
    return Model(hurst, 1.0, Constant(1.0), Constant(0.0))


def general(hurst: float, theta: float = 1.3) -> Model:
    """Nonlinear, with a displacement and a velocity that both change sign."""
    return Model(hurst, theta, lopsided, skew_bump, skew_push)


def square(cells: int, h: float, wait: int, x0: float = 0.0, substeps: int = 1) -> Mesh:
    """cells × cells squares of side h, starting `wait` half-heights of a cell after time zero."""
    return Mesh(cells, cells, cells * h, cells * h, wait * h / np.sqrt(2), x0, substeps)


def calm_scale(model: Model) -> float:
    """A length, 1 at most, within which the noise moves F(u) by no more than its own size.

    The theorems are about small cells. How small depends on θ and on the steepness of F, so a
    user's model gets a window that shrinks with both.
    """
    free = model.free_wave(np.array([[0.0], [0.5], [1.0]]), np.linspace(-1, 1, 41))
    u = np.linspace(free.min(), free.max() + 1e-3, 2001)
    steepness = np.abs(np.diff(evaluate("F", model.F, u)) / np.diff(u)).max()
    return float(max(1.0, model.theta * steepness / 2) ** (-1 / (model.hurst + 0.5)))
