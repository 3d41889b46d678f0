"""Translate the fingerprints that releases up to 0.3 stored for the default problems of a study.

Those releases described the default problems in other ways than a user's own. A hash cannot be
inverted, so a stored one is compared with those of every study that they could run at that H.

The problems and the grids of those releases are spelt out here, and are not taken from the study.
So if a default problem changes, an old baseline is no longer comparable, as it should be.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product

from roughwave.checks.engine.experiments import digits, fingerprint
from roughwave.checks.engine.results import suite_of
from roughwave.checks.study.equations.wave import manufactured
from roughwave.checks.study.equations.wave.equation import WaveEquation
from roughwave.checks.study.equations.wave.ladders import COURANT_NUMBERS
from roughwave.checks.study.problem.fingerprints import (
    fingerprint_of,
    fingerprint_of_forced,
    marks_of,
)
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.problem import Problem, Scales
from roughwave.solver.model import Model
from roughwave.solver.terms.functions import Coefficient

_F = {"additive": Coefficient(0.85), "multiplicative": Coefficient(0.9, 0.2, 0.5, 1.2, -0.3)}
_PATHS = {5: 48, 6: 128}  # for each count of grids: in the quick profile, and in the others
_SHORT_FORM_WIDTHS = (6144, 12288)  # of the lattices on which the additive problem had a short form
# The strengths of the smooth forcing in the additive and in the multiplicative problem, for each
# Courant number whose variants had such a lattice.
_FORCING_STRENGTHS = {
    ("1/16", "1/8", "1/4", "1/2", "1", "2", "4"): (6.81, 18.9),
    ("3/4", "3/2", "5/2", "3"): (6.49, 20.2),
    ("7/8", "7/2"): (4.64, 21.1),
    ("3/8",): (4.4, 17.8),
    ("5/8",): (9.69, 17.6),
}


@cache
def current_fingerprint(check: str, hurst: float, stored: str) -> str:
    """Translate the fingerprint that was `stored` for the check with that id into today's.

    Any fingerprint but a former one of the default problems is returned as it is.
    """
    is_hurst_index = 0.25 < hurst < 1  # the β of a coloured noise may lie outside
    if not (stored and suite_of(check) == "convergence" and is_hurst_index):
        return stored
    if check == "convergence.equation":
        for problems in _smooth_studies(hurst):
            if _former_of_forced(hurst, problems) == stored:
                return fingerprint_of_forced(problems)
        return stored
    # The two problems with noise shared one fingerprint, so only the check tells them apart.
    label = "multiplicative" if check == "convergence.multiplicative" else "additive"
    for courant, count in product(COURANT_NUMBERS, _PATHS):
        if _former_of_both_steps(hurst, courant, count) == stored:
            ladder = _ladder(courant, count)
            return fingerprint_of(_problem(label, hurst, ladder, "rough paths"), ladder)
    for stream, ladder in _one_step_ladders():
        if _short_form(hurst, stream, ladder) == stored:
            return fingerprint_of(_problem("additive", hurst, ladder, stream), ladder)
    return stored


def _former_of_both_steps(hurst: float, courant: Fraction, count: int) -> str:
    """The hash of the text with which the first release described its main experiment."""
    levels = f"Levels(courant=Fraction{courant.as_integer_ratio()}, count={count})"
    text = (
        f"RoughPaths(name='rough paths', hurst={hurst!r}, levels={levels}, paths={_PATHS[count]})"
    )
    return fingerprint([[text], [text]])


def _short_form(hurst: float, stream: str, ladder: Ladder) -> str:
    """A former fingerprint of the additive problem, which had only H, θ, F and the data."""
    theta, values_of_f, values_of_data = "1.3", ["0.85"] * 5, ["0"] * 10
    terms = [digits(hurst), theta, *values_of_f, *values_of_data]
    return fingerprint([stream, terms, marks_of(ladder), 3])


def _former_of_forced(hurst: float, problems: list[Problem]) -> str:
    """Like `fingerprint_of_forced`, but with the short form of the additive problem."""
    rows = []
    for problem in problems:
        if problem.label.endswith("additive"):
            own = _short_form(hurst, "", problem.ladder)
        else:
            own = fingerprint_of(problem, problem.ladder)
        rows.append((problem.label, own, f"{problem.scales.forcing_strength:.3g}"))
    return fingerprint(sorted(rows))


def _smooth_studies(hurst: float) -> Iterator[list[Problem]]:
    """The problems of `convergence.equation`, in each study that had the short form among them."""
    for (courants, strengths), count in product(_FORCING_STRENGTHS.items(), _PATHS):
        for courant in map(Fraction, courants):
            ladder = _ladder(courant, count).with_finer()
            if ladder.width not in _SHORT_FORM_WIDTHS:
                continue
            problems = [manufactured.problem(case, hurst, courant) for case in manufactured.CASES]
            for label, forcing_strength in zip(_F, strengths, strict=True):
                problem = _problem(label, hurst, ladder, forcing_strength=forcing_strength)
                problems.append(replace(problem, label=f"no noise, {label}"))
                problems.append(replace(problem, label=f"smooth forcing, {label}"))
            yield problems


def _problem(
    label: str, hurst: float, ladder: Ladder, stream: str = "", forcing_strength: float = 0
) -> Problem:
    """A default problem with noise. Of its scales, only `forcing_strength` enters a fingerprint."""
    equation = WaveEquation(Model(hurst, 1.3, _F[label]))
    return Problem(
        label,
        equation,
        ladder,
        Scales(0, 0, 0, 0, 0, 0, 0, forcing_strength=forcing_strength),
        stream=stream,
    )


def _ladder(courant: Fraction, count: int) -> Ladder:
    """The grids on which both steps were refined."""
    finest = math.lcm(2, courant.denominator)
    strides = tuple((int(courant * finest) << k, finest << k) for k in reversed(range(count)))
    unit = 16 if finest <= 4 else 8 if finest <= 10 else 4
    reach, cell = courant.numerator * round(unit / courant.numerator), strides[0][1]
    return Ladder(-1.25, 3.0, 6 * unit * cell, reach * cell, strides, (reach + unit // 4) * cell)


def _one_step_ladders() -> Iterator[tuple[str, Ladder]]:
    """The streams and the grids of --refine. Each grid also ran with twice the other step."""
    for scale, count in ((1, 5), (2, 6)):
        steps = [128 * scale >> k for k in range(count)]
        in_time = tuple((dt, dx) for dx in (4, 2) for dt in steps)
        in_space = tuple((dt, dx) for dt in (2, 1) for dx in steps)
        for stream, strides in (("paths, time", in_time), ("paths, space", in_space)):
            yield stream, Ladder(-1.25, 3.0, 6144 * scale, 1024 * scale, strides, 1280 * scale)
