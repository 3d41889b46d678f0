"""The fingerprint of a study's paths. Users' baselines and histories hold it, so this is frozen.

Earlier releases described the default problems in other ways. Their numbers are spelt out here, so
any change to today's problems gives a new fingerprint.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from roughwave.checks.engine.experiments import digits, fingerprint
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.problem import Problem

_PROBES = np.outer([1, 11], [-2.3, -0.6, 0.1, 0.8, 3.1]).ravel()  # values of u
_INSIDE = np.array([0.0731, 0.2718, 0.4142, 0.6931, 0.8862])  # of the domain
_FITTED = 3
_ADDITIVE = ["0.85"] * 5
_MULTIPLICATIVE = ["-0.0578064", "0.395067", "0.83096", "1.34918", "2.01893"]
_PATHS = {5: 48, 6: 128}  # for that many grids


def fingerprint_of(problem: Problem, ladder: Ladder) -> str:
    pde, inside = problem.pde, ladder.left + ladder.length * _INSIDE
    samples = _PROBES, np.tile(inside, 2), ladder.time * np.repeat(_INSIDE, 2)
    with np.errstate(all="ignore"):
        values = [pde.F(*samples), *(datum(inside) for datum in pde.data)]
        if not pde.drift.is_zero:
            values.append(pde.drift(*samples))
    numbers = [
        pde.noise.regularity,
        pde.theta,
        *problem.equation.marks(np.concatenate(values).tolist()),
        *pde.noise.marks(ladder.grids[0]),
    ]
    terms = [digits(number) for number in numbers]
    where = [*map(digits, (ladder.left, ladder.length, ladder.speed)), ladder.boundary]
    grids = [*where, ladder.width, ladder.height, ladder.margin, *ladder.strides]
    F, data = terms[4:9], terms[14:]
    if (
        terms[1:4] == ["1.3", "0", "1"]
        and data == ["0"] * 10
        and where == ["-1.25", "3", "1", None]
    ):
        if problem.stream == "rough paths" and F in (_ADDITIVE, _MULTIPLICATIVE):
            return _of_the_first_release(pde.noise.regularity, ladder) or fingerprint(
                [terms, grids]
            )
        if F == _ADDITIVE and ladder.width in (6144, 12288):  # one step alone
            terms = [*terms[:2], *F, *data]
    return fingerprint([problem.stream, terms, grids, _FITTED])


def fingerprint_of_forced(problems: Sequence[Problem]) -> str:
    """Of problems that have a smooth forcing, or none, in the place of the noise."""
    return fingerprint(
        sorted((p.label, fingerprint_of(p, p.ladder), f"{p.scales.push:.3g}") for p in problems)
    )


def _of_the_first_release(hurst: float, ladder: Ladder) -> str:
    courant, count = Fraction(*ladder.strides[-1]), len(ladder.strides)
    p, finest, coarsest = courant.numerator, ladder.strides[-1][1], ladder.strides[0][1]
    unit = 16 if finest <= 4 else 8 if finest <= 10 else 4
    reach = p * round(unit / p)
    lattice = [n * coarsest for n in (6 * unit, reach, reach + unit // 4)]
    if count not in _PATHS or lattice != [ladder.width, ladder.height, ladder.margin]:
        return ""
    levels = f"Levels(courant=Fraction{courant.as_integer_ratio()}, count={count})"
    text = (
        f"RoughPaths(name='rough paths', hurst={hurst!r}, levels={levels}, paths={_PATHS[count]})"
    )
    return fingerprint([[text], [text]])
