"""What the checks on orders share: the main experiment's errors, their verdict and their plots."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.experiments import Batch
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import Comparison, evidence
from roughwave.checks.engine.results import Map, Measurement, Plot, Series
from roughwave.checks.engine.samples import Observed, Sample
from roughwave.checks.engine.slopes import points
from roughwave.checks.study.laboratory.experiment import Solved, StudyExperiment
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.laboratory.response import (
    gain_to_reach,
)
from roughwave.checks.study.laboratory.solvers import (
    GridFunction,
    GridSolver,
    NotFinite,
    SolverCall,
)
from roughwave.checks.study.paths.portrait import Portrait, portrait_figures
from roughwave.checks.study.paths.rough_paths import NoiselessPath, RoughPaths, Squares
from roughwave.checks.study.paths.weak_error import weak_errors
from roughwave.checks.study.problem.fingerprints import fingerprint_of
from roughwave.checks.study.problem.ladder import Ladder, Strides
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.errors import FITTED, ORDER_TOLERANCE, Errors
from roughwave.checks.study.results.wording import percent

SCALING = "A scaling argument"
# For a pass, over the noise's part of u. A solver that leaves the noise out has this error.
LARGEST_ERROR = 1.0
FLOOR = 0.04  # an error's order in the other step. What that adds to the fitted order is under half
EXPLODED = 1e3  # times the size of u
PRECISION = 0.008  # of an order in one step alone, so that it is within 0.03 of its mean
_MOST_STEPS = 3e6  # of the solver in a quick study: beyond them, precision alone asks for no more
FEW_CELLS = 32  # on a grid with fewer, a path shows too little of the error
ABOVE_ROUNDING = 10  # times its bound is the least that the noise's part of u may be


@dataclass(frozen=True)
class Timing(StudyExperiment):
    """Seconds for one path on each grid: the solver's, or those of another `scheme`."""

    ladder: Ladder
    scheme: Callable[..., Any] | None = None

    repeatable = False

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        solver = GridFunction(self.scheme) if self.scheme else batch.subject
        assert isinstance(solver, GridSolver)
        rng, noise = next(batch.generators()), self.problem.equation.noise
        calls = [SolverCall(self.problem.model, g, noise.on(g, rng)) for g in self.ladder.grids]
        return Sample.of_records([Solved((np.array(solver.seconds(calls, stop)),))])


@dataclass(frozen=True)
class HalvedStep(StudyExperiment):
    """The reference against itself on a coarser lattice. No solver takes part."""

    ladder: Ladder
    gain: float

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        changes = self.problem.equation.references.own_errors(
            self.ladder, self.gain, batch.generators()
        )
        return Sample.of({"change": changes**2})


