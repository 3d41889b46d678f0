"""The fingerprint of a problem on its grids: a short hash of the numbers that define both.

A run is compared with a baseline only where their fingerprints agree. Users' baselines and
histories hold them, so a change of these numbers or of their order needs a migration in
`reports/baselines/former_fingerprints.py`.
"""

from collections.abc import Sequence

import numpy as np

from roughwave.checks.engine.experiments import digits, fingerprint
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.errors import FITTED_GRIDS

# A function enters by its values at a few arguments that have no symmetry.
_VALUES_OF_U = np.outer([1, 11], [-2.3, -0.6, 0.1, 0.8, 3.1]).ravel()
_SHARES = np.array([0.0731, 0.2718, 0.4142, 0.6931, 0.8862])  # of the length, and of the time


def fingerprint_of(problem: Problem, ladder: Ladder) -> str:
    """Hash a problem's paths on that ladder, and the number of grids that give its order."""
    return fingerprint(
        [problem.stream, _equation_marks(problem, ladder), marks_of(ladder), FITTED_GRIDS]
    )


def fingerprint_of_forced(problems: Sequence[Problem]) -> str:
    """Give one fingerprint for problems with a smooth forcing, or none, in place of the noise."""
    marks = []
    for problem in problems:
        strength = f"{problem.scales.forcing_strength:.3g}"
        marks.append((problem.label, fingerprint_of(problem, problem.ladder), strength))
    return fingerprint(sorted(marks))


def marks_of(ladder: Ladder) -> list[object]:
    """List all that a fingerprint holds of the domain and of the grids."""
    domain = [digits(ladder.left), digits(ladder.length), digits(ladder.speed), ladder.boundary]
    return [*domain, ladder.width, ladder.height, ladder.margin, *ladder.strides]


def _equation_marks(problem: Problem, ladder: Ladder) -> list[str]:
    """List all that a fingerprint holds of the terms, the data and the noise."""
    pde = problem.pde
    places = ladder.left + ladder.length * _SHARES
    # A term gets one place and one time for each value of u.
    x = np.tile(places, 2)
    t = ladder.time * np.repeat(_SHARES, 2)
    with np.errstate(all="ignore"):
        values = [pde.F(_VALUES_OF_U, x, t)]
        values += [datum(places) for datum in pde.data]
        if not pde.drift.is_zero:
            values.append(pde.drift(_VALUES_OF_U, x, t))
        if not pde.flux.is_zero:
            values.append(pde.flux(_VALUES_OF_U[::-1], x, t))  # so it is not taken for a drift
    numbers = [
        pde.noise.regularity,
        pde.theta,
        *problem.equation.marks(np.concatenate(values).tolist()),
        *pde.noise.marks(ladder.grids[0]),
    ]
    return [digits(number) for number in numbers]
