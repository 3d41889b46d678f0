"""The problems of a study: the default ones, or the one that a user declares.

A declared problem is solved here once on a coarse lattice. That gives its scales, and shows a
fault of the problem before it can be laid on the solver.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from roughwave.checks.designs.scenarios import Constant
from roughwave.checks.designs.study import ladders
from roughwave.checks.designs.study.ladders import Domain, default_levels
from roughwave.checks.designs.study.reference import Reference, draw
from roughwave.checks.engine.grid_solvers import mean_square
from roughwave.checks.engine.study import Kind, Levels, Scales, Study
from roughwave.solver.errors import InputError
from roughwave.solver.functions import Coefficient
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Function, Model, evaluate

THETA, WEIGHT = 1.3, 0.85  # of the additive model
_WEIGHTS = Coefficient(0.9, 0.2, 0.5, 1.2, -0.3)
_PILOT_PATHS, _PILOT_WIDTH = 4, 128
_BLOWN_UP = 1e9  # times the size of the data and of the noise
_FLAT = 1e-6  # of a function's size: single precision is flat to that
_MISFIT = 1e-4  # of the data's size; a smaller jump at a wall does not lower an order


def additive(hurst: float) -> Model:
    return Model(hurst, THETA, Coefficient(WEIGHT), Constant(0.0), Constant(0.0))


def multiplicative(hurst: float) -> Model:
    """Zero data again: their error is of first order, and would steepen the slope."""
    return Model(hurst, THETA, _WEIGHTS, Constant(0.0), Constant(0.0))


def default_study(courant: Fraction, thorough: bool, kind: Kind) -> Study:
    levels = default_levels(courant, ladders.COUNTS[thorough])
    one_step = None
    if kind in ("time", "space"):
        one_step = Domain(levels.left, levels.length, 0.5).one_step(kind, thorough, 6144)
    return Study(courant, levels, Scales(1.0, 1.0, 1.0), kind=kind, one_step=one_step)


def declared_study(
    model: Model, domain: Domain, courant: Fraction, thorough: bool, kind: Kind
) -> Study:
    model = replace(model, v0=model.v0 or Constant(0.0))  # a solver may call it
    one_step = domain.one_step(kind, thorough) if kind in ("time", "space") else None
    domain = replace(domain, time=one_step.time) if one_step else domain
    scales = _scales(replace(model, hurst=0.5), domain.levels(courant, thorough, 0))
    levels = domain.levels(courant, thorough, max(math.sqrt(scales.stiffness), model.damping))
    return Study(courant, levels, scales, model, kind=kind, one_step=one_step)


@dataclass(frozen=True)
class Push:
    """A smooth forcing g(t, x). It reaches the ends, fits periodic ones, and starts gently."""

    levels: Levels
    strength: float

    def __call__(self, t: Array | float, x: Array) -> Array:
        levels = self.levels
        s = t / min(levels.time, levels.length / levels.speed)
        y = 2 * np.pi * (x - levels.left) / levels.length
        shape = 0.45 + np.cos(y - 1.7 * s + 0.4) + 0.5 * np.sin(2 * y + 0.9 * s - 0.3)
        return np.asarray(self.strength * np.sin(1.9 * s) ** 2 * np.cos(1.3 * s - 0.5) * shape)

    def on(self, grid: Grid) -> Array:
        """As a solver's dW."""
        return np.asarray(self(grid.t[:-1, None] + grid.dt / 2, grid.x) * (grid.dt * grid.widths))


def _scales(model: Model, levels: Levels) -> Scales:
    """The forcing is to move u as far as the data and the noise do; and by 1 at least, where
    that may bring out a nonlinear f or F."""
    free, noisy, pilot = _pilot(model, levels)
    span = min(levels.time, levels.length / levels.speed)
    size = max(np.abs(free).max(), 2 * math.sqrt(mean_square(noisy - free)))
    if not _is_affine(model.drift, free, 1) or not _is_affine(model.F, free, 1):
        size = max(size, 1.0)

    def pushed(strength: float) -> Array:
        return Reference(pilot, model, _times(pilot)).forced(Push(pilot, strength))

    weight = model.theta * math.sqrt(mean_square(evaluate("F", model.F, noisy)))
    slope, push = model.theta * _steepest(model.F, noisy), 1e-3 * size / weight / span**2
    push *= size / np.abs(pushed(push) - free).max()
    if slope:  # a multiplicative forcing makes u grow exponentially
        push = min(push, 12 / slope / span**2)
    for _ in range(40):
        if np.abs(pushed(1.5 * push) - free).max() < 3 * size:
            break
        push /= 1.5
    reached = np.append(pushed(push), noisy)
    return Scales(
        math.sqrt(mean_square(reached)),
        weight,
        model.theta * _steepest(model.F, reached),
        _steepest(model.drift, reached),
        _is_affine(model.drift, reached, 0),
        float(push),
    )


