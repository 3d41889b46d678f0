"""Whether the limit is the solution on this very noise. A slope alone does not show that.

There are up to four tests:

- Smooth averages of the error of a whole path must fall fast. This needs an exact path.
- The long waves of the response to a few rows of noise must tend to the plain scheme's.
- The error at a point must still fall between the two finest grids.
- A wave of a few points must get the same response on a narrow grid and on a very wide one.
"""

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
from roughwave.checks.study.laboratory.lab import StudyLab, needs_both_steps, on_each_problem
from roughwave.checks.study.laboratory.response import gain_to_reach, responses_to, shares_of
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.paths.orders import SCALING_ARGUMENT, Paths, paths_of
from roughwave.checks.study.problem.ladder import Ladder, rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.errors import Errors
from roughwave.checks.study.smooth.limit import Limit
from roughwave.checks.study.smooth.refinement import limits_of
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

# Smooth averages, and the long waves of a short noise.
_LEAST_AVERAGE_ORDER = 0.375  # half of the least that cells of noise allow, which is H + ½ > ¾
_LEAST_ORDER_AT_JUMPS = 0.125  # half of the order in L² with which backward Euler carries a jump
_NEGLIGIBLE_AVERAGE = 0.01  # of their size: a kick a third of a step later moves them as much
_MOST_AVERAGE_ERROR = 0.25  # of their size, by which a pass may differ from the plain scheme

# The short wave.
_SHORT_WAVE_TOLERANCE = 0.2  # of its response, by which two grids may differ. A choice
_NARROW_CELLS = 128
_WIDE_CELLS = 4096
_WAVE_POINTS = 8  # in its wavelength
_FEWEST_WAVE_STEPS = 4
_WANTED_ROUNDINGS = 1e4  # the wave is made so strong that its response is so many roundings
_FEWEST_ROUNDINGS = 100  # a smaller response of the plain scheme cannot be measured

_AVERAGES = (
    "Smooth averages of u keep an error of {:.1%} as the step is halved, so the limit is not the "
    "solution on this noise."
)
_Explained = tuple[Comparison, str]  # with what to say if it fails


@claim(
    "convergence.limit",
    brief="its limit is the solution on this very noise",
    source=SCALING_ARGUMENT,
    formula=r"\int(u_{dx}-u)(T,x)\,\varphi(x)\,dx\to0\quad\text{for smooth }\varphi",
    in_paper=False,
    needs=needs_both_steps,
    rests_on="convergence.equation",
)
@on_each_problem
def limit(lab: StudyLab, problem: Problem) -> Finding:
    """The limit is the solution on this very noise: smooth averages of the error vanish fast, and
    ever shorter waves are resolved.

    A right solver is still 20% off at a point, which would hide a fault of 10%. Its averages are
    off by 1%.
    """
    (forced,) = limits_of(lab, [problem.forced])
    found = _short_noise(lab, forced)
    short_noise, _ = found[0]
    # With multiplicative noise the order at a point is too near to 0 to be told from it on two
    # grids. And where the averages are about to fail, further rounds should go to them alone.
    if not (problem.is_multiplicative or _is_too_low(short_noise)):
        found.append(_at_a_point(paths_of(lab, problem)))
    found += _short_waves(lab, problem)

    def explain(measured: Sequence[Measurement]) -> str:
        pairs = zip(found, measured, strict=True)
        failed = [words for (_, words), each in pairs if each.verdict == "fail"]
        return failed[-1]  # lost short waves come last, and would explain the others

    # In other problems the averages of a whole path may converge slowly: through a nonlinear term,
    # or a wall of first order.
    if not problem.has_exact_paths or problem.ladder.boundary:
        return Finding([comparison for comparison, _ in found], explain=explain)
    paths = paths_of(lab, problem)
    averages = paths.errors("smooth averages", paths.squares.averages)
    found.insert(0, _of_whole_paths(averages))
    plot = Plot(
        "Error of smooth averages", "1 / dx", "relative RMS error", averages.series(), True, True
    )
    comparisons = [comparison for comparison, _ in found]
    return Finding(comparisons, [plot], explain, fingerprint=paths.fingerprint, errors=[averages])


def _is_too_low(comparison: Comparison) -> bool:
    least, _ = comparison.allowed
    return least is not None and comparison.value < least


def _of_whole_paths(averages: Errors) -> _Explained:
    order = averages.at_least("order of the averages", _LEAST_AVERAGE_ORDER)
    return order, _AVERAGES.format(averages.values[-1].value)


def _at_a_point(paths: Paths) -> _Explained:
    errors = paths.errors("", paths.squares.final)
    label = "order at a point, on the finest grids"
    coarse, fine = (error.value for error in errors.values[-2:])
    return (
        between(label, errors.local_orders[-1], paths.least_order),
        f"The error stops falling: it goes from {coarse:.3f} to {fine:.3f} on the finest grid.",
    )


