"""Which other equation a solver converges to: one with a wrong constant, or with other ends.

A suspect is fitted to the limits of all problems at once, so it is named only if it explains the
error wherever there is one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import norm

from roughwave.checks.study.diagnosis.explanation import Cause
from roughwave.checks.study.diagnosis.fit import Evidence, Fit, fitted
from roughwave.checks.study.smooth.limit import Limit
from roughwave.checks.study.smooth.truth import compared_steps
from roughwave.solver.arrays import Array

EXPLAINED = 0.85  # of the error's norm, before a suspect is named
RIVAL = 1.5  # a suspect that leaves no more than this times the best's is named too
_ALL = 0.95  # a suspect that explains less of the error is not the whole story
_PRECISE = 0.2  # of a parameter's distance from its right value, by which it may be uncertain
_MODEL = 0.01  # of a change: the plain scheme's own error in it
_STARTS = np.arange(-16, 11) / 8
_FEWEST_STEPS, _HEADROOM = 48, 1.75
_NAMES = {"dirichlet": "fixed (Dirichlet)", "neumann": "free (Neumann)", "periodic": "periodic"}
_WALLS = ("dirichlet", "neumann")
_ENDS = [*((left, right) for left in _WALLS for right in _WALLS), ("periodic", "periodic")]


@dataclass(frozen=True)
class _Weighted:
    """Each band in units of what its error may be, so that an uncertain one has little say."""

    limit: Limit

    def of(self, parts: Sequence[Array]) -> Array:
        pairs = zip(parts, self.limit.bands, strict=True)
        scaled = [part / (self.limit.rounding.floor + band.uncertainty) for part, band in pairs]
        return np.asarray(np.concatenate(scaled, axis=-1).reshape(*parts[0].shape[:-2], -1))

    def solved(self, changes: Mapping[str, Any], count: int) -> Array:
        limit, ladder = self.limit, self.limit.ladder
        assert limit.problem.forcing
        fewest, equation = _FEWEST_STEPS * ladder.power**2, limit.problem.equation
        grid = next(
            (g for g in limit.planned_grids[-4:] if g.nt >= fewest), limit.planned_grids[-1]
        )
        steps = np.array(compared_steps(ladder)[-len(limit.solutions[0]) :])
        steps, dW = (
            steps * grid.nt // ladder.grids[0].nt,
            equation.plain.increments(limit.problem.forcing, grid),
        )
        u = equation.plain(grid, dW, count, changes, steps=steps, headroom=_HEADROOM)
        seen = limit.modes_of(grid, u)
        return self.of([seen[..., band.modes] for band in limit.bands])


def constant_causes(limits: Sequence[Limit]) -> list[Cause]:
    """The suspects that explain the error, the best first."""
    problem, weighted = limits[0].problem, [_Weighted(limit) for limit in limits]
    evidence = [
        Evidence(w.limit.problem, w.of([band.error for band in w.limit.bands]), w.solved)
        for w in weighted
    ]
    suspects = problem.equation.plain.suspects(problem.ladder.domain)
    if len({limit.problem.pde.theta for limit in limits}) == 1:
        suspects = [suspect for suspect in suspects if not suspect.is_power_of_theta]
    error = np.hstack([part.error for part in evidence])
    slack = [len(limit.bands) ** 0.5 for limit in limits]
    fits = sorted(fitted(evidence, suspects, _STARTS), key=lambda fit: suspects.index(fit.suspect))
    # An extra term that equals a declared one is no rival of that one.
    declared = min(norm(fit.left) for fit in fits if fit.suspect.right)
    fits = [fit for fit in fits if fit.suspect.right or RIVAL * norm(fit.left) < declared]
    found = [(fit.left, _cause(fit, float(norm(slack)))) for fit in fits]
    for ends in _ENDS if problem.ladder.boundary else ():
        change = np.hstack(
            [part.solved({"ends": ends}, 1) - part.solved({}, 1) for part in evidence]
        )
        found.append((error - change[0], Cause(_of_ends(ends, str(problem.ladder.boundary)), True)))
    shares = [float(norm(left) / norm(error)) for left, _ in found]
    (left, _), least = found[int(np.argmin(shares))], min(shares)
    parts = np.split(left, np.cumsum([part.error.size for part in evidence])[:-1])
    allowed = [2 * (1 - EXPLAINED) * norm(part.error) for part in evidence] + np.array(slack)
    if not (least <= 1 - EXPLAINED and (np.array([*map(norm, parts)]) <= allowed).all()):
        return []
    # Those that explain it equally well stay in the order of the suspects.
    ranked = sorted(zip(shares, found, strict=True), key=lambda each: max(each[0], 1.05 * least))
    causes = [cause for share, (_, cause) in ranked if share <= RIVAL * least + 0.01]
    if causes[0] and least > 1 - _ALL:
        causes[0] = Cause(f"{causes[0].words} That explains {1 - least:.0%} of the error.")
    return [cause for cause in causes if cause] if causes[0] else []


def _cause(fit: Fit, slack: float) -> Cause | None:
    """None if the limit is too uncertain to give the parameter."""
    suspect, p = fit.suspect, fit.value
    with np.errstate(all="ignore"):
        doubt = (slack + norm(fit.left)) / norm(fit.slope) + _MODEL * abs(p - suspect.right)
    if suspect.is_term and suspect.right and abs(p) < min(2 * doubt, _PRECISE):
        return Cause(suspect.vanishes())
    if doubt < _PRECISE * abs(p - suspect.right) or abs(p - suspect.right) < _PRECISE:
        return Cause(suspect.with_constant(p), suspect.moves_ends)
    return None


def _of_ends(ends: tuple[str, str], declared: str) -> str:
    left, right = (_NAMES[end] for end in ends)
    seen = f"{left} ends" if left == right else f"a {left} left end and a {right} right end"
    return f"The boundary condition is wrong: the solver has {seen}, not {_NAMES[declared]} ones."
