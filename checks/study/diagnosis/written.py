"""Write the solver's equation under the declared one, and say if one slip would give all of it."""

import math
from collections.abc import Mapping, Sequence

from roughwave.checks.study.diagnosis.explanation import Fault
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual import terms
from roughwave.solver.equations import term_in_words

Value = float | str | None  # as in `Fault`
_AGREEMENT = 0.1  # of a factor's logarithm, within which it follows from one slip
_UNKNOWN = "(?)"


def equations_of(problem: Problem, faults: Sequence[Fault], unread: Sequence[str] = ()) -> str:
    """Give two lines, or "" if the faults are not in the equation itself.

    `unread` names the candidates of declared terms that were not tested. Dots stand for those.
    """
    values = {fault.name: fault.value for fault in faults}
    declared, own = _equation(problem, {}), _equation(problem, values)
    if own == declared:
        return ""
    if unread:
        own = f"{_equation(problem, dict.fromkeys(unread, 0.0) | values)} + …"
    return f"Declared:     {declared}\nYour solver:  {own}"


def _equation(problem: Problem, values: Mapping[str, Value]) -> str:
    pde, linear = problem.pde, problem.linear_part
    right = []
    for term in linear.terms:
        if term.coefficient:
            right.append(_times(values.get(term.symbol, 1.0), term.coefficient, term.symbol))
        else:
            right.append(_times(values.get(term.symbol, 0.0), 1.0, term.symbol))
    if terms.FLUX_CURVE in values:
        right.append("-(h(u))_x")
    elif not pde.flux.is_zero:
        flux = f"({term_in_words(pde.flux)})_x"
        right.append(_times(values.get(terms.FLUX_FACTOR, 1.0), -1.0, flux))
    if values.keys() & {terms.BACKWARD_PRODUCT, terms.UPWIND_PRODUCT}:
        right.append("a(u) dx u_x²")
    right.append(_times(values.get("u_x", 0.0), 1.0, "u_x"))
    if "u·u_x" in values:
        right.append("a(u) u_x")

    if values.keys() & {terms.DRIFT_CURVE, terms.SOURCE, terms.TIMELESS_DRIFT}:
        right.append("g(u, x, t)" if pde.drift.coordinates else "g(u)")
    elif not pde.drift.is_zero:
        right.append(_drift(values.get(terms.DRIFT_FACTOR, 1.0), term_in_words(pde.drift)))
    right.append(_times(values.get(terms.MASS_TERM, 0.0), 1.0, "u"))
    right.append(_times(values.get(terms.CONSTANT_FORCE, 0.0), 1.0, ""))

    right.append(_times(values.get(terms.AMPLITUDE, 1.0), pde.theta, _noise(problem, values)))
    per_step = "" if problem.pde.has_velocity else "/dt"
    right.append(_times(values.get(terms.ANTICIPATION, 0.0), 1.0, f"θ² F F′ ΔW²{per_step}"))

    left = _times(values.get(terms.INERTIA, 1.0), 1.0, linear.symbol)
    text = " + ".join(term for term in right if term) or "0"
    return f"{left} = {text}".replace("+ -", "− ").replace(" - ", " − ").replace("= -", "= −")


def _times(factor: Value, coefficient: float, symbol: str) -> str:
    """Write factor · coefficient · symbol, without a 1. It is "" if the factor is 0."""
    if isinstance(factor, float):
        number, written = factor * coefficient, ""
    else:
        number, written = coefficient, f"({factor})" if factor else _UNKNOWN
    if number == 0:
        return ""
    digits = f"{number:.4g}"
    rest = " ".join(piece for piece in (written, symbol) if piece)
    if rest and digits in ("1", "-1"):
        return digits.removesuffix("1") + rest
    return f"{digits} {rest}".rstrip()


def _drift(factor: Value, text: str) -> str:
    return text if factor == 1 else _times(factor, 1.0, f"({text})")


def _noise(problem: Problem, values: Mapping[str, Value]) -> str:
    """Write F(u) Ẇ."""
    F = term_in_words(problem.pde.F)
    share = values.get(terms.FROZEN_F)
    if values.keys() & {terms.NOISE_CURVE, terms.TIMELESS_F}:
        return "G(u, x, t) Ẇ" if problem.pde.F.coordinates else "G(u) Ẇ"
    if terms.MISSING_F in values or (F == "1" and share is None):
        return "Ẇ"
    if isinstance(share, float):
        mixed = [_times(round(1 - share, 2), 1.0, "F(u)"), _times(round(share, 2), 1.0, "F(u0)")]
        F = " + ".join(piece for piece in mixed if piece)
    return f"({F}) Ẇ" if any(sign in F for sign in "+-<>") else f"{F} Ẇ"


def other_length(problem: Problem, faults: Sequence[Fault]) -> str:
    """Say if the factors are those of a solver that has its own dx. Else give ""."""
    length = problem.ladder.length
    powers = {"u_xx": -2, terms.AMPLITUDE: -1}
    if not problem.pde.flux.is_zero:
        powers[terms.FLUX_FACTOR] = -1
    ratio = _common_ratio(faults, powers)
    without_dx = {terms.DRIFT_FACTOR, *(term.symbol for term in problem.linear_part.terms[1:])}
    changes_others = any(fault.name in without_dx for fault in faults)
    if ratio is None or changes_others or not problem.ladder.boundary:
        return ""
    return (
        f"That is as if the solver's own domain had the length {ratio * length:.4g}, "
        f"not {length:.4g}."
    )


def other_step(problem: Problem, faults: Sequence[Fault]) -> str:
    """Say if the factors are those of a solver that has its own dt. Else give ""."""
    derivatives = problem.equation.time_scales.derivatives
    powers = {
        term.symbol: term.power_of_time for term in problem.linear_part.terms if term.coefficient
    }
    if not problem.pde.drift.is_zero:
        powers[terms.DRIFT_FACTOR] = derivatives
    if not problem.pde.flux.is_zero:
        powers[terms.FLUX_FACTOR] = derivatives
    if derivatives > 1:
        powers[terms.AMPLITUDE] = derivatives - 1
    if derivatives == 1 and _is_all_doubled(faults, powers):
        return "That is as if the solver took two steps in one, both with the same row of dW."
    ratio = _common_ratio(faults, powers)
    if ratio is None:
        return ""
    return f"That is as if each step of the solver took {ratio:.3g} times dt."


def _is_all_doubled(faults: Sequence[Fault], powers: Mapping[str, int]) -> bool:
    """Say whether those terms and the noise are all doubled, or the mass is halved."""
    factor = _common_ratio(faults, {**powers, terms.AMPLITUDE: 1})
    for fault in faults:
        if fault.name == terms.INERTIA and isinstance(fault.value, float) and fault.value > 0:
            factor = 1 / fault.value
    return factor is not None and math.isclose(factor, 2, rel_tol=_AGREEMENT)


def _common_ratio(faults: Sequence[Fault], powers: Mapping[str, int]) -> float | None:
    """Find the p for which each of two or more terms has the factor p^power, if there is one."""
    values = {fault.name: fault.value for fault in faults}
    logarithms = []
    for name, power in powers.items():
        value = values.get(name)
        if not (isinstance(value, float) and value > 0):
            return None
        logarithms.append(math.log(value) / power)
    first = logarithms[0]
    agree = all(math.isclose(each, first, rel_tol=_AGREEMENT) for each in logarithms)
    return math.exp(first) if agree and len(logarithms) > 1 else None
