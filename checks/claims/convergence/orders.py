"""What the checks on orders share: the main experiment, its errors, and their slopes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from roughwave.checks.claims.convergence.figures import against_time, portrait_figures
from roughwave.checks.designs.study import problems
from roughwave.checks.designs.study.default_paths import (
    DefaultPaths,
    Timing,
    at_unit_courant,
    variance,
)
from roughwave.checks.designs.study.portrait import Portrait
from roughwave.checks.designs.study.released import released_fingerprint
from roughwave.checks.designs.study.rough_paths import FITTED, HalvedStep, Quiet, RoughPaths
from roughwave.checks.engine.experiments import fingerprint
from roughwave.checks.engine.findings import NotApplicable
from roughwave.checks.engine.inference import Comparison
from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.results import Map, Measurement, Plot
from roughwave.checks.engine.samples import Observed, Sample
from roughwave.checks.engine.slopes import PowerLaw, power_law
from roughwave.checks.engine.study import Levels, Strides, Study

ROUNDING = 1e-4  # of the solution: a few hundred steps in single precision stay under it
ORDER_TOLERANCE = 0.04  # computed without sampling, right schemes lose up to 0.025 on these levels
SCALING = "A scaling argument"
PAPERS = "the paper's scheme"


def both_steps(study: Study) -> str:
    return "" if study.kind == "both" else "a study without --refine and --own-noise"


def given_noise(study: Study) -> str:
    return "a study without --own-noise" if study.kind == "law" else ""


@dataclass(frozen=True)
class Paths:
    """The sample of the main experiment, for one of its models."""

    lab: Lab
    experiment: RoughPaths
    sample: Sample
    index: int  # of the model

    @property
    def levels(self) -> Levels:
        return self.experiment.levels

    @property
    def fingerprint(self) -> str:
        design, study = self.experiment.design(), self.lab.study
        return released_fingerprint(design, self.lab.hurst, study.courant) or fingerprint(design)

    @property
    def unit(self) -> Observed | float:
        """The mean square of the noise's part of u. The default multiplicative model keeps 1."""
        if self.lab.study.model:
            return self.sample[f"size {self.index}"]
        return 1.0 if self.index else variance(self.lab.hurst, self.levels.time)

    def errors(self, name: str = "error", first: int = 0) -> list[Observed]:
        """The RMS of a statistic on every level from `first`."""
        levels = range(first, self.levels.top + 1)
        return [(self.sample[f"{name} {self.index} {k}"] / self.unit) ** 0.5 for k in levels]

    def law(
        self, label: str, name: str = "error", first: int = 0
    ) -> tuple[PowerLaw, list[Observed]]:
        """The same, and before it the order on the finest levels."""
        values = self.errors(name, first)
        steps = [grid.dx for grid in self.levels.grids[first:]]
        return power_law(label, steps[-FITTED:], values[-FITTED:], weighted=False), values

    def run_times(self, with_the_paper: bool = False) -> Plot:
        lab, model = self.lab, self.experiment.models[self.index]
        timings = {"this solver": ("error", Timing("timing", lab.hurst, self.levels, model))}
        if with_the_paper:
            square = at_unit_courant(self.levels)
            timings[PAPERS] = "paper", Timing("paper's timing", lab.hurst, square, model, True)
        curves = {
            label: (lab.pilot(timing).wide["seconds"][0], self.errors(name))
            for label, (name, timing) in timings.items()
        }
        return against_time("relative RMS error", curves)

    def pictures(self) -> list[Plot | Map]:
        model = self.experiment.models[self.index]
        portrait = Portrait("portrait", self.lab.hurst, self.levels, (model,), 1)
        return portrait_figures(self.lab.pilot(portrait), self.levels)

    def on_the_reference(self) -> str:
        """Its own error, in words. Only that of a declared problem is measured."""
        model = self.lab.study.declared(self.lab.hurst)
        if not model:
            return ""
        if not (model.drift or model.damping or self.lab.study.scales.slope):
            return " The reference is exact."
        change = self.lab.pilot(HalvedStep("halved", self.lab.hurst, self.levels, model))["change"]
        return (
            f" On the finest grid the error is {self.errors()[-1].value:.1%}. The reference itself "
            f"changes by {((change / self.unit) ** 0.5).value:.2%} when its step is halved."
        )


def main_paths(lab: Lab, multiplicative: bool | None = None) -> Paths:
    """For the model of that kind. None takes the declared one, or else the additive one."""
    study, count = lab.study, lab.pick(48, 128)
    if study.model:
        require_noise(lab, multiplicative)
        return paths_on(lab, study.levels, (), count)
    models = problems.additive(lab.hurst), problems.multiplicative(lab.hurst)
    experiment = DefaultPaths("rough paths", lab.hurst, study.levels, models, count)
    return Paths(lab, experiment, lab.sample(experiment), int(bool(multiplicative)))


def paths_on(lab: Lab, levels: Levels, beside: tuple[Strides, ...], count: int) -> Paths:
    model = lab.study.declared(lab.hurst)
    models = (model or problems.additive(lab.hurst),)
    experiment = RoughPaths(f"paths, {lab.study.kind}", lab.hurst, levels, models, count, beside)
    if model:
        quiet = lab.once(Quiet("quiet", lab.hurst, experiment.every, model))
        experiment = replace(experiment, quiet=quiet.wide)
    return Paths(lab, experiment, lab.sample(experiment), 0)


def require_noise(lab: Lab, multiplicative: bool | None) -> None:
    is_multiplicative = bool(lab.study.scales.slope)
    if lab.study.model and multiplicative not in (None, is_multiplicative):
        kind = "multiplicative" if is_multiplicative else "additive, since its F is constant"
        raise NotApplicable(f"The noise of the declared problem is {kind}.")


def require_rows(paths: Paths) -> None:
    if "chessboard" not in paths.sample.names:
        raise NotApplicable("It needs all rows of u, and the solver returns only the last.")


def reaches(law: PowerLaw, label: str, least: float, wanted: float | None = None) -> Comparison:
    if wanted is None or wanted - ORDER_TOLERANCE < least:
        return replace(law.at_least(least, 0, "own-bound"), label=label)
    return replace(law.at_least(wanted, ORDER_TOLERANCE, "requested"), label=label)


def with_interval(order: Observed) -> str:
    return f"{order.value:.3f} ± {2 * order.error:.3f}"


def least_order(lab: Lab, multiplicative: bool = False) -> float:
    """Half the order of the slowest right schemes, which are those of first order. With
    multiplicative noise no scheme's order is above 2H − ½ in the limit."""
    return min(lab.hurst / 4, lab.hurst - 0.25) if multiplicative else lab.hurst / 4


def is_imprecise(lab: Lab, order: Observed) -> bool:
    """The first sample has this standard error up to H = ¾ or so."""
    return order.error > lab.pick(0.02, 0.01)


def why_slow(lab: Lab, least: float, found: Sequence[Measurement]) -> str:
    order = next(m for m in found if m.verdict == "fail")
    seen = f"The {order.label} is {order.estimate:.3f} ± {2 * order.standard_error:.3f}"
    short = f"under the {order.expected:.3g} that any right solver exceeds"
    if order.expected > least:
        short = f"short of the {order.expected:g} that --order asks for"
    elif lab.study.courant == 1 and lab.study.kind == "both" and order.estimate < 0:
        short += ". At Courant number 1 the noise drives a chessboard mode in leapfrog"
    return f"{seen}, {short}."
