"""Whether the limit is the solution on this very noise. A slope alone does not show that."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import Comparison, agrees, between, evidence
from roughwave.checks.engine.results import Measurement, Plot
from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment
from roughwave.checks.study.laboratory.lab import StudyLab, both_steps, on_each_problem
from roughwave.checks.study.laboratory.response import (
    gain_to_reach,
    responses_to,
    shares_of,
)
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.paths.orders import SCALING, Paths, paths_of
from roughwave.checks.study.problem.ladder import Ladder, rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.smooth.extrapolation import Limit, limits_of
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

AVERAGE_ORDER = 0.375  # half of the least that cells of noise allow, which is H + ½ > ¾
ORDER_AT_JUMPS = 0.125  # half of the order in L² with which backward Euler carries a jump
AGREED = 0.01  # of the long waves: a kick that acts a third of a step later moves them as much
BOUND = 0.25  # of the long waves' size, by which a scheme may differ from the plain one
ALIKE = 0.2  # by which the response to a wave of eight points may differ between two grids
_WIDE, _NARROW, _POINTS, _STEPS = 4096, 128, 8, 4  # intervals; and a short wave's points and steps
_AVERAGES = (
    "Smooth averages of u keep an error of {:.1%} as the step is halved, so the limit is not the "
    "solution on this noise."
)
_Judged = tuple[Comparison, str]  # with what to say if it fails


@claim(
    "convergence.limit",
    brief="its limit is the solution on this very noise",
    source=SCALING,
    formula=r"\int(u_{dx}-u)(T,x)\,\varphi(x)\,dx\to0\quad\text{for smooth }\varphi",
    in_paper=False,
    needs=both_steps,
    rests_on="convergence.equation",
)
@on_each_problem
def limit(lab: StudyLab, problem: Problem) -> Finding:
    """The limit is the solution on this very noise: smooth averages of the error vanish fast, and
    ever shorter waves are resolved.

    A right solver is still 20% off at a point, which would hide a fault of 10%. Its averages are
    off by 1%.
    """
    found = _short_noise(lab, *limits_of(lab, [problem.forced]))
    is_failing = found[0][0].value < (found[0][0].allowed[0] or 0)
    # With multiplicative noise the order at a point is too near to 0 to be told from it on two
    # grids. And where the averages are about to fail, further rounds should go to them alone.
    if not (problem.is_multiplicative or is_failing):
        found.append(_at_a_point(paths_of(lab, problem)))
    found += _short_waves(lab, problem)
    plots, averages, fingerprint = [], [], ""
    # In other problems the averages of a whole path may converge slowly: through a nonlinear term,
    # or a wall of first order.
    if problem.has_exact_paths and not problem.ladder.boundary:
        paths = paths_of(lab, problem)
        errors = paths.errors("smooth averages", paths.squares.averages)
        order = errors.at_least("order of the averages", AVERAGE_ORDER)
        found.insert(0, (order, _AVERAGES.format(errors.values[-1].value)))
        axes, fingerprint = ("1 / dx", "relative RMS error"), paths.fingerprint
        plots.append(Plot("Error of smooth averages", *axes, errors.series(), True, True))
        averages.append(errors)

    def explain(measured: Sequence[Measurement]) -> str:
        """Lost short waves come last, and would explain the others."""
        pairs = zip(found, measured, strict=True)
        return [words for (_, words), m in pairs if m.verdict == "fail"][-1]

    comparisons = [comparison for comparison, _ in found]
    return Finding(comparisons, plots, explain, fingerprint=fingerprint, errors=averages)


def _at_a_point(paths: Paths) -> _Judged:
    errors, label = paths.errors("", paths.squares.final), "order at a point, on the finest grids"
    coarse, fine = (error.value for error in errors.values[-2:])
    return (
        between(label, errors.local_orders[-1], paths.least_order),
        f"The error stops falling: it goes from {coarse:.3f} to {fine:.3f} on the finest grid.",
    )


@dataclass(frozen=True)
class _ShortWave:
    size: float

    def on(self, grid: Grid) -> Array:
        """It fades towards the ends, where right schemes differ."""
        j = np.arange(grid.nx)
        shape = np.sin(2 * np.pi * j / _POINTS) * np.sin(np.pi * j / grid.intervals) ** 4
        return np.tile(self.size * shape * grid.dt * grid.widths, (grid.nt, 1))


def _short_waves(lab: StudyLab, problem: Problem) -> list[_Judged]:
    """A right scheme treats a wave of a few points alike on every grid. A short, very wide grid
    shows a number of modes or a filter that is not refined. The wave is pushed for half a turn."""
    first, equation, shares = problem.ladder.grids[0], problem.equation, []
    narrow = min(max(_NARROW, first.cells), _WIDE // 4)
    for cells in (narrow, _WIDE):
        grid = first.divided(cells)
        dt = first.dt * equation.grids.courant(first) / equation.grids.courant(grid)
        time = np.pi / float(
            equation.time_scales.frequency(np.array(2 * np.pi / _POINTS / grid.dx))
        )
        grid = replace(grid, nt=max(_STEPS, round(time / dt)), dt=min(dt, time / _STEPS))
        # As strong as the noise, unless that is lost in the rounding.
        least = 1e4 * lab.rounding(problem, grid.nt)
        size = equation.noise.deviation(grid) / grid.dt / grid.dx / 2
        response = size * problem.scales.weight * equation.time_scales.displacement(time)
        size *= gain_to_reach(least, response)
        # Against its negative, so that what is even in the wave cancels.
        found = responses_to(lab, problem, grid, [_ShortWave(size)], _ShortWave(-size))
        if not rms(found.plain) > least / 100:  # F(u0) is 0, so nothing can be measured
            return []
        shares.append(shares_of(found.solver, found.plain).item())
    kept, label = shares[1] / (shares[0] or math.inf), "response to a short wave, fine over coarse"
    lost = (
        f"Short waves are lost on fine grids. With {_WIDE:,} intervals, the response to a wave of "
        f"{_POINTS} points is {round(kept, 2) + 0.0:.0%} of what it is with {narrow}."
    )
    return [(agrees(label, kept, 1, tol=ALIKE, basis="own-bound"), lost)]


@dataclass(frozen=True)
class _LongWaves:
    errors: list[Any]  # the squared distance from the plain scheme, on each grid
    sizes: list[Any]


@dataclass(frozen=True)
class ShortNoise(StudyExperiment):
    """A few rows of the noise, away from the ends and on top of the smooth forcing. So short a
    noise hardly feeds back on itself, and the long waves of all right schemes on the same cells
    agree to the order H + ½ or 2H."""

    ladder: Ladder
    grids: tuple[Grid, ...]
    gain: float
    is_early: bool
    unperturbed: tuple[Array, ...] = field(
        compare=False
    )  # the solver's last rows without that noise

    @property
    def cost(self) -> float:
        return 2 * self.grids[-1].nt * self.grids[-1].nx

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        generators = list(rngs)
        for pairs in zip(*(self._on(grid, generators) for grid in self.grids), strict=True):
            yield [call for call, _ in pairs], [response for _, response in pairs]

    def _on(
        self, grid: Grid, rngs: list[np.random.Generator]
    ) -> Iterator[tuple[SolverCall, Array]]:
        assert self.problem.forcing
        equation, background = self.problem.equation, self.problem.forcing.on(grid)
        recent = self.problem.last_span(grid)
        count = min(equation.right_schemes.rows_without_feedback, (grid.nt - recent) // 4)
        first = 2 if self.is_early else recent + 2 * ((grid.nt - recent) // 8)
        taper = self.gain * np.clip(8 * np.sin(np.linspace(0, np.pi, grid.nx)) - 1, 0, 1)
        noises = np.array([taper * equation.noise.on(replace(grid, nt=count), rng) for rng in rngs])
        every = np.concatenate([0 * noises[:1], noises])
        rows = (
            row + every[:, n - first] if first <= n < first + count else row
            for n, row in enumerate(background)
        )
        finals = equation.plain(grid, rows, len(every))[:, -1]
        for noise, final in zip(noises, finals[1:] - finals[0], strict=True):
            dW = background.copy()
            dW[first : first + count] += noise
            yield (
                SolverCall(equation.model, grid, dW),
                final + self.unperturbed[self.grids.index(grid)],
            )

    def reduce(self, known: list[Array], solutions: list[Array]) -> _LongWaves:
        errors, sizes = [], []
        for grid, unperturbed, expected, u in zip(
            self.grids, self.unperturbed, known, solutions, strict=True
        ):
            both = np.array([u[-1] - expected, expected - unperturbed])[:, self.ladder.window(grid)]
            modes = self.ladder.modes(grid, both, self.problem.slow_modes(grid, 1.5))
            error, size = np.sum(modes**2, axis=1)
            errors.append(float(error))
            sizes.append(float(size))
        return _LongWaves(errors, sizes)


def _short_noise(lab: StudyLab, forced: Limit) -> list[_Judged]:
    problem, usable = forced.problem, forced.grids[:-1]
    bias = problem.equation.time_scales.derivatives  # of the rounding, as a power of the steps
    while len(usable) > 3 and lab.epsilon * usable[-1].nt ** bias > AGREED / 2:
        usable.pop()
    # Behind a jump right schemes differ in u, and so in F. At the start they do not.
    grids, pde = tuple(usable[-3::2]), problem.pde
    at_start = pde.theta * pde.F(pde.u0(grids[0].x), grids[0].x, 0.0)
    if is_early := forced.feels_jumps and rms(at_start) > problem.scales.weight / 4:
        grids = tuple(replace(grid, nt=grid.nt - problem.last_span(grid)) for grid in grids)
    steps, points = grids[1].nt, grids[1].nx
    response = (
        problem.scales.noise * (problem.equation.right_schemes.rows_without_feedback / steps) ** 0.5
    )
    gain = max(1.0, 20 / AGREED * lab.rounding(problem, steps) / points**0.5 / response)
    assert problem.forcing
    unperturbed = tuple(
        u[-1] for u in lab.solve([(problem, grid, problem.forcing) for grid in grids])
    )
    found = lab.means(
        ShortNoise(problem, lab.pick(32, 96), forced.ladder, grids, gain, is_early, unperturbed)
    )
    before, last = ((a / b) ** 0.5 for a, b in zip(found.errors, found.sizes, strict=True))
    label, said = "error of a short noise's averages", _AVERAGES.format(last.value)
    if last.value < AGREED / 2:
        return [(between(label, last, high=AGREED, expected=0), said)]
    least = ORDER_AT_JUMPS if forced.feels_jumps else AVERAGE_ORDER
    # An error under AGREED need not fall, so it has the least order even if it was 0 before.
    order = ((before**2 + (4**least * AGREED) ** 2) ** 0.5 / last).log() / math.log(4)
    large = f"Smooth averages of u are still {last.value:.0%} off. Use --profile standard."
    order_label = "order of a short noise's averages"
    return [(between(order_label, order, least), said), (evidence(label, last, BOUND, large), "")]
