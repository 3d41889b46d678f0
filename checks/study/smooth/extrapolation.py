"""What a solver converges to with smooth forcing in place of the noise, so that nothing is random.

Two Richardson steps take off the errors of first and second order. What is left belongs to the
solver's equation, and not to its step. The change between two such extrapolations is its
uncertainty: a solver fails only beyond it, and passes only if it is small.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.linalg import norm
from scipy.interpolate import CubicSpline

from roughwave.checks.engine.inference import Comparison, between, evidence
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.laboratory.experiment import Calls
from roughwave.checks.study.laboratory.lab import SINGLE, StudyLab
from roughwave.checks.study.problem.ladder import Ladder, rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.errors import FITTED, STEADY, Errors
from roughwave.checks.study.results.wording import percent
from roughwave.checks.study.smooth.truth import MODES, TrueSolution, Truth, compared_steps
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

# Errors are shares of u's motion: of its RMS distance from its own mean.
BOUND = 0.01  # of the error in the limit with its uncertainty, for a pass
FLOOR = 2e-5  # of that error less its uncertainty: iterations and mixed precision stay under it
NEGLIGIBLE = 1e-4  # an error at points that is as small as this need not fall any more
CONTRACTS = 0.9  # of the error at points is left after two halvings, at most: the order 0.08
GROWS = 1.25  # in one halving; the least wrong power of a step, ½, gives 1.41
GROSS = 0.25  # an error that does not fall from this size is a fault
UNCERTAIN = 2  # times the change between two extrapolations bounds the error, from order 0.6 up
UNCERTAIN_AT_JUMPS = 4  # from order ⅓ up: a nonlinear term carries a smeared jump into low modes
_REGULAR = 0.6  # of a change between two grids is left by the next, once a band is resolved
_ROUNDED = 1000  # roundings of the largest |u| are added to the floor
_COARSER = 2  # grids are added in single precision, where rounding leads on the fine ones
_SHARP = BOUND / 5  # a wider bound could hide a small fault, so a cheap finer grid is worth adding
_MOST_CELLS = 3e7  # of a finer grid that is added where the limit is unsettled


@dataclass(frozen=True)
class Band:
    """An octave of modes. Its arrays have a row for each time."""

    modes: slice
    error: Array  # of the limit
    uncertainty: float
    bound: float  # of the error in the limit; 0 where not every right scheme resolves the band


@dataclass(frozen=True)
class Limit:
    problem: Problem
    ladder: Ladder
    truth: Truth
    solutions: tuple[Array, ...]  # each grid's rows at the compared times, or its last row
    epsilon: float

    @cached_property
    def size(self) -> float:
        """If u hardly moves, it is the noise that makes it matter."""
        return max(float(self.truth.rows.std()), self.problem.scales.noise / 10)

    @property
    def floor(self) -> float:
        return FLOOR + _ROUNDED * self._ulp

    @property
    def _ulp(self) -> float:
        return self.epsilon * float(np.abs(self.truth.rows).max()) / self.size

    def _rounding(self, steps: int) -> float:
        """A coefficient that is rounded in u_new = 2u − u_old + … acts as a force of ε u / dt²."""
        return self._ulp * (
            _ROUNDED + math.pow(steps, self.problem.equation.time_scales.derivatives) / 2
        )

    def final(self, grid: Grid) -> Array:
        return np.asarray(self.solutions[self.ladder.grids.index(grid)][-1])

    def seen(self, grid: Grid, u: Array) -> Array:
        """The modes of rows, in units in which the norm over all times is a relative RMS error."""
        u = u[..., self.ladder.window(grid)] - self.problem.scales.offset
        return self.ladder.modes(grid, u, MODES) / self._unit

    @property
    def _unit(self) -> float:
        return float(self.size * len(self.solutions[0]) ** 0.5)

    @cached_property
    def errors(self) -> Array:
        """At points and at the final time, on each grid."""
        rows = (self.ladder.mean_square(self.error_on(grid)) for grid in self.ladder.grids)
        return np.sqrt([*rows]) / self.size

    def error_on(self, grid: Grid) -> Array:
        """At the final time. The extrapolated reference lacks the points of the finest grids."""
        u, true = self.final(grid)[self.ladder.window(grid)], self.truth.final
        if not self.ladder.centred:
            return self.ladder.thinned(u, true) - self.ladder.at(u, true)
        cells = true.size - (grid.boundary != "periodic")
        nodes = self.ladder.left + np.arange(true.size) * self.ladder.length / cells
        return np.asarray(u - CubicSpline(nodes, true)(grid.x))

    @cached_property
    def last_clear(self) -> int:
        """The finest grid whose error is more than rounding and the reference explain, or 0."""
        rounding = np.array([self._rounding(grid.nt) for grid in self.ladder.grids])
        explained = rounding + 2 * rms(self.truth.change) / self.size
        clear = np.flatnonzero(self.errors > NEGLIGIBLE + explained)
        return int(max(clear[clear >= 2], default=0))

    @cached_property
    def bands(self) -> list[Band]:
        with np.errstate(all="ignore"):
            return list(self._bands())

    def _bands(self) -> Iterator[Band]:
        grids, times = self.ladder.grids, len(self.solutions[0])
        true, doubt = (a[-times:] / self._unit for a in (self.truth.modes, self.truth.doubt))
        seen = np.array([self.seen(*each) for each in zip(grids, self.solutions, strict=True)])
        limits = (seen[:-2] - 6 * seen[1:-1] + 8 * seen[2:]) / 3
        factor = UNCERTAIN_AT_JUMPS if self.feels_jumps else UNCERTAIN
        loss = self.problem.equation.right_schemes.attenuation(
            self.ladder.wavenumbers(MODES), self.grids[-1]
        )
        # Each four grids in a row give a limit. Only rounding is a reason not to take the finest.
        firsts = range(0 if self.epsilon == SINGLE else len(grids) - 4, len(grids) - 3)
        points = [grid.x[self.ladder.window(grid)].size for grid in grids]
        for start, stop in pairwise([0, 2, 4, 8, 16, 32, MODES]):
            band = slice(start, stop)
            steps, moves = (
                norm(np.diff(a[..., band], axis=0), axis=(1, 2)) for a in (seen, limits)
            )
            # Rounding grows fourfold with each grid, so finer grids measure it for coarser ones.
            found = {
                k: max(moves[k:] / 4.0 ** np.arange(moves.size - k))
                for k in firsts
                if points[k] >= 2 * stop or not start
            }
            if not found:
                return
            k = min(found, key=lambda first: found[first])
            error = (limits[k + 1] - true)[:, band]
            uncertainty = float(factor * (found[k] + norm(doubt[:, band])))
            if not start or loss[stop - 1] <= 1:
                # Extrapolation enlarges a ragged error, so the finest grid may bound it better.
                plain = norm((seen[-1] - true)[:, band]) + steps[-1]
                yield Band(band, error, uncertainty, float(min(norm(error) + uncertainty, plain)))
            elif (steps[k + 1 : k + 3] <= _REGULAR * steps[k : k + 2]).all():
                yield Band(band, error, uncertainty, 0.0)

    @property
    def grids(self) -> list[Grid]:
        """Without those that were added because the limit was unsettled."""
        return [
            grid for grid in self.ladder.grids if grid.dx > 0.9 * self.problem.ladder.grids[-1].dx
        ]

    @property
    def feels_jumps(self) -> bool:
        """Whether the solution jumps, and a nonlinear term acts on it."""
        is_linear = self.problem.scales.is_linear and not self.problem.is_multiplicative
        return self.truth.has_jumps and not is_linear

    @cached_property
    def convergence(self) -> Errors:
        """Fitted to the finest grids; if rounding may lead, to the finest with a steady order."""
        grids, errors = self.grids, self.errors[: len(self.grids)]
        stop, steps = errors.size, grids[-1].nt
        if (
            errors.all()
            and self._ulp * steps**self.problem.equation.time_scales.derivatives > errors[-1]
        ):
            orders = np.log2(errors[:-1] / errors[1:])
            steady = np.flatnonzero((orders[1:] > 0.25) & (np.abs(np.diff(orders)) < 2 * STEADY))
            stop = int(max(steady + FITTED, default=stop))
        fitted = errors[stop - FITTED : stop]
        is_flat = not self.last_clear and (fitted[:-1] < 1.4 * fitted[1:]).any()
        return Errors(
            self.problem.label,
            grids,
            [Observed(float(error)) for error in errors],
            fitted=slice(stop - FITTED, stop),
            rounding=self._rounding(steps),
            unit=self.size,
            has_order=not (fitted.min() < 1e-12 or is_flat),
        )

    @property
    def order(self) -> float | None:
        return self.convergence.order.value if self.convergence.has_order else None

    @property
    def error(self) -> float:
        return float(norm([norm(band.error) for band in self.bands]))

    @property
    def uncertainty(self) -> float:
        return float(norm([band.uncertainty for band in self.bands]))

    @property
    def bound(self) -> float:
        return float(norm([band.bound for band in self.bands]))

    @property
    def excess(self) -> float:
        return max(0.0, *(float(norm(band.error)) - band.uncertainty for band in self.bands))

    def _over(self, halvings: int) -> float:
        """The least error from the last clear grid on, over the error so many halvings before."""
        if not (last := self.last_clear):
            return 0.0
        return float(self.errors[last:].min() / max(self.errors[last - halvings], 1e-300))

    @property
    def fall(self) -> float:
        return self._over(2)

    @property
    def growth(self) -> float:
        return min(self._over(1), self._over(2))

    @property
    def stalled(self) -> float:
        """The error at points, if it has stopped falling."""
        return float(self.errors[self.last_clear :].min()) * (self.fall > CONTRACTS)

    @property
    def diverges(self) -> bool:
        """An error also grows on its way to a wrong limit, if the scheme's own error offsets it."""
        return self.fall > GROWS and self.uncertainty > self.error / 10

    @property
    def is_wrong(self) -> bool:
        return self.excess > self.floor or self.growth > GROWS or self.stalled > GROSS

    @property
    def is_proved(self) -> bool:
        return self.bound <= BOUND and self.fall <= CONTRACTS

    def comparisons(self) -> list[Comparison]:
        label, way_out = self.problem.label, "Use --profile standard, or a lower --courant."
        if self.floor > BOUND / 10:
            way_out = "Single precision hides u's motion beside its size. Use double precision."
        wide = f"The limit ({label}) is known only to {percent(self.bound)}, and a pass needs"
        flat = f"The error ({label}) stays at {percent(self.stalled)} on the finest grids."
        return [
            evidence(
                f"error in the limit with its uncertainty, {label}",
                self.bound,
                BOUND,
                f"{wide} {BOUND:.0%}. {way_out}",
            ),
            evidence(
                f"error left after two halvings, {label}", self.fall, CONTRACTS, f"{flat} {way_out}"
            ),
            *(
                between(f"{name}, {label}", value, high=most, expected=0)
                for name, value, most in (
                    ("error in the limit less its uncertainty", self.excess, self.floor),
                    ("growth of the error in one halving", self.growth, GROWS),
                    ("error that has stopped falling", self.stalled, GROSS),
                )
            ),
        ]


