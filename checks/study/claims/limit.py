"""Whether the limit is the solution on this very noise. A slope alone does not show that.

There are up to four tests:

- Smooth averages of the error of a whole path must fall fast. This needs an exact path, and a
  problem without ends.
- What no term explains of the residual must be negligible, or fall. Where F varies and it is not
  negligible, the response to a few rows of noise is judged in its place.
- The error at a point must still fall between the two finest grids, if the noise is additive.
- A wave of a few points must get the same response on a narrow grid and on a very wide one.

With --refine, the paths do not refine both steps, so only the second and the last test are made.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import Comparison, agrees, between
from roughwave.checks.engine.results import Measurement, Plot
from roughwave.checks.study.laboratory.lab import StudyLab, needs_given_noise, on_each_problem
from roughwave.checks.study.laboratory.response import gain_to_reach, responses_to, shares_of
from roughwave.checks.study.paths.orders import SCALING_ARGUMENT, Paths, paths_of
from roughwave.checks.study.paths.short_noise import LEAST_AVERAGE_ORDER, short_noise_comparisons
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.verdict import NEGLIGIBLE_SCATTER, verdict_of
from roughwave.checks.study.results.errors import Errors
from roughwave.checks.study.smooth.refinement import limits_of
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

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
_UNEXPLAINED = (
    "No term explains {:.1%} of the noise's smooth averages, and that stays as the step is halved. "
    "So the limit is not the solution on this noise."
)
_Explained = tuple[Comparison, str]  # with what to say if it fails


@claim(
    "convergence.limit",
    brief="its limit is the solution on this very noise",
    source=SCALING_ARGUMENT,
    formula=r"\int(u_{dx}-u)(T,x)\,\varphi(x)\,dx\to0\quad\text{for smooth }\varphi",
    in_paper=False,
    needs=needs_given_noise,
    rests_on="convergence.equation",
)
@on_each_problem
def limit(lab: StudyLab, problem: Problem) -> Finding:
    """The limit is the solution on this very noise: smooth averages of the error vanish fast, and
    ever shorter waves are resolved.

    A right solver is still 20% off at a point, which would hide a fault of 10%. Its averages are
    off by 1%.
    """
    found = _of_the_noise(lab, problem)
    has_paths = problem.one_step is None
    # With multiplicative noise the order at a point is too near to 0 to be told from it on two
    # grids. And where the averages are about to fail, further rounds should go to them alone.
    if has_paths and not problem.is_multiplicative and not _is_outside(found[0][0]):
        found.append(_at_a_point(paths_of(lab, problem)))
    found += _short_waves(lab, problem)

    def explain(measured: Sequence[Measurement]) -> str:
        pairs = zip(found, measured, strict=True)
        failed = [words for (_, words), each in pairs if each.verdict == "fail"]
        return failed[-1]  # lost short waves come last, and would explain the others

    # In other problems the averages of a whole path may converge slowly: through a nonlinear term,
    # or a wall of first order.
    if not (has_paths and problem.has_exact_paths) or problem.ladder.boundary:
        return Finding([comparison for comparison, _ in found], explain=explain)
    paths = paths_of(lab, problem)
    averages = paths.errors("smooth averages", paths.squares.averages)
    found.insert(0, _of_whole_paths(averages))
    plot = Plot(
        "Error of smooth averages", "1 / dx", "relative RMS error", averages.series(), True, True
    )
    comparisons = [comparison for comparison, _ in found]
    return Finding(comparisons, [plot], explain, fingerprint=paths.fingerprint, errors=[averages])


def _of_the_noise(lab: StudyLab, problem: Problem) -> list[_Explained]:
    """Test that the solver uses all of the noise, and nothing else."""
    verdict = verdict_of(lab, problem)
    scatter = verdict.scatters[-1]
    if problem.is_multiplicative and problem.has_smooth_limit and scatter > NEGLIGIBLE_SCATTER:
        (forced,) = limits_of(lab, [problem.forced])
        comparisons, error = short_noise_comparisons(
            lab, forced.problem, forced.ladder, forced.planned_grids[:-1], forced.feels_jumps
        )
        return [(comparison, _AVERAGES.format(error)) for comparison in comparisons]
    words = _UNEXPLAINED.format(scatter)
    return [(comparison, words) for comparison in verdict.scatter_comparisons()]


def _is_outside(comparison: Comparison) -> bool:
    _, most = comparison.allowed
    return most is not None and comparison.value > most


def _of_whole_paths(averages: Errors) -> _Explained:
    order = averages.at_least("order of the averages", LEAST_AVERAGE_ORDER)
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
