"""Solve a problem once on a coarse lattice. That gives its scales, and shows a fault of the problem
before it can be laid on the solver."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from roughwave.checks.study.problem.inputs import NOISELESS, Forcing, SmoothForcing
from roughwave.checks.study.problem.interface.equation import Equation
from roughwave.checks.study.problem.ladder import Ladder, rms
from roughwave.checks.study.problem.problem import Scales
from roughwave.checks.study.problem.term_shapes import is_affine, steepest
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.pde import Pde

_PILOT_PATHS, _PILOT_WIDTH = 4, 128
_BLOWN_UP = 1e9  # times the size of the data and of the noise
_MISFIT = 1e-4  # of the data's size; a smaller jump at a wall does not lower an order
_OFFSET = 10  # times the motion of u; a mean that is larger than this is an offset


def scales_of(equation: Equation, ladder: Ladder) -> Scales:
    """The forcing is to move u as far as the data and the noise do; and by 1 at least, where that
    may bring out a nonlinear f or F. But for `noise`, the scales do not depend on H."""
    white, pde, domain = equation.with_hurst(0.5), equation.pde, ladder.domain
    span = equation.time_scales.span(domain)
    free, noisy, pilot = _pilot(white, ladder)
    mean = float(free.mean())
    offset = mean if abs(mean) > _OFFSET * max(np.abs(noisy - mean).max(), 1e-300) else 0.0
    is_linear = all(is_affine(term, free, 1, domain) for term in (pde.drift, pde.F))
    # A linear problem is pushed by its whole size, so that an offset's rounding does not matter.
    size = np.abs(free).max() if is_linear else max(np.abs(free - offset).max(), 1.0)
    size = max(size, 2 * rms(noisy - free))

    def pushed(strength: float) -> Array:
        forcing = Forcing(SmoothForcing(ladder.left, ladder.length, span, strength))
        return white.references.on(pilot, _levels(pilot)).forced(forcing)

    weight = pde.theta * rms(pde.F(noisy, *pilot.coordinates(_levels(pilot))))
    slope = pde.theta * steepest(pde.F, noisy, domain)
    push = 1e-3 * size / weight / equation.time_scales.displacement(span)
    push *= size / np.abs(pushed(push) - free).max()
    if slope:  # a multiplicative forcing makes u grow exponentially
        push = min(push, 6 / slope / equation.time_scales.displacement(span))
    for _ in range(40):
        if np.abs(pushed(1.5 * push) - free).max() < 3 * size:
            break
        push /= 1.5
    reached, (free, noisy, _) = np.append(pushed(push), noisy), _pilot(equation, ladder)
    return Scales(
        size=rms(reached - offset),
        weight=weight,
        noise=rms(noisy - free),
        peak=float(np.abs(noisy).max()),
        slope=pde.theta * steepest(pde.F, reached, domain),
        stiffness=steepest(pde.drift, reached, domain),
        is_linear=is_affine(pde.drift, reached, 0, domain),
        push=float(push),
        offset=offset,
    )


def _levels(ladder: Ladder) -> list[int]:
    return sorted({2 * round(ladder.height * k / 32) for k in range(17)})


def _pilot(equation: Equation, ladder: Ladder) -> tuple[Array, Array, Ladder]:
    """Rows of u without noise and with it, on the coarsest lattice that keeps them finite."""
    rng, width = np.random.default_rng(0), _PILOT_WIDTH
    while True:
        ratio = min(1, max(width / ladder.width, (width / 2 / ladder.height) ** (1 / ladder.power)))
        faster = ratio ** (ladder.power - 1)
        sizes = (ladder.width, faster * ladder.height, ladder.margin)
        across, height, margin = (2 * round(ratio * n / 2) for n in sizes)
        pilot = replace(ladder, width=across, height=height, margin=margin, strides=((2, 2),))
        pilot = replace(pilot, speed=faster * ladder.speed, centred=False)
        free = equation.references.on(pilot, levels := _levels(pilot)).forced(NOISELESS)
        noisy = np.array(
            [x.rows for x in equation.references.driven(pilot, levels, [rng] * _PILOT_PATHS)]
        )
        bound = _BLOWN_UP * (1 + np.abs(free[:2]).max() + equation.pde.theta)
        bad = [~(np.abs(u) < bound).all(axis=-1) for u in (free, noisy)]
        if not (bad[0].any() or bad[1].any()):
            break
        if ratio == 1:
            row = int(np.argmax(bad[0] if bad[0].any() else bad[1].any(axis=0)))
            raise blown_up(levels[row] * pilot.time / pilot.height, not bad[0].any())
        width *= 4
    if np.abs(noisy - free).max() <= 1e-12 * np.abs(free).max():
        raise InputError(
            "The noise never acts in this problem, because F(u) is 0 all along its solution. "
            "Give the initial data that the solver has, as with --u0, or another --F."
        )
    return free, noisy, pilot


def blown_up(time: float, only_with_noise: bool = True) -> InputError:
    return InputError(
        f"The solution of the declared problem blows up or is undefined by t = {time:.3g}"
        f"{' on some paths' * only_with_noise}. That is no fault of the solver. Check the sign and "
        "size of the drift, which stands on the right-hand side, and F; or give a shorter --time."
    )


def misfit(pde: Pde, ladder: Ladder) -> str:
    """How the data break the boundary condition, in words; or "" if they keep it."""
    x = ladder.left + ladder.length * np.linspace(0, 1, 1001)
    rules: dict[str | None, tuple[Callable[[Array], Array], str]] = {
        "dirichlet": (lambda u: u[[0, -1]], "is not 0 at a wall"),
        "neumann": (
            lambda u: 10 * np.array([u[:3], u[:-4:-1]]) @ [-3, 4, -1],
            "has a slope at a wall",
        ),
        "periodic": (lambda u: u[:1] - u[-1], "differs between the two ends"),
    }
    for datum in pde.data if ladder.boundary else ():
        (defect, words), u = rules[ladder.boundary], datum(x)
        if np.abs(defect(u)).max() > _MISFIT * np.abs(u).max():
            return f"{datum.name} {words}"
    return ""
