"""Put the terms of an explanation into words, but for those whose change falls with the step."""

import math
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from roughwave.checks.study.diagnosis.explanation import Fault
from roughwave.checks.study.diagnosis.laws import Measured
from roughwave.checks.study.diagnosis.numbers import SMALL_FACTOR, Number, fault_of
from roughwave.checks.study.diagnosis.selection import Explanation
from roughwave.checks.study.problem.interface.linear_part import LinearTerm
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual import terms
from roughwave.checks.study.residual.curves import curve_of
from roughwave.checks.study.residual.parts import Part
from roughwave.checks.study.residual.reading import GridReading, Reading
from roughwave.checks.study.residual.regression import Fit
from roughwave.checks.study.residual.setup import COARSE, FINE
from roughwave.checks.study.residual.terms import Candidate
from roughwave.checks.study.residual.verdict import MOST_LEFT
from roughwave.checks.study.results.wording import scaled

LEAST_CHANGE = 2e-5  # of a part, in its unit. No solver is called wrong for less

# These choose only the words of a message.
_CLEAR_DIFFERENCE = 0.1  # of a curve's largest change: where it has less, it counts as right
_FEWEST_PLACES = 5  # in a range of u that is named. A shorter one may be a ripple of the fit
_WHOLLY = 0.01  # a share that is this near to 1 is called all


def faults_of(reading: Reading, explanation: Explanation) -> list[Fault]:
    """Describe each term of the explanation that is a fault.

    There are none if a term that was not declared has no law. Its column then only happens to fit
    something else, and so may the others.
    """
    faults = []
    for part, candidate in explanation.choice:
        fault = None
        if candidate.kind != "curve":
            fault = _of_a_number(reading, part, candidate, explanation)
        elif explanation.needs(candidate.name):  # or else it may fit what another curve misses
            fault = _of_a_curve(reading, part, candidate, explanation.fit)
        if fault and candidate.kind == "extra" and fault.value is None:
            return []
        if fault:
            faults.append(fault)
    # Beside a term that grows without bound, a scheme's own errors need not fall.
    return [fault for fault in faults if fault.grows] or faults


def _of_a_number(
    reading: Reading, part: Part, candidate: Candidate, explanation: Explanation
) -> Fault | None:
    problem = reading.setup.problem
    values, root = explanation.fit.on_each_grid(candidate.name)
    right = 1.0 if candidate.kind == "factor" else 0.0
    if right and (np.abs(right + values) < SMALL_FACTOR).all():
        values, root = explanation.sharp.fit(explanation.fit.names).on_each_grid(candidate.name)
    measured = Measured(reading.setup.grids, right + values, root)
    if candidate.name == terms.INERTIA:
        measured = _inverse(measured)

    fine = reading.grids[FINE]
    size = float(np.linalg.norm(fine.system.columns[candidate.name])) or 1.0
    least_change = _least_averages(fine, fine.units.get(part.name, size)) / size
    words = partial(words_for_a_constant, problem, candidate.name)
    if candidate.name in (terms.BACKWARD_PRODUCT, terms.UPWIND_PRODUCT):
        words = partial(_of_a_product, fine, candidate.name)
    number = Number(candidate.name, candidate.subject, right, least_change, words)
    fault = fault_of(number, measured, problem.ladder.power)
    if fault and candidate.name == terms.INERTIA:
        # A large mass lets the terms vanish, and a small one lets them grow.
        return replace(fault, grows=False)
    return fault


def _of_a_product(fine: GridReading, name: str, value: float) -> str:
    """Name g′(u) times a one-sided difference, and measure the drift that it adds."""
    columns = fine.system.columns
    hats = columns[terms.DRIFT_CURVE][:, 1:]  # the curve's first column is the declared drift
    of_one = hats.sum(axis=1)  # the averages of the constant 1
    added = value * columns[name][:, 0]
    if name == terms.UPWIND_PRODUCT:
        kind = "an upwind"
        size = np.linalg.norm(added) / np.linalg.norm(of_one)
        drift = f"of about {size:.2g}, whose sign changes with that of g′(u)"
    else:
        kind = "a backward" if value > 0 else "a forward"
        drift = f"of about {added @ of_one / (of_one @ of_one):.2g}"
    return (
        f"The flux g(u)_x is taken as g′(u) times {kind} difference of u. With so rough a noise "
        f"that adds a drift {drift}, and a finer grid does not help. Take a difference of g(u)."
    )


def _least_averages(grid: GridReading, unit: float) -> float:
    """Give the norm of the averages that a fault must have. Rounding could make smaller ones."""
    return max(LEAST_CHANGE * unit, grid.rounding * math.sqrt(grid.system.residual.size))


def _inverse(measured: Measured) -> Measured:
    """Turn the common factor of the right-hand side into the mass on the left."""
    masses = 1 / measured.values
    return Measured(measured.grids, masses, masses[:, None] ** 2 * measured.root)


