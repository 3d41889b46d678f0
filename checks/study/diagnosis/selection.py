"""Choose the simplest set of wrong terms that explains a solver's residual on all three grids.

Sets of single numbers are tried first, from one term up to all. Then come sets with a curve. A set
is accepted only if its misfit is at most 1.5 times that of the fit with every candidate, or 4.5
times if it has a curve. So a wrong function is not taken for a factor that merely comes close.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, product

import numpy as np

from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.residual.curves import with_more_knots
from roughwave.checks.study.residual.parts import Part
from roughwave.checks.study.residual.reading import Reading, read
from roughwave.checks.study.residual.regression import Fit, Regression, System
from roughwave.checks.study.residual.setup import FINE, Setup
from roughwave.checks.study.residual.terms import (
    ANTICIPATION,
    DRIFT,
    FROZEN_F,
    INERTIA,
    MILSTEIN,
    MISSING_F,
    TIMELESS_DRIFT,
    TIMELESS_F,
    Candidate,
)

# Which grids share the coefficients of their absorbers: those of one Courant number, or none.
_BY_COURANT_NUMBER = (0, 1, 0)
_EACH_ALONE = (0, 1, 2)
_TRIES_TO_SHARE = 3
_MOST_SHARED_SCATTER = 2e-4  # of the terms' size, to which sharing may raise the scatter
_MOST_SHARED_MISFIT = 2  # for each average. It is about 1 if the grids may share them

# These were chosen on the test solvers.
_ALLOWANCE = 0.5  # of the least misfit, by which that of an accepted set may be larger
# A set with a curve may have so many times that whole bound. What its hat functions miss lies in
# few of the averages, where the columns of another curve could fit it.
_ALLOWANCE_FOR_A_CURVE = 3
_ALLOWANCE_FOR_A_RIVAL = 0.25  # of the best set's misfit
_SHARE_OF_A_FAULT = 0.005  # of the residual's norm, that counts as scatter
_LEAST_SCATTER = 5e-6  # of the terms' size. No smaller change is named
_MOST_UNEXPLAINED = 0.25  # of the residual's norm
_NEGLIGIBLE_SHARE = 0.02  # of the terms' size, that the declared equation may leave unexplained
_MOST_LOSS = 0.8  # of a term, in a mild explanation
_MOST_GAIN = 4
_ROUNDS_OF_KNOTS = 5
_HELPFUL_KNOTS = 0.95  # more knots must bring the scatter down to this share
_NEAR_A_WHOLE = 0.05  # a coefficient that is this near to 1 counts as 1

Choice = tuple[tuple[Part, Candidate], ...]


@dataclass(frozen=True)
class Explanation:
    """Some candidates, each of another part, and their fit."""

    choice: Choice
    fit: Fit
    regression: Regression  # from which that fit comes
    sharp: Regression  # with the least scatter. It tells a tiny factor from 0
    is_whole: bool = True  # False if it leaves something clear, but too small to matter

    def needs(self, name: str) -> bool:
        """Say whether that candidate explains far more than the whole explanation leaves."""
        without = self.regression.fit([other for other in self.fit.names if other != name])
        return self.fit.misfit <= _MOST_UNEXPLAINED**2 * without.misfit

    @property
    def has_a_curve(self) -> bool:
        return any(candidate.kind == "curve" for _, candidate in self.choice)

    @property
    def is_mild(self) -> bool:
        """Whether each declared term that it changes is still there, and of about its size."""
        factors = [each.name for _, each in self.choice if each.kind == "factor"]
        changes = [self.fit.on_each_grid(name)[0] for name in factors]
        return all(np.all((each > -_MOST_LOSS) & (each < _MOST_GAIN)) for each in changes)


def best_reading(lab: StudyLab, setup: Setup) -> tuple[Reading, list[Explanation]]:
    """Read a setup and explain it. While that takes a curve, or fails, add knots if those help."""
    reading = read(lab, setup)
    return lab.sampler.remembered(("explained", setup), lambda: _with_helpful_knots(reading))


@np.errstate(all="ignore")  # a wrong solver's numbers may overflow
def _with_helpful_knots(reading: Reading) -> tuple[Reading, list[Explanation]]:
    explanations = explanations_of(reading)
    for _ in range(_ROUNDS_OF_KNOTS):
        if explanations and explanations[0].is_whole and not explanations[0].has_a_curve:
            break
        finer = with_more_knots(reading)
        if finer.grids[FINE].system.scatter > _HELPFUL_KNOTS * reading.grids[FINE].system.scatter:
            break
        reading, explanations = finer, explanations_of(finer)
    return reading, explanations


def joint_regression(systems: Sequence[System]) -> Regression:
    """Join the three grids. Those of one Courant number share their absorbers if that fits."""
    # Such absorbers belong to a term that is far too large. Its factor may change with the grid.
    if any(system.has_large_absorbers for system in systems):
        return Regression(systems, _EACH_ALONE)
    for _ in range(_TRIES_TO_SHARE):
        shared = Regression(systems, _BY_COURANT_NUMBER)
        mean_misfit = shared.least_misfit / shared.rows
        if mean_misfit <= _MOST_SHARED_MISFIT:
            return shared
        # A scheme's weights may differ a little between the grids. Where the scatter is near 0,
        # even that spoils the shared fit. So the scatter is raised to cover it, if it stays tiny.
        blunter = _with_more_scatter(systems, mean_misfit**0.5)
        if blunter[FINE].least_scatter > _MOST_SHARED_SCATTER * blunter[FINE].size:
            break
        systems = blunter
    return Regression(systems, _EACH_ALONE)


def _with_more_scatter(systems: Sequence[System], factor: float) -> list[System]:
    return [each.blunted(factor * each.scatter) for each in systems]


def explanations_of(reading: Reading) -> list[Explanation]:
    """Give the simplest explanation, and any rival that blames other parts and fits as well.

    If the declared equation fits, the list holds one explanation, which has no candidates. If
    nothing explains the residual, the list is empty.
    """
    systems = [grid.system for grid in reading.grids]
    sharp = Regression(systems, _EACH_ALONE)
    # A fault changes the scheme's own error too, in ways that the absorbers do not know. In an
    # exact fit that change would pass for a second fault, so a share of it counts as scatter.
    blunting = _SHARE_OF_A_FAULT * (sharp.fit(reading.harmless).misfit / sharp.rows) ** 0.5
    blunted = [
        each.blunted(max(blunting * each.scatter, _LEAST_SCATTER * each.size)) for each in systems
    ]
    regression = joint_regression(blunted)
    least = regression.least_misfit
    # The misfit is about 1 for each average. An exact fit has far less, and gets the same room.
    most = least + _ALLOWANCE * max(least, regression.rows)

    def explained_by(choice: Choice) -> Explanation:
        names = [candidate.name for _, candidate in choice] + list(reading.harmless)
        if ANTICIPATION in names:  # with Milstein's term, it could stand for a mere drift
            names.remove(MILSTEIN)
        return Explanation(choice, regression.fit(names), regression, sharp)

    declared = explained_by(())
    fine = systems[FINE]
    if declared.fit.misfit <= most:
        return [declared] if fine.scatter <= _NEGLIGIBLE_SHARE * fine.size else []

    simplest_first = sorted(_choices(reading), key=_complexity)
    for (curves, _), equally_simple in groupby(simplest_first, _complexity):
        fitted = filter(_is_plausible, map(explained_by, equally_simple))
        allowed = _ALLOWANCE_FOR_A_CURVE * most if curves else most
        accepted = [each for each in fitted if each.fit.misfit <= allowed]
        if accepted:
            break
    best = min((each.fit.misfit for each in accepted), default=np.inf)
    if best > _MOST_UNEXPLAINED**2 * declared.fit.misfit:
        is_negligible = rms(fine.residual) <= _NEGLIGIBLE_SHARE * fine.size
        return [replace(declared, is_whole=False)] if is_negligible else []
    as_good = best + _ALLOWANCE_FOR_A_RIVAL * max(best, regression.rows)
    return _one_for_each_equation([each for each in accepted if each.fit.misfit <= as_good])


def _choices(reading: Reading) -> Iterator[Choice]:
    """Yield each way to take at most one candidate of each part. A wrong mass stands alone."""
    options = [[None, *((part, each) for each in part.candidates)] for part in reading.parts]
    for picked in product(*options):
        choice = tuple(each for each in picked if each)
        has_mass = any(part.name == INERTIA for part, _ in choice)
        if len(choice) == 1 or (choice and not has_mass):
            yield choice


def _complexity(choice: Choice) -> tuple[int, int]:
    return sum(candidate.kind == "curve" for _, candidate in choice), len(choice)


def _is_plausible(explanation: Explanation) -> bool:
    """Say whether the coefficients of a missing or a frozen term mean what their names say."""
    wholly = dict.fromkeys((MISSING_F, TIMELESS_DRIFT, TIMELESS_F), 1 - _NEAR_A_WHOLE)
    for name, lowest in (wholly | {FROZEN_F: _NEAR_A_WHOLE}).items():
        if name in explanation.fit.names:
            values, _ = explanation.fit.on_each_grid(name)
            if not np.all((lowest < values) & (values < 1 + _NEAR_A_WHOLE)):
                return False
    return True


def _one_for_each_equation(explanations: Sequence[Explanation]) -> list[Explanation]:
    """Keep the first of those explanations that describe the same equation.

    They do so if they change the same declared terms, and add the same other ones. Also, an F that
    looks ahead is the same as Milstein's term together with a drift.
    """
    looks_ahead = any(ANTICIPATION in each.fit.names for each in explanations)
    kept: dict[tuple[str, ...], Explanation] = {}
    for each in explanations:
        blames_the_drift = any(part.name == DRIFT for part, _ in each.choice)
        if looks_ahead and blames_the_drift and ANTICIPATION not in each.fit.names:
            continue
        names = (term.name if term.kind == "extra" else part.name for part, term in each.choice)
        kept.setdefault(tuple(names), each)
    return list(kept.values())
