"""What the low modes of u must satisfy at the final time, if the solver draws its own noise.

Their variances are compared with those of the reference. The bounds are wide, since right schemes
differ much on a grid that is cheap enough. The rest depends on the solver:

- If its noise cannot be switched off, no other check sees its drift and its data. Then the means of
  the low modes are compared too.
- If it can, and F varies, two probes test Itô's integral and the feedback of u on F.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roughwave.checks.engine.inference import Comparison, agrees, between, evidence
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.problem.inputs import NOISELESS
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.spectrum.local_law import ModeMoments
from roughwave.checks.study.spectrum.moments import (
    FINAL_MODES,
    EvenPart,
    FinalLaw,
    OneStep,
    TrueLaw,
)
from roughwave.solver.arrays import Indices
from roughwave.solver.grid import Grid

# A number that is given no reason here was chosen on the test solvers.
_JUDGED_MODES = 4
_FAINT_VARIANCE = 0.01  # of the largest mode's: the variance of a mode that has less is not judged

# The grid has so many points, or twice as many steps, and resolves the judged modes.
_FEWEST_POINTS = 128
_MOST_ATTENUATION = 1.5  # of the last judged mode, as an exponent, by the worst right schemes

# The paths of the first round. The solver's are four times as many outside the quick profile.
_PATHS_FOR_VARIANCES = 160
_PATHS_FOR_MEANS = 1024
_REFERENCE_PATHS = 2048
_FROZEN_PATHS = 1024

# The bounds on the solver's variance over the true one.
_LEAST_VARIANCE_RATIO = 0.6  # backward Euler lacks a tenth of the low modes' variance on that grid
_MOST_VARIANCE_RATIO = 1.45
_COVERED_ATTENUATION = 0.5  # the lower bound allows for this exponent; any more lowers it
_MOST_EXCUSED_ATTENUATION = 2  # a larger exponent lowers it no further
_RESOLVED_CELLS = 8  # a dissipative scheme resolves nothing shorter than so many of its cells

# The error of a mode's mean is held against a part of its spread plus a part of the mean's size.
_MEAN_FAULT_IN_DEVIATIONS = 0.25
_MEAN_FAULT_IN_SIZES = 0.01
_MEAN_PASS_IN_DEVIATIONS = 0.5
_MEAN_PASS_IN_SIZES = 0.1

# The two probes.
_SEEN_KICK_TOLERANCE = 0.2  # of a kick that F has seen. Stratonovich's integral has ½
_EVEN_PART_RATIOS = (0.25, 2.5)  # as for the feedback's variance in `verify`

Explained = tuple[Comparison, str]  # with what to say if it fails


def final_comparisons(lab: StudyLab, problem: Problem) -> list[Explained]:
    """Compare the law of the low modes at the time up to which a right scheme has settled."""
    problem = replace(problem, ladder=problem.noiseless.ladder)
    grids = problem.ladder.grids
    level = _resolving_level(problem)
    grid = grids[level]
    paths = lab.pick(1, 4) * (_PATHS_FOR_VARIANCES if lab.can_be_silenced else _PATHS_FOR_MEANS)

    true_law = TrueLaw(problem, _REFERENCE_PATHS, grid, "law")
    measured = lab.means(FinalLaw(problem, paths, grid, "own law"))
    true = lab.means(true_law)
    modes = _low_modes_with_noise(lab, true_law)
    ratio = _variance_ratio(measured, true, modes)
    found = [_variance(ratio, least=_least_variance_ratio(lab, problem, grid, modes))]

    if not lab.can_be_silenced:
        coarse = lab.means(FinalLaw(problem, paths // 4, grids[level - 2], "own law, coarse"))
        found += _means(measured, coarse, true)
    elif problem.is_multiplicative:
        found += _ito(lab, problem)
        found.append(_feedback(lab, problem, grid))
    return found


def _resolving_level(problem: Problem) -> int:
    """Give the place in the ladder of the coarsest grid that resolves the judged modes.

    The two coarsest grids are never taken, since the means need one that is four times as coarse.
    If no grid suits, the finest is taken.
    """
    ladder = problem.ladder
    last_k = ladder.wavenumbers(FINAL_MODES)[_JUDGED_MODES - 1]
    for level, grid in enumerate(ladder.grids[2:], start=2):
        points = grid.x[ladder.window(grid)].size
        is_fine = points >= _FEWEST_POINTS or grid.nt >= 2 * _FEWEST_POINTS
        attenuation = problem.equation.right_schemes.attenuation(last_k, grid)
        if is_fine and attenuation <= _MOST_ATTENUATION:
            return level
    return len(ladder.grids) - 1


def _low_modes_with_noise(lab: StudyLab, true_law: TrueLaw) -> Indices:
    """Choose the lowest modes that are not faint. A pilot keeps them the same in every round."""
    variances = np.array([each.value for each in lab.pilot(true_law).means().variances])
    return np.flatnonzero(variances > _FAINT_VARIANCE * variances.max())[:_JUDGED_MODES]


def _variance_ratio(measured: ModeMoments, true: ModeMoments, modes: Indices) -> Observed:
    """Average the measured variance over the true one, over those modes."""
    ratios = [measured.variances[mode] / true.variances[mode] for mode in modes]
    return sum(ratios, Observed(0.0)) / len(ratios)


def _least_variance_ratio(lab: StudyLab, problem: Problem, grid: Grid, modes: Indices) -> float:
    """Give the least share of those modes' variance that a right scheme may have on that grid.

    It is _LEAST_VARIANCE_RATIO, times the share that a scheme keeps if it freezes F on its cells,
    times e^−a. Here a is the part of the worst schemes' attenuation that is not yet covered.
    """
    kept_by_freezing = 1.0
    if problem.is_multiplicative:
        kept_by_freezing = _kept_with_frozen_F(lab, problem, grid, modes)
    k = problem.ladder.wavenumbers(FINAL_MODES)[modes]
    attenuation = float(np.mean(problem.equation.right_schemes.attenuation(k, grid)))
    excused = min(_MOST_EXCUSED_ATTENUATION, attenuation)
    kept_by_damping = min(1, math.exp(_COVERED_ATTENUATION - excused))
    return _LEAST_VARIANCE_RATIO * kept_by_freezing * kept_by_damping


def _kept_with_frozen_F(lab: StudyLab, problem: Problem, grid: Grid, modes: Indices) -> float:
    """Give the share of the variance that is left if F is frozen on every unresolved length."""
    coarse = replace(grid, dx=_RESOLVED_CELLS * grid.dx)
    full_law = TrueLaw(problem, _FROZEN_PATHS, coarse, "frozen law")
    frozen = lab.pilot(replace(full_law, frozen=True)).means()
    full = lab.pilot(full_law).means()
    return min(1, _variance_ratio(frozen, full, modes).value)


def _variance(ratio: Observed, least: float) -> Explained:
    label = "logarithm of the low modes' final variance, over the true one"
    low, high = np.log([least, _MOST_VARIANCE_RATIO])
    return (
        between(label, ratio.log(), low, high, expected=0),
        f"At first the noise is right, but in the end u has {ratio.value:.3g} times its variance.",
    )


def _means(measured: ModeMoments, coarse: ModeMoments, true: ModeMoments) -> Iterator[Explained]:
    """Compare the mean of each judged mode with the true one.

    `coarse` is from a grid of four times the step. At the order p, the scheme's own error is the
    change from that grid over 4^p − 1. So the whole change bounds it from the order ½ up, and
    excuses an error. A pass needs the error plus a third of the change, as at the order 1, to be
    small.
    """
    modes = range(_JUDGED_MODES)
    size = math.hypot(*(true.first[mode].value for mode in modes))
    change = math.hypot(*((measured.first[mode] - coarse.first[mode]).value for mode in modes))
    least_variance = _FAINT_VARIANCE * max(each.value for each in true.variances)
    wrong = "The mean of u is wrong. A study without --own-noise can name the term."
    unsettled = f"The mean of u changes by {change:.3g} between two grids. Use a shorter --time."
    for mode in modes:
        label = f"error of the mean of mode {mode + 1}"
        error = abs(measured.first[mode] - true.first[mode])
        deviation = math.sqrt(max(true.variances[mode].value, least_variance))
        to_fail = _MEAN_FAULT_IN_DEVIATIONS * deviation + _MEAN_FAULT_IN_SIZES * size
        to_pass = _MEAN_PASS_IN_DEVIATIONS * deviation + _MEAN_PASS_IN_SIZES * size
        excess = between(f"{label} less its uncertainty", error - change, high=to_fail, expected=0)
        bound = evidence(f"{label} with its uncertainty", error + change / 3, to_pass, unsettled)
        yield excess, wrong
        yield bound, wrong


def _ito(lab: StudyLab, problem: Problem) -> Iterator[Explained]:
    equation, grid = problem.equation, replace(problem.ladder.grids[1], nt=1)
    anticipation = equation.right_schemes.anticipation
    if not anticipation:
        return
    (noiseless,) = lab.solve([(problem, grid, NOISELESS)])
    found = lab.means(OneStep(problem, 32, grid, "one step", noiseless[-1]))
    # The step must stand out from the rounding, and F must vary at u0.
    least = 100 * lab.rounding(problem, 1) * problem.scales.weight * problem.scales.slope
    if found.unit.value * problem.pde.theta**2 > least:
        share, expected = found.seen / found.unit, equation.is_corrected / 2
        yield (
            agrees(
                "share of the kick that F(u) has seen",
                share,
                expected,
                tol=_SEEN_KICK_TOLERANCE,
                unbiased=False,
            ),
            f"The integral is not Itô's. One step moves the mean of u as if F(u) were taken after "
            f"a share {share.value:.2f} of the noise had acted. {anticipation}",
        )


def _feedback(lab: StudyLab, problem: Problem, grid: Grid) -> Explained:
    (noiseless,) = lab.solve([(problem, grid, NOISELESS)])
    theirs = lab.means(EvenPart(problem, 32, grid, "even part", noiseless[-1])).logarithm
    log = theirs - lab.means(EvenPart(problem, 128, grid, "plain even part")).logarithm
    label = "logarithm of the part of u that is even in the noise, over a right scheme's"
    return between(label, log, *np.log(_EVEN_PART_RATIOS), expected=0), (
        "F does not follow u as it should: the part of u that is even in the noise is "
        f"{math.exp(log.value):.0%} of a right scheme's."
    )