@dataclass(frozen=True)
class _ShortWave:
    """A steady force, with a few points in a wave. It fades at the ends, where schemes differ."""

    size: float

    def on(self, grid: Grid) -> Array:
        j = np.arange(grid.nx)
        shape = np.sin(2 * np.pi * j / _WAVE_POINTS) * np.sin(np.pi * j / grid.intervals) ** 4
        return np.tile(self.size * shape * grid.dt * grid.widths, (grid.nt, 1))


def _short_waves(lab: StudyLab, problem: Problem) -> list[_Explained]:
    """Compare the response to a short wave on two grids, unless it cannot be measured.

    A right scheme treats a wave of a few points alike on every grid. A short, very wide grid shows
    a number of modes or a filter that is not refined.
    """
    narrow_cells = min(max(_NARROW_CELLS, problem.ladder.grids[0].cells), _WIDE_CELLS // 4)
    on_narrow = _short_wave_share(lab, problem, narrow_cells)
    if on_narrow is None:
        return []
    on_wide = _short_wave_share(lab, problem, _WIDE_CELLS)
    if on_wide is None:
        return []
    kept = on_wide / (on_narrow or math.inf)
    shown = round(kept, 2) + 0.0  # adding 0.0 turns −0 into 0
    lost = (
        f"Short waves are lost on fine grids. With {_WIDE_CELLS:,} intervals, the response to a "
        f"wave of {_WAVE_POINTS} points is {shown:.0%} of what it is with {narrow_cells}."
    )
    label = "response to a short wave, fine over coarse"
    return [(agrees(label, kept, 1, tol=_SHORT_WAVE_TOLERANCE, basis="own-bound"), lost)]


def _short_wave_share(lab: StudyLab, problem: Problem, cells: int) -> float | None:
    """Give the solver's response to the short wave, as a share of the plain scheme's.

    The wave is pushed for half a turn, at the study's Courant number. The result is None where
    F(u0) is 0, so that nothing responds.
    """
    equation = problem.equation
    coarsest = problem.ladder.grids[0]
    grid = coarsest.divided(cells)
    dt = coarsest.dt * equation.grids.courant(coarsest) / equation.grids.courant(grid)
    k = 2 * np.pi / _WAVE_POINTS / grid.dx
    time = np.pi / float(equation.time_scales.frequency(np.array(k)))
    steps = max(_FEWEST_WAVE_STEPS, round(time / dt))
    grid = replace(grid, nt=steps, dt=min(dt, time / _FEWEST_WAVE_STEPS))

    # The wave is as strong as the noise, unless that is lost in the rounding.
    rounding = lab.rounding(problem, grid.nt)
    size = equation.noise.deviation(grid) / grid.dt / grid.dx / 2
    response = size * problem.scales.weight * equation.time_scales.displacement(time)
    size *= gain_to_reach(_WANTED_ROUNDINGS * rounding, response)
    # It is set against its negative, so that what is even in the wave cancels.
    found = responses_to(lab, problem, grid, [_ShortWave(size)], _ShortWave(-size))
    if not rms(found.plain) > _FEWEST_ROUNDINGS * rounding:
        return None
    return float(shares_of(found.solver, found.plain).item())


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


def _short_noise(lab: StudyLab, forced: Limit) -> list[_Explained]:
    """Demand that the error of a short noise's long waves is negligible, or else that it falls."""
    problem, usable = forced.problem, forced.planned_grids[:-1]
    bias = problem.equation.time_scales.derivatives  # of the rounding, as a power of the steps
    while len(usable) > 3 and lab.epsilon * usable[-1].nt ** bias > _NEGLIGIBLE_AVERAGE / 2:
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
    gain = max(
        1.0, 20 / _NEGLIGIBLE_AVERAGE * lab.rounding(problem, steps) / points**0.5 / response
    )
    assert problem.forcing
    unperturbed = tuple(
        u[-1] for u in lab.solve([(problem, grid, problem.forcing) for grid in grids])
    )
    found = lab.means(
        ShortNoise(problem, lab.pick(32, 96), forced.ladder, grids, gain, is_early, unperturbed)
    )
    before, last = ((a / b) ** 0.5 for a, b in zip(found.errors, found.sizes, strict=True))
    label, said = "error of a short noise's averages", _AVERAGES.format(last.value)
    if last.value < _NEGLIGIBLE_AVERAGE / 2:
        return [(between(label, last, high=_NEGLIGIBLE_AVERAGE, expected=0), said)]
    least = _LEAST_ORDER_AT_JUMPS if forced.feels_jumps else _LEAST_AVERAGE_ORDER
    # A negligible error need not fall, so it has the least order even if it was 0 before.
    order = ((before**2 + (4**least * _NEGLIGIBLE_AVERAGE) ** 2) ** 0.5 / last).log() / math.log(4)
    large = f"Smooth averages of u are still {last.value:.0%} off. Use --profile standard."
    order_label = "order of a short noise's averages"
    return [
        (between(order_label, order, least), said),
        (evidence(label, last, _MOST_AVERAGE_ERROR, large), ""),
    ]
