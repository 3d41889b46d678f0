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
from roughwave.checks.study.results.errors import FITTED

# A function enters by its values at a few arguments that have no symmetry.
_VALUES_OF_U = np.outer([1, 11], [-2.3, -0.6, 0.1, 0.8, 3.1]).ravel()
_SHARES = np.array([0.0731, 0.2718, 0.4142, 0.6931, 0.8862])  # of the length, and of the time


def fingerprint_of(problem: Problem, ladder: Ladder) -> str:
    """The fingerprint of a problem's paths on that ladder, and of the order that is fitted."""
    return fingerprint([problem.stream, _equation_marks(problem, ladder), marks_of(ladder), FITTED])


def fingerprint_of_forced(problems: Sequence[Problem]) -> str:
    """One fingerprint for problems that have a smooth forcing, or none, in place of the noise."""
    return fingerprint(
        sorted((p.label, fingerprint_of(p, p.ladder), f"{p.scales.push:.3g}") for p in problems)
    )


def marks_of(ladder: Ladder) -> list[object]:
    """All that a fingerprint holds of the domain and of the grids."""
    domain = [*map(digits, (ladder.left, ladder.length, ladder.speed)), ladder.boundary]
    return [*domain, ladder.width, ladder.height, ladder.margin, *ladder.strides]


def _equation_marks(problem: Problem, ladder: Ladder) -> list[str]:
    """All that a fingerprint holds of the terms, the data and the noise."""
    pde, x = problem.pde, ladder.left + ladder.length * _SHARES
    arguments = _VALUES_OF_U, np.tile(x, 2), ladder.time * np.repeat(_SHARES, 2)
    with np.errstate(all="ignore"):
        values = [pde.F(*arguments), *(datum(x) for datum in pde.data)]
        if not pde.drift.is_zero:
            values.append(pde.drift(*arguments))
    numbers = [
        pde.noise.regularity,
        pde.theta,
        *problem.equation.marks(np.concatenate(values).tolist()),
        *pde.noise.marks(ladder.grids[0]),
    ]
    return [digits(number) for number in numbers]
