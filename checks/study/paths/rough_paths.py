"""A study's main experiment: every grid on one rough noise, beside the reference on that noise.

Let u be the solver's solution and r the reference, and let u° and r° be the same without noise. On
each grid the experiment takes the mean square, over the window, of

    (u − u°) − (r − r°),

and adds the variance that the reference lacks. So the errors are those of the noise's part of u.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.faults import RunAborted
from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment, batch_of
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.paths.weak_error import Functionals, Number, functionals
from roughwave.checks.study.problem.inputs import NOISELESS
from roughwave.checks.study.problem.interface.references import Driven
from roughwave.checks.study.problem.ladder import Ladder, Strides, rms
from roughwave.checks.study.problem.scales import blown_up
from roughwave.solver.arrays import Array
from roughwave.solver.terms.calls import Function


@dataclass(frozen=True)
class Squares(Functionals[Number]):
    """Mean squares of the noise's part of u, or of its errors. A list has one for each grid, and is
    empty where the solver or the problem does not allow it."""

    size: Number  # of the reference
    unresolved: Number  # the part of u that the reference lacks. It is part of every error
    shortest: Number  # the error in the shortest waves of the finest grid
    final: list[Number]
    early: list[Number]  # near half time
    doubled: list[Number]  # on the grids that have twice the step which is not refined
    to_finest: list[Number]  # the distance to the solver's own finest run
    to_coarser: list[Number]  # from the second grid on
    averages: list[Number]  # of the error's smooth averages over a fixed length
    chessboard: list[Number]  # of the part that changes sign with every step, and of all
    scheme: list[Number]  # of the scheme that comes with an exact law
    increments: list[Number]  # see `PapersLaw.excess`
    velocity: list[Number]  # in H⁻¹: of the reference's, and then of each grid's error
    velocity_in_l2: list[Number]  # the same, for its means between two points


@dataclass(frozen=True)
class KeptRows:
    """Rows in the window, near half time and at the end. A solver may give only the last."""

    reference: Array
    solver: tuple[Array, ...]
    momenta: tuple[Array, ...]  # the integrals of the final v: the reference's, then each grid's


@dataclass(frozen=True)
class NoiselessPath(StudyExperiment):
    """The solver and the reference without noise.

    `doubled` are the ladder's grids again, with twice the step that is not refined.
    """

    ladder: Ladder
    doubled: tuple[Strides, ...]
    with_velocity: bool

    @property
    def every(self) -> Ladder:
        """All the grids that run: the doubled ones, and then the ladder's own."""
        return replace(self.ladder, strides=self.doubled + self.ladder.strides)

    @property
    def levels(self) -> list[int]:
        """A level of the lattice near half time that every grid has, and the last."""
        rise = np.lcm(2, self.ladder.strides[0][0])
        return sorted({int(rise * max(1, self.ladder.height // rise // 2)), self.ladder.height})

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        problem = self.problem
        calls = [
            SolverCall(problem.model, grid, NOISELESS.on(grid), self.with_velocity)
            for grid in self.every.grids
        ]
        rows = problem.reference(self.ladder, self.levels).forced(NOISELESS)
        momentum = None
        if self.with_velocity:
            momentum = problem.equation.references.noiseless_momentum(self.ladder)
        yield calls, (rows, momentum)

    def reduce(self, known: Any, solutions: list[Array]) -> Any:
        reference, momentum = known
        kept = self._kept_rows(reference, momentum, solutions)
        if self.problem.has_smooth_limit:
            return kept
        # Such a solver's run without noise means nothing. So the reference's is taken off instead.
        rows = tuple(self.ladder.at(u, reference[-len(u) :]) for u in kept.solver)
        return replace(kept, solver=rows)

    def _kept_rows(self, reference: Array, momentum: Any, solutions: list[Array]) -> KeptRows:
        """Cut each grid's solution down to the window at `levels`, and integrate its final v."""
        rows = []
        momenta = [momentum] if self.with_velocity else []
        for strides, solution in zip(self.every.strides, solutions, strict=True):
            grid = self.ladder.grid(strides)
            window = self.ladder.window(grid)
            if self.with_velocity:
                momenta.append(self.ladder.primitive(grid, solution[-1, window]))
            u = self._without_velocity(solution)
            steps = [level // strides[0] for level in self.levels] if len(u) > 1 else [0]
            rows.append(u[steps, window])
        return KeptRows(reference, tuple(rows), tuple(momenta))

    def _without_velocity(self, solution: Array) -> Array:
        """The rows of u in a solution. If the final v was asked for, that is its last row."""
        return solution[:-1] if self.with_velocity else solution


@dataclass(frozen=True)
class RoughPaths(NoiselessPath):
    """Paths of noise, multiplied by `gain`. The `noiseless` rows are taken off both sides."""

    gain: float
    noiseless: KeptRows = field(compare=False)
    functional: Function | None = field(compare=False)

    @property
    def name(self) -> str:
        return self.problem.stream

    @property
    def cost(self) -> float:
        cells = sum(grid.nt * grid.nx for grid in self.every.grids)
        return max(cells, self.ladder.width * self.ladder.height, 1 << 21)

    def batch_size(self, subject: object) -> int:
        # A path of noise is kept on half cells, so it has two values for each cell.
        kept = 2 * sum(grid.nt * grid.nx for grid in self.every.grids)
        return min(self.problem.equation.references.paths_at_once, batch_of(kept))

    @property
    def wanted(self) -> list[int]:
        """The levels at which the reference is needed. The last are `levels`."""
        law = self.problem.exact_law
        return [*law.levels, *self.levels] if law else self.levels

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        equation = self.problem.equation
        levels, places = np.unique(self.wanted, return_inverse=True)
        for driven in equation.references.driven(self.every, levels.tolist(), rngs, self.gain):
            path = driven.path
            truth = driven.rows[places]
            if not np.isfinite(truth).all():
                raise RunAborted(str(blown_up(self.ladder.time)))
            fine_to_coarse = [  # a path sums a coarse grid's noise from a finer one's
                SolverCall(
                    equation.model, self.ladder.grid(strides), path.on(strides), self.with_velocity
                )
                for strides in reversed(self.every.strides)
            ]
            of_scheme = self._errors_of_scheme(driven, truth[-1])
            unresolved = driven.unresolved[places][-len(self.levels) :]
            yield fine_to_coarse[::-1], (truth, unresolved, driven.momentum, of_scheme)

    def _errors_of_scheme(self, driven: Driven, final: Array) -> list[float]:
        """The mean square errors of the scheme that comes with an exact law, if there is one."""
        law = self.problem.exact_law
        if law is None:
            return []
        errors = []
        for strides in law.scheme_ladder.strides:
            grid = self.ladder.grid(strides)
            u = law.scheme(self.problem.model, grid, driven.path.on(strides))
            errors.append(self.ladder.error(u[-1, self.ladder.window(grid)], final))
        return errors

    def reduce(self, known: Any, solutions: list[Array]) -> Any:
        truth, unresolved, momentum, of_scheme = known
        ladder, law = self.ladder, self.problem.exact_law
        kept = self._kept_rows(truth[-len(self.levels) :], momentum, solutions)

        # The noise's part of u: in the reference, and on each grid.
        exact = kept.reference - self.noiseless.reference
        rows = zip(kept.solver, self.noiseless.solver, strict=True)
        parts = [u - noiseless for u, noiseless in rows]
        doubled = parts[: len(self.doubled)]
        own = parts[len(self.doubled) :]

        finest = self._without_velocity(solutions[-1])[:, ladder.window(ladder.grids[-1])]
        has_rows = len(finest) > 1
        has_averages = self.problem.has_exact_paths and not ladder.boundary
        # A second difference multiplies a mode that alternates in sign by 4, and a smooth one by 0.
        chessboard = np.diff(np.diff(finest[-3:], 2, axis=0), 2, axis=1) / 16
        shortest_waves = np.diff(own[-1][-1] - ladder.at(finest, exact[-1]), 2) / 4
        lacking = ladder.nodes.mean_square(unresolved[-1])

        def error(u: Array, row: int) -> float:
            hidden = ladder.mean_square(ladder.at(u, unresolved[row]))
            return ladder.error(u[row], exact[row]) + hidden

        last_rows = [u[-1] for u in kept.solver]
        return Squares(
            **vars(functionals(self.functional, ladder, last_rows, truth[-1], unresolved[-1])),
            **self._velocities(kept),
            size=ladder.nodes.mean_square(exact[-1]) + lacking,
            unresolved=lacking,
            shortest=rms(shortest_waves) ** 2,
            final=[error(u, -1) for u in own],
            early=[error(u, 0) for u in own if has_rows],
            doubled=[error(u, -1) for u in doubled],
            to_finest=[ladder.distance(own[-1][-1], u[-1]) for u in own[:-1]],
            to_coarser=[ladder.distance(v[-1], u[-1]) for u, v in itertools.pairwise(own)],
            averages=[self._averaged(u[-1] - ladder.at(u, exact[-1])) for u in own if has_averages],
            chessboard=[rms(chessboard) ** 2, rms(own[-1][-1]) ** 2] if has_rows else [],
            scheme=of_scheme,
            increments=law.excess(finest, truth[: len(law.levels)]) if law and has_rows else [],
        )

    def _velocities(self, kept: KeptRows) -> dict[str, list[float]]:
        """The fields of `Squares` for the final v. Its norm in H⁻¹ is that of its integral."""
        if not self.with_velocity:
            return {"velocity": [], "velocity_in_l2": []}
        ladder = self.ladder
        true, *own = (a - b for a, b in zip(kept.momenta, self.noiseless.momenta, strict=True))
        errors = [each - ladder.at(each, true) for each in own[len(self.doubled) :]]
        found = list(zip([true, *errors], [*ladder.nodes.grids, *ladder.grids], strict=True))
        return {
            "velocity": [float(each.var()) for each, _ in found],
            "velocity_in_l2": [rms(np.diff(each) / grid.dx) ** 2 for each, grid in found],
        }

    def _averaged(self, error: Array) -> float:
        """The error's mean square, after smoothing over c·T, or over half the window at most."""
        ladder = self.ladder
        share = min(0.5, ladder.height / (ladder.width - 2 * ladder.margin))
        reach = max(2, round(share * error.size))
        return rms(np.convolve(error, np.hanning(reach + 1) * 2 / reach, "valid")) ** 2
