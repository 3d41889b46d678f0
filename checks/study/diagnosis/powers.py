"""A term with a factor C·dx^a·dt^b. Such a solver may have no limit, so each grid is fitted alone.

Four small grids tell the power of dx from that of dt. Where the solver overflows on them, or its
waves are too fast to fit, the probe is repeated with an eighth of the time step and of the time,
and at last with very few steps.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.linalg import norm

from roughwave.checks.engine.faults import Hung, SolverFault
from roughwave.checks.study.diagnosis.explanation import Cause
from roughwave.checks.study.diagnosis.fit import Evidence, Fit, fitted
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.problem.inputs import NOISELESS, Forcing, SmoothForcing
from roughwave.checks.study.problem.interface.suspect import Suspect
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

EXPLAINED = 0.75  # of the error on each grid. The rest is the difference between two schemes
CLEAR = 2  # times as much as the best suspect leaves, the next must leave
GROSS = 0.2  # a factor that is nearer to 1 may be a right scheme's own error on these grids
_SHORTER = ((1, 32), (8, 32), (64, 32), (512, 32), (1, 2))  # dt is so much shorter; and the steps
_REFINED = ((1, 1), (1, 4), (2, 4), (2, 2))  # how many times smaller dx and dt are, for a wave
_POINTS, _MODES = 32, 12
_STARTS = np.r_[-1:2:0.25, 2.0 ** np.arange(-18, 18), -(4.0 ** np.arange(1, 4))] - 1
_POWERS = [Fraction(n, 2) for n in range(-4, 5)]


@dataclass(frozen=True)
class Probe:
    """Its numbers are the low modes of u without noise, and of u's response to a smooth forcing, at
    half time and at the end. Right schemes differ in when a kick acts, so that is taken out."""

    problem: Problem
    grid: Grid
    forcing: Forcing

    @property
    def runs(self) -> list[tuple[Problem, Grid, Forcing]]:
        grids = replace(self.grid, nt=self.grid.nt // 2), self.grid
        return [
            (self.problem, grid, given) for given in (NOISELESS, self.forcing) for grid in grids
        ]

    def _numbers(self, noiseless: Array, forced: Array) -> Array:
        ladder = self.problem.ladder
        u = np.stack([noiseless - self.problem.scales.offset, forced - noiseless], axis=-3)
        seen = ladder.modes(self.grid, u[..., ladder.window(self.grid)], _MODES)
        return seen.reshape(*seen.shape[:-3], -1)

    def _plain(self, changes: Mapping[str, Any], count: int, dW: Array) -> Array:
        plain, steps = self.problem.equation.plain, (self.grid.nt // 2, self.grid.nt)
        return self._numbers(
            *(plain(self.grid, w, count, changes, steps=steps) for w in (0 * dW, dW))
        )

    @cached_property
    def _right(self) -> tuple[Array, Array]:
        """The plain scheme's numbers, and the direction in which later kicks move them."""
        dW = self.forcing.on(self.grid)
        right, late = (self._plain({}, 1, w)[0] for w in (dW, self.forcing.centred_on(self.grid)))
        return right, (late - right) / (norm(late - right) or 1)

    @property
    def motion(self) -> float:
        """How far u moves without noise."""
        half, end = np.split(self._right[0], 4)[:2]
        return float(2 * norm(end - half))

    def _untimed(self, numbers: Array) -> Array:
        return np.asarray(numbers - (numbers @ self._right[1])[..., None] * self._right[1])

    def evidence(self, solutions: Sequence[Array]) -> Evidence:
        seen, dW = self._numbers(*np.split(np.vstack(solutions), 2)), self.forcing.on(self.grid)
        return Evidence(
            self.problem,
            self._untimed(seen - self._right[0]),
            lambda changes, count: self._untimed(self._plain(changes, count, dW)),
        )


def power_cause(lab: StudyLab, problem: Problem) -> Cause | None:
    """The first that has a plain factor; or any factor; or that says where the term tends to."""
    found: list[Cause] = []
    for probes in _probes(problem, lab.study.settings.own_noise):
        try:
            solved = iter(lab.solve([run for probe in probes for run in probe.runs]))
        except Hung:
            raise
        except SolverFault as fault:
            fault.discard()
            continue
        with np.errstate(all="ignore"):
            evidence = [probe.evidence([next(solved) for _ in probe.runs]) for probe in probes]
            cause = _cause(probes, evidence, lab.epsilon)
        if cause and cause.factor and not cause.is_odd:
            return cause
        found += [cause] if cause else []
    return max(found, key=lambda cause: bool(cause.factor), default=None)