@dataclass(frozen=True)
class Paths:
    lab: StudyLab
    experiment: RoughPaths
    squares: Squares[Observed]

    @property
    def problem(self) -> Problem:
        return self.experiment.problem

    @property
    def fingerprint(self) -> str:
        return fingerprint_of(self.problem, self.experiment.every)

    @property
    def least_order(self) -> float:
        return self.problem.equation.right_schemes.least_order(self.problem.is_multiplicative)

    def errors(
        self,
        label: str,
        squares: Sequence[Observed],
        title: str = "",
        first: int = 0,
        size: Observed | None = None,
    ) -> Errors:
        """`squares` start at the grid `first`. They are shares of `size`; by default that of u."""
        ladder, size = self.experiment.ladder, size or self.squares.size
        values, unit = [(s / size) ** 0.5 for s in squares], size**0.5 / self.experiment.gain
        grids = ladder.grids[first:][: len(values)]
        return Errors(label, grids, values, ladder.refined, title=title, unit=unit)

    @property
    def clear(self) -> int:
        """How many of the grids do not stand on the floor of a step that is not refined. Each
        has run again with that step doubled, and the first sample decides, once."""
        first = self.lab.pilot(self.experiment).means()
        pairs = zip(first.doubled or first.final, first.final, strict=True)
        lean = [math.log2((a / b).value or 1) / 2 for a, b in pairs]
        return next((k for k, order in enumerate(lean) if abs(order) > FLOOR), len(lean))

    def fitted(self) -> slice | None:
        return slice(clear - FITTED, clear) if (clear := self.clear) >= FITTED else None

    def with_weak(self, finding: Finding) -> Finding:
        """Add the weak error, on the grids of the finding's first errors. It affects no verdict."""
        given, strong = self.lab.study.settings.functional, finding.errors[0]
        assert isinstance(strong, Errors)
        name = getattr(given, "text", "φ(u)" if given else "u²")
        found, said = weak_errors(self.squares, self.problem, strong, name)
        found = [replace(each, is_tracked=bool(given)) for each in found]
        where = "remarks" if given else "answer"
        words: dict[str, Any] = {where: f"{getattr(finding, where)} {said}".strip()}
        return replace(finding, errors=[*finding.errors, *found], **words)

    def require_rows(self) -> None:
        if not self.squares.early:
            raise NotApplicable("It needs all rows of u, and the solver returns only the last.")

    def judged(self, errors: Errors, label: str, wanted: float | None = None) -> list[Comparison]:
        """The errors fall, at the order that is `wanted` if any, and end under a fixed bound."""
        order, finest = errors.at_least(label, self.least_order), errors.values[errors.fitted][-1]
        too_large = (
            f"On the finest grid the error is still {finest.value:.0%} of the noise's part of u. "
            "Use --profile standard, a shorter --time or a lower --courant."
        )
        found = [order, evidence("error on the finest grid", finest, LARGEST_ERROR, too_large)]
        if wanted and wanted - ORDER_TOLERANCE >= self.least_order:
            found[0] = replace(
                errors.fit.at_least(wanted, ORDER_TOLERANCE, "requested"), label=label
            )
            if why := self.doubt(errors):
                why += " So it cannot satisfy --order. Use --profile standard or a shorter --time."
                found.append(evidence("the order is not yet asymptotic (1: so)", 1, 0, why))
        return found

    def why_slow(self, found: Sequence[Measurement]) -> str:
        order = next(m for m in found if m.verdict == "fail")
        short = f"under the {order.expected:.3g} that any right solver exceeds"
        if order.basis == "requested":
            short = f"short of the {order.expected:g} that --order asks for"
        said = (
            f"The {order.label} is {order.estimate:.3f} ± {2 * order.standard_error:.3f}, {short}."
        )
        edge = _advice_at_stability_limit(self.problem, self.experiment.ladder)
        is_there = edge and (self.squares.shortest / self.squares.final[-1]).value > 0.5
        return said + f" Most of the error is in the shortest mode.{edge}" * bool(is_there)

    def doubt(self, errors: Errors) -> str:
        return errors.not_asymptotic(
            self.problem.equation.right_schemes.best_order(self.experiment.ladder)
        )

    def details(self, errors: Errors) -> str:
        """What qualifies an order. Each sentence has a space before it."""
        problem, gain = self.problem, self.experiment.gain
        said = [f"On the finest grid the error is {_share(errors.values[-1].value)}."]
        if (hidden := (self.squares.unresolved / self.squares.final[-1]).value) >= 0.01:
            said.append(f"{hidden:.0%} of its square is from noise within the reference's cells.")
        if problem.has_exact_paths:
            said.append("The reference is exact.")
        else:
            change = self.lab.pilot(HalvedStep(problem, 6, self.experiment.ladder, gain))
            share = ((change["change"] / self.squares.size) ** 0.5).value
            said.append(f"The reference itself changes by {_share(share)} when its step is halved.")
        if gain != 1:
            said.append(f"The noise was multiplied by {gain:.3g}, to stand out from the rounding.")
        return "".join(f" {sentence}" for sentence in said if sentence)

    def plots(self, title: str, *curves: Errors) -> list[Plot]:
        """Against the step, and against the run time. The first curve is the solver's error."""
        problem, law = self.problem, self.problem.exact_law
        timed = [("this solver", curves[0], Timing(problem, 1, self.experiment.ladder))]
        if law:
            curves = (*curves, self.errors(law.label, self.squares.scheme))
            timed.append((law.label, curves[-1], Timing(problem, 1, law.scheme_ladder, law.scheme)))
        by_time, y = [], "relative RMS error"
        for label, errors, timing in timed:
            (seconds,) = self.lab.pilot(timing).first.solutions
            known = np.flatnonzero(seconds > 0).tolist()
            dots = points(label, seconds[known].tolist(), [errors.values[k] for k in known])
            by_time += [dots, Series("", dots.x, dots.y, "line")]
        by_step = [series for errors in curves for series in errors.series()]
        return [
            Plot(title, f"1 / {curves[0].step}", y, by_step, True, True),
            Plot("Error against run time", "seconds for one path", y, by_time, True, True),
        ]

    def pictures(self) -> list[Plot | Map]:
        given = self.experiment
        portrait = Portrait(self.problem, 1, given.ladder, given.gain)
        return portrait_figures(self.lab.pilot(portrait).first, given.ladder)

    def is_imprecise(self, errors: Errors) -> bool:
        """With both steps refined the first sample will do, unless the error is in few modes."""
        steps = errors.order.replicates * sum(grid.nt for grid in self.experiment.every.grids)
        if steps > self.lab.pick(1, 8) * _MOST_STEPS:
            return False
        if self.problem.one_step:
            return errors.order.error > PRECISION
        return errors.order.error > self.lab.pick(0.02, 0.01) * max(1, 2 * errors.order.value)