def words_for_a_constant(problem: Problem, name: str, value: float) -> str:
    """Give the sentence for a candidate that has its own, and else ""."""
    highest = problem.linear_part.symbol
    for term in problem.linear_part.terms:
        if term.symbol == name:
            return _of_a_linear_term(term, highest, value)
    if name == terms.MASS_TERM:
        return _on_the_left("There is a mass term", highest, "u", value)
    if name == terms.CONSTANT_FORCE:
        return f"There is a constant force of {value:.3g}."
    if name == terms.MISSING_F:
        return "The solver has 1 in place of F(u)."
    if name == terms.SOURCE:
        subject = "The drift's source f(0, x, t)"
        return f"{subject} is missing." if abs(1 + value) < _WHOLLY else scaled(subject, 1 + value)
    if name in (terms.TIMELESS_DRIFT, terms.TIMELESS_F):
        subject = "F" if name == terms.TIMELESS_F else "The drift"
        return f"{subject} does not follow t: it is always taken at t = 0."
    if name == terms.FROZEN_F:
        if abs(value - 1) < _WHOLLY:
            return "F does not follow u: it stays as it is at time 0."
        return f"F does not follow u: it has {1 - value:.0%} of its change."
    if name == terms.ANTICIPATION and value > 0:
        return (
            f"The integral is not Itô's. The rows of u are as if F(u) were taken after a share "
            f"{value:.2f} of dW had acted. {problem.equation.right_schemes.anticipation} Evaluate "
            "F(u) once for each row of dW, before any of that row has acted."
        )
    return ""


def _of_a_linear_term(term: LinearTerm, highest: str, value: float) -> str:
    if not term.coefficient:
        noun = term.subject.removeprefix("The ")
        return _on_the_left(f"There is {noun}", highest, term.symbol, value)
    if value <= 0:
        return ""
    declared = abs(term.coefficient) ** term.exponent
    # A declared 1 would only repeat the factor.
    return scaled(
        term.number or term.subject, value**term.exponent, 0 if declared == 1 else declared
    )


def _on_the_left(said: str, highest: str, symbol: str, value: float) -> str:
    """Describe an extra term value · symbol, which the fit has on the right-hand side."""
    sign = "−" if value > 0 else "+"
    return f"{said}: the solver has {highest} {sign} {abs(value):.3g} {symbol} on the left."


def _of_a_curve(reading: Reading, part: Part, candidate: Candidate, fit: Fit) -> Fault | None:
    # The fine grid's curve is measured on the coarse grid's paths too, whose u has another range.
    coarse, fine = (reading.grids[COARSE].change(part, fit, index) for index in (COARSE, FINE))
    own = reading.grids[FINE].change(part, fit, FINE)
    unit = reading.grids[FINE].units[part.name]
    is_clear = own.least * unit > _least_averages(reading.grids[FINE], unit)
    if not is_clear or fine.size < MOST_LEFT * coarse.size or own.uncertainty > own.size / 2:
        return None
    if candidate.name == terms.FLUX_CURVE:
        return Fault(candidate.name, "The flux is another function of u.")
    if not candidate.shapes:
        return Fault(
            candidate.name, f"{candidate.subject} is there, whose coefficient depends on u."
        )
    if part.name == terms.DRIFT and reading.setup.problem.pde.drift.is_zero:
        words = "There is a drift, which is a function of u."
    else:
        words = f"{candidate.subject} is another function of u."
    words += f" {_where_it_differs(reading, part, fit)}"
    is_steady = MOST_LEFT * fine.least < coarse.most
    if not is_steady:
        words += " The difference grows as the grid is refined."
    return Fault(candidate.name, words, is_sharp=is_steady, is_mild=is_steady)


def _where_it_differs(reading: Reading, part: Part, fit: Fit) -> str:
    """Give the ranges of u in which a curve clearly differs from the declared function."""
    u = reading.places.u
    curve = curve_of(reading, part.name, fit, FINE)
    sizes = np.abs(curve.change)
    clear_sizes = np.where(sizes > curve.uncertainty, sizes, 0)
    differs = clear_sizes > _CLEAR_DIFFERENCE * clear_sizes.max()
    tested = f"u was tested from {u[0]:.2g} to {u[-1]:.2g}"
    if not differs.any():
        return f"The report plots it; {tested}."

    decimals = 1 - int(np.floor(np.log10(np.ptp(u) / 2)))

    def shown(value: float) -> str:
        return f"{round(value, decimals) + 0.0:g}"  # adding 0.0 turns −0 into 0

    runs = [
        [value for _, value in run]
        for is_different, run in groupby(zip(differs, u, strict=True), key=lambda pair: pair[0])
        if is_different
    ]
    fewest = min(_FEWEST_PLACES, max(map(len, runs)))
    ranges = [f"from {shown(run[0])} to {shown(run[-1])}" for run in runs if len(run) >= fewest]
    worst = int(np.argmax(clear_sizes))
    return (
        f"It differs for u {' and '.join(ranges)}, and most at u = {shown(u[worst])}. "
        f"The paths took u from {shown(u[0])} to {shown(u[-1])}."
    )
