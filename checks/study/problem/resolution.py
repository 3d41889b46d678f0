"""Whether a problem's grids can resolve it, as the plain scheme shows.

The plain scheme is right. So where it cannot follow the solution, a right solver may not either,
and must not be asked to. Nothing here calls the user's solver or depends on the run's seed.
"""

from dataclasses import dataclass

import numpy as np

from roughwave.checks.study.problem.inputs import NOISELESS
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

# These numbers are choices that work on the test solvers, and are not derived.

# Of the size of u. The plain scheme has settled if its long waves change less between two grids.
_SETTLED_CHANGE = 0.01
_LONG_WAVES = 16  # the lowest modes. They converge regularly even if the data do not fit the ends
# Of the noise's part of u. With a larger error the plain scheme has lost the path. The checks of a
# strong order need an error under 100% for a pass.
_LOST_PATH_ERROR = 0.9
_PATHS_TO_FIND_A_LOSS = 16


@dataclass(frozen=True)
class StrongError:
    """Two root mean squares at the final time, over the window and over paths of noise."""

    error: float  # of the noise's part of u
    size: float  # of that part itself


def has_settled(problem: Problem) -> bool:
    """Whether the plain scheme's long waves agree on two grids, without noise and when forced."""
    grids = problem.equation.plain.settling_grids(problem.ladder)
    coarse, fine = (_final_long_waves(problem, grid) for grid in grids)
    changes = np.linalg.norm(fine - coarse, axis=1)
    return bool(changes.max() <= _SETTLED_CHANGE * problem.scales.size)


def loses_the_path(problem: Problem) -> bool:
    """Whether the plain scheme's error on noise is nearly as large as the noise's part of u."""
    found = plain_strong_error(problem, _PATHS_TO_FIND_A_LOSS)
    follows = found.error < _LOST_PATH_ERROR * found.size  # False if the scheme overflows
    return not follows


def plain_strong_error(problem: Problem, paths: int) -> StrongError:
    """Compare the plain scheme on the finest grid with the reference, on the same paths of noise.

    Each side's solution without noise is taken off, as in the checks of a strong order.
    """
    ladder = problem.ladder
    references = problem.equation.references
    final_level = [ladder.height]
    rng = np.random.default_rng(0)

    reference_rows = []
    noises = []
    for driven in references.driven(ladder, final_level, [rng] * paths):
        reference_rows.append(driven.rows)
        noises.append(driven.path.on(ladder.strides[-1]))
    reference_part = np.array(reference_rows) - references.on(ladder, final_level).forced(NOISELESS)

    grid = ladder.grids[-1]
    batch = np.stack([np.zeros_like(noises[0]), *noises], axis=1)
    u = problem.equation.plain(grid, batch, 1 + paths)[..., ladder.window(grid)]
    plain_part = u[1:] - u[0]

    error = plain_part - ladder.at(u, reference_part)
    return StrongError(error=rms(error), size=rms(reference_part))


def _final_long_waves(problem: Problem, grid: Grid) -> Array:
    """Give the plain scheme's lowest modes: a row without noise, and a row with smooth forcing."""
    plain = problem.equation.plain
    dW = plain.increments(problem.smooth_forcing, grid)
    batch = np.stack([np.zeros_like(dW), dW], axis=1)
    finals = plain(grid, batch, 2)[:, 0, problem.ladder.window(grid)]
    return problem.ladder.modes(grid, finals - problem.scales.offset, _LONG_WAVES)