def limits_of(lab: StudyLab, problems: Sequence[Problem] = ()) -> list[Limit]:
    """By default, of all the study's problems with smooth forcing, and of the others' variants."""
    problems = problems or [
        each for problem in lab.problems for each in problem.variants + problem.earlier or [problem]
    ]
    ladders, epsilon = [problem.ladder for problem in problems], lab.epsilon
    for _ in range(_COARSER * (epsilon == SINGLE)):
        ladders = [_coarser(*each) for each in zip(problems, ladders, strict=True)]
    pairs = list(zip(problems, ladders, strict=True))
    samples = lab.each_once(
        [e for p, ladder in pairs for e in (_calls(p, ladder, 0), TrueSolution(p, 1, ladder))]
    )
    found = [
        Limit(*pair, true.first, solved.first.solutions, epsilon)
        for pair, solved, true in zip(pairs, samples[::2], samples[1::2], strict=True)
    ]
    while not any(limit.is_wrong for limit in found) and any(map(_needs_finer, found)):
        found = [_refined(lab, limit) if _needs_finer(limit) else limit for limit in found]
    return found


def _needs_finer(limit: Limit) -> bool:
    finer = limit.ladder.with_finer().grids[-1]
    is_rounding = limit.floor > BOUND / 10
    most = _MOST_CELLS / 4 * (limit.bound > _SHARP) if limit.is_proved else _MOST_CELLS
    return not is_rounding and finer.nt * finer.nx <= most


def _coarser(problem: Problem, ladder: Ladder) -> Ladder:
    coarser, rate = (
        ladder.with_coarser(),
        problem.equation.time_scales.rate(problem.scales.stiffness),
    )
    return coarser if rate * coarser.grids[0].dt <= 1 else ladder


def _calls(problem: Problem, ladder: Ladder, first: int) -> Calls:
    assert problem.forcing
    times = tuple(step / ladder.grids[0].nt for step in compared_steps(ladder))
    return Calls(
        problem, 1, tuple((problem, g, problem.forcing) for g in ladder.grids[first:]), times
    )


def _refined(lab: StudyLab, limit: Limit) -> Limit:
    ladder = limit.ladder.with_finer()
    finer = lab.once(_calls(limit.problem, ladder, -1)).first.solutions
    return replace(limit, ladder=ladder, solutions=limit.solutions + finer)