def _probes(problem: Problem, own_noise: bool) -> Iterator[list[Probe]]:
    ladder, scales, displacement = (
        problem.ladder,
        problem.scales,
        problem.equation.time_scales.displacement,
    )
    wide = [grid for grid in ladder.grids if grid.x[ladder.window(grid)].size >= _POINTS]
    first = (wide or ladder.grids[-1:])[0]
    # It moves u as far as the study's forcing on the first probe, and less on the later ones.
    reach = scales.forcing_strength * displacement(problem.span) or 2 * scales.size / scales.weight
    for shorter, steps in _SHORTER:
        grid = replace(first, nt=min(steps, first.nt) // 2 * 2, dt=first.dt / shorter)
        time = grid.nt * grid.dt
        g = SmoothForcing(ladder.left, ladder.length, time, reach / shorter / displacement(time))
        forcing = Forcing(None if own_noise else g)
        grids = [_finer(grid, x, t * x ** (ladder.power - 1)) for x, t in _REFINED]
        yield [Probe(problem, replace(g, nt=2) if steps == 2 else g, forcing) for g in grids]


def _finer(grid: Grid, in_x: int, in_t: int) -> Grid:
    return replace(grid.divided(in_x * grid.cells), nt=in_t * grid.nt, dt=grid.dt / in_t)


def _cause(probes: Sequence[Probe], evidence: Sequence[Evidence], epsilon: float) -> Cause | None:
    problem, sizes = probes[0].problem, np.array([norm(part.error) for part in evidence])
    steps = np.array([probe.grid.nt for probe in probes])
    rounding = 10 * epsilon * problem.scales.peak * steps**problem.equation.time_scales.derivatives
    if not (sizes > rounding).any():
        return None
    suspects = [s for s in problem.equation.plain.suspects(problem.ladder.domain) if s.is_term]
    first = fitted(evidence[:1], suspects, _STARTS)[:3]
    if not norm(first[0].left) <= (1 - EXPLAINED) * sizes[0]:
        return None
    likely = [suspect for suspect in suspects if any(fit.suspect is suspect for fit in first)]
    each = [first, *(fitted([part], likely, _STARTS) for part in evidence[1:])]
    fits = [[next(fit for fit in row if fit.suspect is s) for row in each] for s in likely]
    left = np.array([[norm(fit.left) for fit in row] for row in fits]) / sizes
    rivals = np.flatnonzero(left.sum(axis=1) <= CLEAR * left.sum(axis=1).min() + 1e-4)
    # An extra term that equals a declared one is no rival of that one.
    best, *others = [k for k in rivals if likely[k].right] or rivals
    if others or not left[best].max() <= 1 - EXPLAINED:
        return None
    # A declared term that fits as well on one grid may only have missed its best fit on another.
    declared = left[[bool(suspect.right) for suspect in likely]]
    if not likely[best].right and (declared <= CLEAR * left[best]).any():
        return None
    # A large response to the forcing must not hide a fault that shows without noise.
    for probe, part, fit, least in zip(probes, evidence, fits[best], rounding, strict=True):
        left, error = (float(norm(np.split(a, 2)[0])) for a in (fit.left, part.error))
        if left > (1 - EXPLAINED) * max(error, probe.motion) + least:
            return None
    return _of_factor(likely[best], fits[best], [probe.grid for probe in probes])


def _doubt(fit: Fit) -> float:
    """As if twice what is left had been mistaken for the term, in each half of the numbers."""
    left, slope = (norm(a.reshape(2, -1), axis=1) for a in (fit.left, fit.slope))
    return float(2 * norm(left * slope) / np.sum(slope**2)) + 1e-7


def _of_factor(suspect: Suspect, fits: Sequence[Fit], grids: Sequence[Grid]) -> Cause | None:
    p, doubt = np.array([fit.value for fit in fits]), np.array([*map(_doubt, fits)])
    dx, dt = np.array([(grid.dx, grid.dt) for grid in grids]).T
    if suspect.right and (np.abs(p) <= doubt).all() and doubt.min() < GROSS:
        if (doubt < np.minimum(np.minimum(dx, dt), 0.1) / 2).any():
            return Cause(f"{suspect.subject} is missing.", factor="power")
        return Cause(suspect.vanishes())
    for base in dict.fromkeys((0.0, suspect.right)):
        laws, values = [], p - base
        allowed = doubt + 0.02 * np.abs(values)
        for a, b in product(_POWERS, _POWERS):
            shape = dx ** float(a) * dt ** float(b)
            constant = float(np.sum(values * shape / allowed**2) / np.sum((shape / allowed) ** 2))
            if (np.abs(values - constant * shape) <= allowed).all():
                is_one = (a or b) and (np.abs(values - shape) <= allowed + GROSS / 2 * shape).all()
                laws.append((1.0 if is_one else constant, a, b))
        # A right scheme's own error can pass for an extra part that falls with the step.
        grows, vanishes = (all(sign * (a + b) > 0 for _, a, b in laws) for sign in (-1, 1))
        is_gross = base != suspect.right and np.abs(p - 1).min() >= GROSS
        if vanishes and laws and abs(laws[0][0] - 1) > GROSS:
            is_gross &= np.abs(p).max() < 1
        if len(laws) == 1 and (grows or is_gross):
            return Cause(
                suspect.with_factor(*laws[0], bool(base)),
                factor="power" if any(laws[0][1:]) else "constant",
                is_odd=any(laws[0][1:]) and laws[0][0] != 1,
            )
        if laws and vanishes and is_gross:
            return Cause(suspect.vanishes())
    return None