def _times(levels: Levels) -> list[int]:
    return sorted({2 * round(levels.height * k / 32) for k in range(17)})


def _pilot(model: Model, levels: Levels) -> tuple[Array, Array, Levels]:
    """Rows of u without noise and with it, on the coarsest lattice that keeps them finite."""
    rng, width = np.random.default_rng(0), _PILOT_WIDTH
    while True:
        ratio = min(1, max(width / levels.width, width / 2 / levels.height))
        sizes = (2 * round(ratio * n / 2) for n in (levels.width, levels.height, levels.margin))
        across, height, margin = sizes
        pilot = replace(levels, width=across, height=height, margin=margin, strides=((2, 2),))
        free = Reference(pilot, model, _times(pilot)).forced(None)
        noisy = np.array([draw(pilot, [model], _times(pilot), rng)[1] for _ in range(_PILOT_PATHS)])
        bound = _BLOWN_UP * (1 + np.abs(free[:2]).max() + model.theta)
        bad = [~(np.abs(u) < bound).all(axis=-1) for u in (free, noisy)]
        if not (bad[0].any() or bad[1].any()):
            break
        if ratio == 1:
            row = int(np.argmax(bad[0] if bad[0].any() else bad[1].any(axis=(0, 1))))
            raise blown_up(_times(pilot)[row] * pilot.time / pilot.height, not bad[0].any())
        width *= 4
    if np.abs(noisy - free).max() <= 1e-12 * np.abs(free).max():
        raise InputError(
            "The noise never acts in this problem, because F(u) is 0 all along its solution. "
            "Give the initial data that the solver has, with --u0 and --v0, or another --F."
        )
    return free, noisy[:, 0], pilot


def require_solvable(model: Model, levels: Levels) -> None:
    _pilot(model, levels)


def blown_up(time: float, only_with_noise: bool = True) -> InputError:
    return InputError(
        f"The solution of the declared problem blows up or is undefined by t = {time:.3g}"
        f"{' on some paths' * only_with_noise}. That is no fault of the solver. Check the sign and "
        "size of the drift, which stands on the right-hand side, and F; or give a shorter --time."
    )


def _sampled(function: Function, reached: Array, beyond: float) -> tuple[Array, Array]:
    u = np.linspace(reached.min() - beyond, reached.max() + beyond + 1e-3, 201)
    with np.errstate(all="ignore"):
        return u, evaluate("F or the drift", function, u)


def _steepest(function: Function | None, reached: Array) -> float:
    u, values = _sampled(function or np.zeros_like, reached, 0)
    if not np.ptp(values) > _FLAT * np.abs(values).max():
        return 0.0
    return float(np.nanmax(np.abs(np.diff(values) / np.diff(u))))


def _is_affine(function: Function | None, reached: Array, beyond: float) -> bool:
    values = _sampled(function or np.zeros_like, reached, beyond)[1]
    line = np.linspace(values[0], values[-1], values.size)
    return bool(np.abs(values - line).max() <= _FLAT * np.abs(values).max())


def misfit(model: Model, levels: Levels) -> str:
    """How the data break the boundary condition, in words; or "" if they keep it."""
    h = 1e-3 * levels.length
    x = levels.left + np.array(
        [0, h, 2 * h, levels.length - 2 * h, levels.length - h, levels.length]
    )
    everywhere = levels.left + np.linspace(0, levels.length, 1001)
    rules: dict[str | None, tuple[Callable[[Array], Array], str]] = {
        "dirichlet": (lambda u: u[[0, -1]], "is not 0 at a wall"),
        "neumann": (
            lambda u: 10 * np.array([u[:3], u[:2:-1]]) @ [-3, 4, -1],
            "has a slope at a wall",
        ),
        "periodic": (lambda u: u[:1] - u[-1], "differs between the two ends"),
    }
    for name, datum in (("u0", model.u0), ("v0", model.v0)) if levels.boundary else ():
        assert datum
        defect, words = rules[levels.boundary]
        size = np.abs(evaluate(name, datum, everywhere)).max()
        if np.abs(defect(evaluate(name, datum, x))).max() > _MISFIT * size:
            return f"{name} {words}"
    return ""
