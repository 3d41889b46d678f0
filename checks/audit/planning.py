"""Plan an audit: check the rows, and make a problem of them and of the declared equation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from roughwave.checks.audit.saved_run import SavedRun
from roughwave.checks.engine.catalogue import Claim
from roughwave.checks.engine.inference import ERROR_BUDGET, ROUNDS
from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.plans import Plan
from roughwave.checks.engine.results import CheckResult
from roughwave.checks.engine.sampler import Sampler
from roughwave.checks.study.planning import equation_of
from roughwave.checks.study.problem.ladder import Ladder, rms
from roughwave.checks.study.problem.notes import ENDS_IN_WORDS
from roughwave.checks.study.problem.problem import Problem, Scales
from roughwave.checks.study.problem.term_shapes import steepest
from roughwave.solver.arrays import Array
from roughwave.solver.equations import in_words
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model

_SAMPLED_ROWS = 256  # of each of the first paths, from which the scales are taken
_SAMPLED_PATHS = 8
_LARGEST_VALUE = 1e50  # the products of four such numbers must not overflow


@dataclass(frozen=True)
class AuditLab(Lab):
    """What a check of an audit works with. There are no more rows than those that were saved."""

    problem: Problem | None = None

    def can_double(self) -> bool:
        return False


@dataclass(frozen=True)
class AuditPlan(Plan):
    """The plan of an audit. Its `setting` is the `Problem`."""

    @property
    def share(self) -> float:
        """A check has one round, and one H. So it spends there what a study spreads over many."""
        return ROUNDS * ERROR_BUDGET / len(self.claims)

    def lab(self, claim: Claim, hurst: float, sampler: Sampler) -> AuditLab:
        return AuditLab(hurst, sampler, self.subject, exact=False, problem=self.setting)

    def awaited(self, claim: Claim) -> tuple[str, ...]:
        earlier = self.claims[: self.claims.index(claim)]
        return tuple(each.id for each in earlier if not self.lacks(each))

    def advice(self, results: Sequence[CheckResult]) -> list[str]:
        verdicts = {result.verdict for result in results} - {"not-applicable"}
        if self.only or verdicts != {"pass"}:
            return super().advice(results)
        untested = "the initial data" if self.setting.ladder.boundary else "the ends or the data"
        return [
            "One grid shows that these rows obey the equation, as closely as the table says. It "
            f"does not show that the solver converges, and says nothing of {untested}. "
            "`roughwave converge` tests those."
        ]


def saved_run_of(u: ArrayLike, grid: Grid) -> SavedRun:
    """Check what a user has handed to `audit`."""
    if not isinstance(grid, Grid):
        raise InputError(f"grid={grid!r} is not a roughwave.Grid.")
    try:
        values = np.asarray(u)
    except ValueError:
        values = np.empty(0, object)
    if values.dtype.kind not in "fiu":
        raise InputError("u is not an array of real numbers.")
    if values.ndim not in (2, 3) or values.shape[-2:] != grid.shape or not values.size:
        raise InputError(
            f"u has the shape {values.shape}, but the grid asks for (nt + 1, nx) = {grid.shape}, "
            "perhaps after a first axis of paths."
        )
    if np.ma.is_masked(u):
        raise InputError("u has masked values. An audit needs all of them.")
    return SavedRun(values.astype(float, copy=False).reshape(-1, *grid.shape), grid)


def plan_of_audit(run: SavedRun, model: Model, only: tuple[str, ...]) -> AuditPlan:
    grid, noise = run.grid, model.pde.noise
    notes = (*run.notes, *noise.remarks(grid))
    if "t" in model.pde.coordinates and abs(run.start) > grid.dt:
        raise InputError(
            f"The rows start at t = {run.start:g}, but a term that depends on t needs them from "
            "t = 0. Save them from the start; or give the times from 0, and shift t in the formula."
        )
    problem = _problem_of(run, model)
    paths = f"{len(run.paths):,} paths" if len(run.paths) > 1 else "one path"
    words = (
        f"{in_words(model)[0]} on [{grid.left:g}, {grid.right:g}], {ENDS_IN_WORDS[grid.boundary]}; "
        f"{paths} of {grid.nt + 1:,} rows and {grid.nx:,} points, with dt = {grid.dt:.4g} and "
        f"dx = {grid.dx:.4g}"
    )
    if not noise.is_set_by_hurst:
        words += f"; W has {noise}"
    return AuditPlan(
        run,
        chosen_hursts=(noise.regularity_between(grid.boundary),),
        only=only,
        setting=problem,
        problem=words,
        equation=model.equation,
        index=noise.regularity_symbol,
        notes=notes,
    )


def _problem_of(run: SavedRun, model: Model) -> Problem:
    grid = run.grid
    ladder = Ladder(
        grid.left,
        grid.length,
        width=grid.cells,
        height=grid.nt,
        strides=((1, 1),),
        boundary=grid.boundary,
        speed=grid.dx / grid.dt,
    )
    equation = equation_of(model)
    return Problem("", equation, ladder, _scales_of(run, model, ladder))


@np.errstate(all="ignore")  # a term may be undefined at some values of u
def _scales_of(run: SavedRun, model: Model, ladder: Ladder) -> Scales:
    lowest, highest = float(run.paths.min()), float(run.paths.max())
    peak = max(abs(lowest), abs(highest))
    if not peak < _LARGEST_VALUE:  # NaN is not less either
        raise InputError(
            f"u is not finite, or has values beyond {_LARGEST_VALUE:g}, as if the run had blown "
            "up. Audit the rows before that."
        )
    pde, grid = model.pde, run.grid
    steps = slice(None, None, max(1, grid.nt // _SAMPLED_ROWS))
    u: Array = run.paths[:_SAMPLED_PATHS, steps]
    weight = pde.theta * rms(np.nan_to_num(pde.F(u, grid.x, grid.t[steps, None])))
    if not weight or lowest == highest:
        why = "u has the same value everywhere" if lowest == highest else "F(u) is 0 all along them"
        raise InputError(f"These rows can show no noise, because {why}.")
    return Scales(
        size=rms(u),
        weight=weight,
        noise=float(u.std()),
        peak=peak,
        slope=pde.theta * steepest(pde.F, u, ladder.domain),
        lowest=lowest,
        highest=highest,
        stiffness=steepest(pde.drift, u, ladder.domain),
    )
