"""What the checks on orders share: the main experiment's errors, their verdict and their plots.

An error is the RMS distance to the reference, as a share of the noise's part of u. Its order p is
the slope of log(error) = log C + p log(step) on three fine grids. A pass needs an order that every
right scheme exceeds, and an error under a fixed bound.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import Comparison, evidence
from roughwave.checks.engine.results import Map, Measurement, Plot, Series
from roughwave.checks.engine.samples import Observed
from roughwave.checks.engine.slopes import points
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.laboratory.response import gain_to_reach
from roughwave.checks.study.laboratory.solvers import NotFinite
from roughwave.checks.study.paths.portrait import Portrait, portrait_figures
from roughwave.checks.study.paths.rough_paths import NoiselessPath, RoughPaths, Squares
from roughwave.checks.study.paths.side_experiments import HalvedStep, Timing
from roughwave.checks.study.paths.weak_error import weak_errors
from roughwave.checks.study.problem.fingerprints import fingerprint_of
from roughwave.checks.study.problem.ladder import Ladder, Strides
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.errors import FITTED_GRIDS, ORDER_TOLERANCE, Errors
from roughwave.checks.study.results.wording import percent

SCALING_ARGUMENT = "A scaling argument"

# For a pass, over the noise's part of u. A solver that leaves the noise out has this error.
LARGEST_STRONG_ERROR = 1.0
# The most that an error's order in the other step may be. It adds under half to the fitted order.
_MOST_ORDER_IN_OTHER_STEP = 0.04
# Of the noise's part of u. Where F is like √u, no theorem says that paths converge.
_MOST_REFERENCE_CHANGE = 0.5
_EXPLOSION = 1e3  # times the largest |u| of the reference. A larger u shows an unstable solver
_NOISE_OVER_ROUNDING = 10  # the least ratio of the noise's part of u to the bound on the rounding

# These two choose only the words of a message. Both are shares of the error's square.
_MOST_OF_THE_ERROR = 0.5
_WORTH_SAYING = 0.01

# The size of the sample. A pair holds for the quick profile and for the others.
_PATHS_FOR_BOTH_STEPS = (48, 128)
_PATHS_FOR_ONE_STEP = (64, 128)
_FEW_CELLS = 32  # on a grid with fewer, a path shows too little of the error, so paths are doubled
_ORDER_ERROR_FOR_BOTH_STEPS = (0.02, 0.01)  # the wanted standard error of an order up to ½
_ORDER_ERROR_FOR_ONE_STEP = 0.008  # so that the order is within 0.03 of its mean
_SOLVER_STEP_BUDGET = (3e6, 2.4e7)  # beyond it, precision alone asks for no more paths
_PATHS_FOR_REFERENCE_ERROR = 6


@dataclass(frozen=True)
class Paths:
    """A problem's main experiment, and the means over its paths."""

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
        """Turn mean squares, from the grid `first` on, into relative RMS errors √(square / size).

        By default `size` is the mean square of the noise's part of u.
        """
        ladder = self.experiment.ladder
        if size is None:
            size = self.squares.size
        values = [(square / size) ** 0.5 for square in squares]
        unit = size**0.5 / self.experiment.gain
        grids = ladder.grids[first:][: len(values)]
        return Errors(label, grids, values, ladder.refined, title=title, unit=unit)

    @property
    def usable_grids(self) -> int:
        """How many grids, from the coarsest on, have an error that comes from the refined step.

        Each has run again with the other step doubled. Only the first sample decides, so that the
        fitted grids stay the same in later rounds.
        """
        first = self.lab.pilot(self.experiment).means()
        if not first.doubled:
            return len(first.final)
        for count, (doubled, own) in enumerate(zip(first.doubled, first.final, strict=True)):
            ratio_of_squares = (doubled / own).value or 1
            if abs(math.log2(ratio_of_squares) / 2) > _MOST_ORDER_IN_OTHER_STEP:
                return count
        return len(first.final)

    def fitted(self) -> slice | None:
        """The finest usable grids, to which an order is fitted. None if there are too few."""
        usable = self.usable_grids
        if usable < FITTED_GRIDS:
            return None
        return slice(usable - FITTED_GRIDS, usable)

    def with_weak(self, finding: Finding) -> Finding:
        """Add the weak error, on the grids of the finding's first errors. It affects no verdict."""
        functional = self.lab.study.settings.functional
        strong = finding.errors[0]
        assert isinstance(strong, Errors)
        name = getattr(functional, "text", "φ(u)") if functional else "u²"
        found, said = weak_errors(self.squares, self.problem, strong, name)
        found = [replace(each, is_tracked=bool(functional)) for each in found]
        finding = replace(finding, errors=[*finding.errors, *found])
        if functional:  # the user asked for it, and the terminal shows remarks
            return replace(finding, remarks=f"{finding.remarks} {said}".strip())
        return replace(finding, answer=f"{finding.answer} {said}".strip())

    @property
    def reference_change(self) -> float:
        """The change of the reference when its step is halved, over the noise's part of u."""
        if self.problem.has_exact_paths:
            return 0.0
        given = self.experiment
        halved = HalvedStep(self.problem, _PATHS_FOR_REFERENCE_ERROR, given.ladder, given.gain)
        change = self.lab.pilot(halved)["change"]
        return float(((change / self.lab.pilot(given).means().size) ** 0.5).value)

    def require_a_true_path(self) -> None:
        """Make a check not applicable if the reference cannot stand for the solution's path."""
        change = self.reference_change
        if change > _MOST_REFERENCE_CHANGE:
            raise NotApplicable(
                f"The reference itself changes by {change:.0%} when its step is halved. So right "
                "schemes need not follow one path here, and no strong order can be judged. "
                "convergence.terms tests the solver's paths without a reference."
            )

    def require_rows(self) -> None:
        """Make a check not applicable if the solver returns only its last row."""
        if not self.squares.early:
            raise NotApplicable("It needs all rows of u, and the solver returns only the last.")

    def comparisons(
        self, errors: Errors, label: str, wanted: float | None = None
    ) -> list[Comparison]:
        """The errors fall, at the order that is `wanted` if any, and end under a fixed bound."""
        order = errors.at_least(label, self.least_order)
        finest = errors.values[errors.fitted][-1]
        too_large = (
            f"On the finest grid the error is still {finest.value:.0%} of the noise's part of u. "
            "Use --profile standard, a shorter --time or a lower --courant."
        )
        found = [
            order,
            evidence("error on the finest grid", finest, LARGEST_STRONG_ERROR, too_large),
        ]
        if wanted and wanted - ORDER_TOLERANCE >= self.least_order:
            found[0] = replace(
                errors.fit.at_least(wanted, ORDER_TOLERANCE, "requested"), label=label
            )
            if why := self.why_not_asymptotic(errors):
                why += " So it cannot satisfy --order. Use --profile standard or a shorter --time."
                found.append(evidence("the order is not yet asymptotic (1: so)", 1, 0, why))
        return found

    def why_slow(self, found: Sequence[Measurement]) -> str:
        """Explain a failure by the first order that is too low."""
        order = next(m for m in found if m.verdict == "fail")
        short = f"under the {order.expected:.3g} that any right solver exceeds"
        if order.basis == "requested":
            short = f"short of the {order.expected:g} that --order asks for"
        said = (
            f"The {order.label} is {order.estimate:.3f} ± {2 * order.standard_error:.3f}, {short}."
        )
        advice = _advice_at_stability_limit(self.problem, self.experiment.ladder)
        if advice and (self.squares.shortest / self.squares.final[-1]).value > _MOST_OF_THE_ERROR:
            return f"{said} Most of the error is in the shortest mode.{advice}"
        return said

    def why_not_asymptotic(self, errors: Errors) -> str:
        """Say why the measured order is not yet that of the limit, if it is not."""
        return errors.not_asymptotic(
            self.problem.equation.right_schemes.best_order(self.experiment.ladder)
        )

    def details(self, errors: Errors) -> str:
        """Describe the finest error and the reference, in sentences to append to an answer."""
        problem, gain = self.problem, self.experiment.gain
        said = [f"On the finest grid the error is {_share(errors.values[-1].value)}."]
        hidden = (self.squares.unresolved / self.squares.final[-1]).value
        if hidden >= _WORTH_SAYING:
            said.append(f"{hidden:.0%} of its square is from noise within the reference's cells.")
        if problem.has_exact_paths:
            said.append("The reference is exact.")
        else:
            share = self.reference_change
            said.append(f"The reference itself changes by {_share(share)} when its step is halved.")
        if gain != 1:
            said.append(f"The noise was multiplied by {gain:.3g}, to stand out from the rounding.")
        return "".join(f" {sentence}" for sentence in said if sentence)

    def plots(self, title: str, *curves: Errors) -> list[Plot]:
        """Plot errors against the step and the run time. The first curve is the solver's."""
        problem, law = self.problem, self.problem.exact_law
        timed = [("this solver", curves[0], Timing(problem, 1, self.experiment.ladder))]
        if law:
            curves = (*curves, self.errors(law.label, self.squares.scheme))
            timed.append((law.label, curves[-1], Timing(problem, 1, law.scheme_ladder, law.scheme)))
        y = "relative RMS error"
        by_time = []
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
        """The figures of one path beside the reference."""
        given = self.experiment
        portrait = Portrait(self.problem, 1, given.ladder, given.gain)
        return portrait_figures(self.lab.pilot(portrait).first, given.ladder)

    def is_imprecise(self, errors: Errors) -> bool:
        """Whether the order's standard error is so large that more paths should be drawn."""
        order = errors.order
        steps = order.replicates * sum(grid.nt for grid in self.experiment.every.grids)
        if steps > self.lab.pick(*_SOLVER_STEP_BUDGET):
            return False
        if self.problem.one_step:
            return order.error > _ORDER_ERROR_FOR_ONE_STEP
        # The first sample will do, unless the error is in few modes.
        return order.error > self.lab.pick(*_ORDER_ERROR_FOR_BOTH_STEPS) * max(1, 2 * order.value)


