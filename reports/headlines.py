"""The few results that every form of the report opens with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from roughwave.checks.engine.results import CheckResult, Plot, Verdict
from roughwave.checks.engine.suites import OF_A_MODEL
from roughwave.reports.digits import Stated, number, stated
from roughwave.reports.outline import WORDS, CheckGroup, counted, groups_of
from roughwave.reports.stored.fields import RecordFields

# Title, and the check that speaks for its family unless another has done worse.
_FAMILIES = {
    "Closed forms": "closed-form.psi",
    "Variance": "variance.mixed-increment",
    "Covariances": "covariance.exact",
    "Rate M^H": "linearization.rate",
    "Estimator": "estimator.consistency",
}
_OWN_MODEL = {
    "Rate, your model": "linearization.bound",
    "Estimator, your model": "estimator.consistency",
    "Mean, your model": "solution.mean",
}
# What those measure first, in plainer words than their labels.
_CAPTIONS = {
    "variance.mixed-increment": "variance of a mixed increment, over Ψ_H",
    "covariance.exact": "correlation of neighbouring cells",
    "linearization.rate": "slope of the remainder against the cell's side M",
    "linearization.bound": "slope of the remainder against the cell's side M",
    "estimator.consistency": "slope of the estimate's error against M",
}
_CHECKS = {
    "Order, additive noise": "convergence.additive",
    "Order, multiplicative noise": "convergence.multiplicative",
    "Order in time": "convergence.time",
    "Order in space": "convergence.space",
    "Order of the velocity": "convergence.velocity",
    "Gain of energy": "convergence.energy",
    "Law on its own noise": "convergence.law",
    "Variance": "noise.scale",
    "Covariances": "noise.covariance",
}


@dataclass(frozen=True)
class Headline:
    title: str
    verdict: Verdict  # the worst of its checks, at all H
    tally: str
    result: CheckResult  # whose figures it shows
    label: str
    shown: Stated
    of_all_hursts: bool = False  # the figure is not that of `result` alone

    @property
    def at(self) -> str:
        return "all" if self.of_all_hursts else f"{self.result.hurst:g}"

    @property
    def plot(self) -> Plot | None:
        return self.result.plots[0] if self.result.plots else None


def headlines(record: RecordFields) -> list[Headline]:
    """Those of which the run holds a check that applies."""
    groups = [group for group in groups_of(record) if group.verdict != "not-applicable"]
    chosen = [
        (title, speaker, [g for g in groups if g.id.partition(".")[0] == speaker.partition(".")[0]])
        for title, speaker in _FAMILIES.items()
    ]
    if record.suite == "paper" and record.problem:
        own = [(title, id, [g for g in groups if g.id == id]) for title, id in _OWN_MODEL.items()]
        chosen = own + [
            (f"{title}, on our models", id, [g for g in each if g.id not in OF_A_MODEL])
            for title, id, each in chosen
        ]
    chosen += [(title, id, [g for g in groups if g.id == id]) for title, id in _CHECKS.items()]
    return [_headline(*each) for each in chosen if each[2]]


def _headline(title: str, speaker: str, groups: Sequence[CheckGroup]) -> Headline:
    """`groups` has the worst first."""
    verdict = groups[0].verdict
    alike = [group.lead for group in groups if group.verdict == verdict]
    result = min(alike, key=lambda each: (each.id != speaker, not each.plots))
    results = [each for g in groups for each in g.results if each.verdict != "not-applicable"]
    count = sum(each.verdict == verdict for each in results)
    tally = f"{count} of {counted(len(results), 'check')} {WORDS[verdict]}"
    label = _CAPTIONS.get(result.id, result.label) if verdict == "pass" else result.label
    found = Headline(title, verdict, tally, result, label, stated(result, brief=True))
    errors = [
        (abs(m.estimate / m.expected - 1), abs(m.allowed[1] / m.expected - 1))
        for each in results
        for m in each.measurements
        if m.basis == "exact" and m.expected and m.allowed[1] is not None
    ]
    if result.id.startswith("closed-form.") and verdict == "pass" and errors:
        error, tolerance = max(errors)
        against = f"exact value 0, tolerance {number(tolerance, 1)}"
        shown = Stated(number(error, 1), "", against, "")
        label = "largest relative error against quadrature"
        return replace(found, label=label, shown=shown, of_all_hursts=True)
    return found
