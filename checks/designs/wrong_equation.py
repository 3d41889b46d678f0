"""Say which equation a solver solves, from the errors that the manufactured solutions leave."""

import math
from collections.abc import Sequence

from roughwave.checks.designs.manufactured import CASES, TERMS
from roughwave.checks.engine.samples import Sample

_GROWS = 1.25  # in one halving: the least wrong power of a step, ½, gives 1.41
_EXPLAINED = 0.8  # of the residual, before a fit is believed
_MATTERS = 0.2  # of the residual or of the error, before a term or a datum is named
_ALONE = {
    "large scale": "Only a large domain, a long time, a large |u| or a negative F shows it: look "
    "for a clipped value, a sign, or a very weak damping.",
    "small scale": "Only a small domain shows it: look for viscosity, for smoothing over a fixed "
    "length, or for a length that does not come from the grid.",
    "short waves": "Only short waves in a wide domain show it: look for a number of modes, or a "
    "filter, that does not grow with nx.",
}


def diagnosis(sample: Sample, failed: Sequence[int]) -> str:
    """`failed` holds the indices of the cases that were not solved."""
    errors = sample.wide[f"errors {failed[0]}"][0]
    if errors[-1] > _GROWS * errors[-2]:
        return (
            f"The error grows {errors[-1] / errors[-2]:.2g} times when the step is halved. Look at "
            "the powers of dt and dx: the force in a cell is θ F(u) dW / (dt·dx)."
        )
    labels = [CASES[index].label for index in failed]
    words = _data(sample, failed[0])
    if not words and "nonlinear F" in labels and "constant F" not in labels:
        return "Constant F is solved, so look at where F is evaluated, and at what θ multiplies."
    words += _terms(sample, max(failed, key=lambda index: sample[f"explained {index}"].value))
    if words:
        return " ".join(words)
    if all(label in _ALONE for label in labels):
        return " ".join(_ALONE[label] for label in labels)
    return "No wrong amplitude, speed, damping or mass explains it. Is dW used in its own place?"


def _data(sample: Sample, index: int) -> list[str]:
    words = []
    for name, datum in (("u0", "displacement"), ("v0", "velocity")):
        size, factor = sample.wide[f"{name} {index}"][0]
        if size > _MATTERS * sample[f"limit {index}"].value:
            how = _too(factor) if abs(factor) > _EXPLAINED * size else f"off by {percent(size)}"
            words.append(f"The initial {datum}, {name}, is {how}.")
    return words


def _terms(sample: Sample, index: int) -> list[str]:
    if sample[f"explained {index}"].value < _EXPLAINED:
        return []
    values, shares = (sample.wide[f"{name} {index}"][0] for name in ("terms", "shares"))
    wrong = {t: v for t, v, s in zip(TERMS, values, shares, strict=True) if abs(s) > _MATTERS}
    if set(wrong) == {"amplitude", "speed"} and math.isclose(*wrong.values(), rel_tol=0.1):
        return [f"The mass that multiplies u_tt is {_too(1 / (1 + wrong['speed']) - 1)}."]
    return [_term(name, value, CASES[index].theta) for name, value in wrong.items()]


def _term(name: str, value: float, theta: float) -> str:
    if name == "amplitude":
        if abs(value + 1) < 0.01:
            return "The noise's amplitude tends to 0: the force in a cell is θ F(u) dW / (dt·dx)."
        factor = (
            f", as if multiplied by {1 + value:.4g} at θ = {theta:g}" if abs(value) > 0.1 else ""
        )
        return f"The noise's amplitude is {_too(value)}{factor}."
    if name == "speed":
        return f"The wave speed is {_too(math.sqrt(max(1 + value, 0)) - 1)}."
    signed = f"{'+' if value > 0 else '−'} {abs(value):.3g}"
    return {
        "damping": f"There is damping: the solver has u_tt {signed} u_t on the left.",
        "mass": f"There is a mass term: the solver has u_tt {signed} u on the left.",
        "force": f"There is a constant force of {value:.3g}.",
    }[name]


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"


def _too(change: float) -> str:
    return f"{percent(abs(change))} too {'high' if change > 0 else 'low'}"