def _share(share: float) -> str:
    return f"{share:.1%}" if share >= 0.01 else percent(share)


def _with_other_step_doubled(ladder: Ladder) -> tuple[Strides, ...]:
    """The strides of a ladder that refines one step alone, with twice the other step."""
    if ladder.refined == "dt":
        return tuple((dt, 2 * dx) for dt, dx in ladder.strides)
    return tuple((2 * dt, dx) for dt, dx in ladder.strides)


def paths_of(lab: StudyLab, problem: Problem) -> Paths:
    """Run the main experiment: on the problem's ladder for one step alone, if it has one."""
    if problem.one_step:
        ladder = problem.one_step
        doubled = _with_other_step_doubled(ladder)
        count = lab.pick(*_PATHS_FOR_ONE_STEP)
    else:
        ladder = problem.ladder
        doubled = ()
        count = lab.pick(*_PATHS_FOR_BOTH_STEPS)
    if ladder.grids[-FITTED_GRIDS].cells < _FEW_CELLS:
        count *= 2
    with_velocity = lab.has_velocity
    rounding = lab.rounding(problem, ladder.grids[-1].nt)
    gain = gain_to_reach(_NOISE_OVER_ROUNDING * rounding, problem.scales.noise)
    noiseless = lab.once(NoiselessPath(problem, 1, ladder, doubled, with_velocity)).first
    functional = lab.study.settings.functional
    experiment = RoughPaths(
        problem, count, ladder, doubled, with_velocity, gain, noiseless, functional
    )
    try:
        return Paths(lab, experiment, lab.means(experiment))
    except NotFinite as fault:
        fault.args = (f"{fault}{_advice_at_stability_limit(problem, ladder)}",)
        raise


def explosion(lab: StudyLab, problem: Problem) -> str:
    """Describe how u explodes on the long steps of a ladder in dt alone. Empty if it does not."""
    if not problem.one_step or problem.one_step.refined != "dt":
        return ""
    calls = [(problem, problem.one_step.grids[k], lab.study.noise(problem, 0)) for k in (0, -1)]
    try:
        size = max(np.abs(u).max() for u in lab.solve(calls))
    except NotFinite as fault:
        fault.discard()
        return "u overflows"
    return f"|u| grows to {size:.1e}" if size > _EXPLOSION * problem.scales.peak else ""


def _advice_at_stability_limit(problem: Problem, ladder: Ladder) -> str:
    """A sentence to append if the grids are at the limit of explicit schemes, and else nothing."""
    grids = problem.equation.grids
    stability_limit = 2 * grids.default_courant
    if math.isclose(grids.courant(ladder.grids[-1]), stability_limit):
        return f" {problem.equation.right_schemes.stability_limit_advice}"
    return ""