def _share(share: float) -> str:
    return f"{share:.1%}" if share >= 0.01 else percent(share)


def paths_of(lab: StudyLab, problem: Problem) -> Paths:
    """On the ladder that refines one step alone, if the problem has one."""
    ladder, doubled = problem.one_step or problem.ladder, tuple[Strides, ...]()
    if problem.one_step:
        doubled = tuple(
            (t, 2 * x) if ladder.refined == "dt" else (2 * t, x) for t, x in ladder.strides
        )
    count, grids = lab.pick(64 if doubled else 48, 128), (ladder, doubled, lab.has_velocity)
    count *= 1 + (ladder.grids[-FITTED].cells < FEW_CELLS)
    rounding = lab.rounding(problem, ladder.grids[-1].nt)
    gain = gain_to_reach(ABOVE_ROUNDING * rounding, problem.scales.noise)
    noiseless = lab.once(NoiselessPath(problem, 1, *grids)).first
    experiment = RoughPaths(problem, count, *grids, gain, noiseless, lab.study.settings.functional)
    try:
        return Paths(lab, experiment, lab.means(experiment))
    except NotFinite as fault:
        fault.args = (f"{fault}{_advice_at_stability_limit(problem, ladder)}",)
        raise


def explosion(lab: StudyLab, problem: Problem) -> str:
    """What is seen of a solver that cannot take the long steps of a ladder in dt alone, or ""."""
    if not problem.one_step or problem.one_step.refined != "dt":
        return ""
    calls = [(problem, problem.one_step.grids[k], lab.study.noise(problem, 0)) for k in (0, -1)]
    try:
        size = max(np.abs(u).max() for u in lab.solve(calls))
    except NotFinite as fault:
        fault.discard()
        return "u overflows"
    return f"|u| grows to {size:.1e}" if size > EXPLODED * problem.scales.peak else ""


def _advice_at_stability_limit(problem: Problem, ladder: Ladder) -> str:
    equation = problem.equation
    is_so = math.isclose(
        equation.grids.courant(ladder.grids[-1]), 2 * equation.grids.default_courant
    )
    return f" {equation.right_schemes.stability_limit_advice}" * is_so
