"""Errors against steps, with their order. Tables, figures and baselines are all made from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Literal

from roughwave.checks.engine.inference import Comparison
from roughwave.checks.engine.results import ERRORS_HEADER, Quantity, Series, Table, Tracked
from roughwave.checks.engine.samples import Observed
from roughwave.checks.engine.slopes import PowerLaw, points, power_law
from roughwave.solver.grid import Grid

FITTED = 3  # grids: on coarser ones a right scheme's order is up to 0.1 off its limit
ORDER_TOLERANCE = 0.04  # computed without sampling, right schemes lose up to 0.025 on these grids
STEADY = 0.1  # by which right schemes' orders differ between neighbouring pairs of fitted grids
_CLEARLY = 4  # standard errors


@dataclass(frozen=True)
class Errors:
    """Relative RMS errors on grids from coarse to fine."""

    label: str
    grids: Sequence[Grid]
    values: Sequence[Observed]
    step: str = "dx"  # the one that is refined
    fitted: slice = field(default_factory=lambda: slice(-FITTED, None))
    title: str = ""  # of its table; without one it has none
    rounding: float = 0.0  # a bound on what the solver's rounding adds to the last value
    has_order: bool = True  # False where the errors are too small to show one
    quantity: Quantity | Literal["finest"] = "u"
    unit: Observed | float = 1.0  # a value times this is absolute
    is_tracked: bool = True  # by baselines and the history

    @property
    def steps(self) -> list[float]:
        return [getattr(grid, self.step) for grid in self.grids]

    @cached_property
    def fit(self) -> PowerLaw:
        steps, values = self.steps[self.fitted], self.values[self.fitted]
        return power_law(self.label, steps, values, weighted=False)

    @property
    def order(self) -> Observed:
        return self.fit.slope

    @property
    def local_orders(self) -> list[Observed]:
        """Between neighbours among the fitted grids."""
        return _orders(self.values[self.fitted])

    def at_least(self, label: str, least: float) -> Comparison:
        return replace(self.fit.at_least(least, 0, "own-bound"), label=label)

    def not_asymptotic(self, best: float) -> str:
        """Why the order is not yet that of the limit, or "". No right order is above `best`."""
        first, *_, last = self.local_orders
        change = abs((last - first).value) - _CLEARLY * (last - first).error
        if self.order.value - _CLEARLY * self.order.error > best + ORDER_TOLERANCE:
            why = f"no scheme's order is above {best:g} in the limit"
        elif change > STEADY * max(1, last.value):
            why = f"the order moves from {first.value:.2f} to {last.value:.2f} between them"
        else:
            return ""
        return f"The grids are not yet asymptotic: {why}."

    def series(self) -> list[Series]:
        """Every grid's point against 1 / step, and the line over the fitted grids."""
        ends = [self.fit.scales[0], self.fit.scales[-1]]
        line = [math.exp(self.fit.intercept) * end**self.order.value for end in ends]
        return [
            points(self.label, [1 / step for step in self.steps], self.values),
            Series(f"order {self.order.value:.3f}", [1 / end for end in ends], line, "line"),
        ]

    def tracked(self, judged: Sequence[Comparison]) -> list[Tracked]:
        """The error on the finest grid; and the order, unless a comparison already holds it."""

        def of(label: str, x: Observed) -> Tracked:
            return Tracked(f"{label}, {self.label}", x.value, x.error, x.replicates)

        error = of("error on the finest grid", self.values[-1])
        found = [replace(error, kind="error", rounding=self.rounding)]
        # A weak error may have an order on one seed and none on the next, so only its size counts.
        if (
            self.has_order
            and self.quantity != "weak"
            and not any(each.fit is self.fit.fit for each in judged)
        ):
            is_rounded = self.rounding > error.estimate / 10
            found.insert(0, replace(of("order", self.order), rounding=3 * STEADY * is_rounded))
        return found * self.is_tracked

    def tables(self) -> list[Table]:
        """Each order is that between its own row and the one above."""
        if not self.title:
            return []
        rows = []
        for grid, error, order in zip(
            self.grids, self.values, [None, *_orders(self.values)], strict=True
        ):
            cells = [f"{error.value:#.4g}", f"{error.error:#.2g}", "", ""]
            if order is not None and (self.has_order or not error.replicates):
                cells[2:] = f"{order.value:.3f}", f"{order.error:.3f}"
            if not error.replicates:
                cells[1::2] = "", ""
            rows.append([step_in_words(grid.dx), step_in_words(grid.dt), *cells])
        fitted = (self.order.value, self.order.error) if self.has_order else None
        absolute = tuple((x.value, x.error) for x in (value * self.unit for value in self.values))
        return [Table(self.title, list(ERRORS_HEADER), rows, self.quantity, absolute, fitted)]


def _orders(values: Sequence[Observed]) -> list[Observed]:
    return [(coarse / fine).log() / math.log(2) for coarse, fine in pairwise(values)]


def step_in_words(step: float) -> str:
    simple = Fraction(step).limit_denominator(1 << 20)
    return str(simple) if simple.numerator < 100 and math.isclose(simple, step) else f"{step:.6g}"


def with_interval(order: Observed) -> str:
    return f"{order.value:.3f} ± {2 * order.error:.3f}"
