"""Errors against steps, with their order. Tables, figures and baselines are all made from them.

The order p is the slope of the line

    log error = log C + p · log step,

which is fitted with equal weights to a few fine grids. The step halves from one grid to the next,
so the local order between two neighbours is log₂(coarse error / fine error).
"""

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

# The number of grids to which an order is fitted. On coarser ones a right scheme's order is up to
# 0.1 off its limit.
FITTED_GRIDS = 3
# An allowance on an order. Without sampling, right schemes lose up to 0.025 on these grids.
ORDER_TOLERANCE = 0.04
# By so much the local orders of right schemes differ, between neighbouring pairs of fitted grids.
LOCAL_ORDER_SPREAD = 0.1
# An order is called not asymptotic only if it is off by this many standard errors too. A choice.
_CLEAR_STANDARD_ERRORS = 4
# Of the finest grid's error. If the rounding may be larger than this, it may also move the order,
# and a baseline then allows the order to move by the second number. Both are choices.
_NOTICEABLE_ROUNDING = 0.1
_ORDER_MOVED_BY_ROUNDING = 3 * LOCAL_ORDER_SPREAD
# A step is written as a fraction if that is no more complicated than this.
_NUMERATOR_LIMIT = 100
_LARGEST_DENOMINATOR = 1 << 20


@dataclass(frozen=True)
class Errors:
    """Relative RMS errors on grids from coarse to fine."""

    label: str
    grids: Sequence[Grid]
    values: Sequence[Observed]
    step: str = "dx"  # the name of the step that is refined
    # The grids to which the order is fitted.
    fitted: slice = field(default_factory=lambda: slice(-FITTED_GRIDS, None))
    title: str = ""  # of the table of these errors. Without a title there is no table
    rounding: float = 0.0  # a bound on what the solver's rounding adds to the last value
    has_order: bool = True  # False where the errors are too small to show one
    quantity: Quantity | Literal["finest"] = "u"  # what these are the errors of
    unit: Observed | float = 1.0  # a relative error times this is the absolute error
    is_tracked: bool = True  # by baselines and the history

    @property
    def steps(self) -> list[float]:
        return [getattr(grid, self.step) for grid in self.grids]

    @cached_property
    def fit(self) -> PowerLaw:
        steps = self.steps[self.fitted]
        values = self.values[self.fitted]
        return power_law(self.label, steps, values, weighted=False)

    @property
    def order(self) -> Observed:
        return self.fit.slope

    @property
    def local_orders(self) -> list[Observed]:
        """The order between each two neighbours among the fitted grids."""
        return _local_orders(self.values[self.fitted])

    def at_least(self, label: str, least: float) -> Comparison:
        """Make the comparison that demands an order of `least` or more."""
        return replace(self.fit.at_least(least, 0, "own-bound"), label=label)

    def not_asymptotic(self, best: float) -> str:
        """Say why the order is not yet that of the limit, or give "" if nothing shows that.

        `best` is the highest order that a right scheme can have in the limit.
        """
        first, *_, last = self.local_orders
        change = last - first
        least_change = abs(change.value) - _CLEAR_STANDARD_ERRORS * change.error
        least_order = self.order.value - _CLEAR_STANDARD_ERRORS * self.order.error
        if least_order > best + ORDER_TOLERANCE:
            why = f"no scheme's order is above {best:g} in the limit"
        elif least_change > LOCAL_ORDER_SPREAD * max(1, last.value):
            why = f"the order moves from {first.value:.2f} to {last.value:.2f} between them"
        else:
            return ""
        return f"The grids are not yet asymptotic: {why}."

    def series(self) -> list[Series]:
        """Give a plot's series: each error against 1/step, and the line over the fitted grids."""
        ends = [self.fit.scales[0], self.fit.scales[-1]]
        line = [math.exp(self.fit.intercept) * end**self.order.value for end in ends]
        return [
            points(self.label, [1 / step for step in self.steps], self.values),
            Series(f"order {self.order.value:.3f}", [1 / end for end in ends], line, "line"),
        ]

    def tracked(self, judged: Sequence[Comparison]) -> list[Tracked]:
        """List the numbers that baselines follow: the order, and the error on the finest grid.

        The order is left out if one of the `judged` comparisons already holds it.
        """
        if not self.is_tracked:
            return []
        finest = self._as_tracked("error on the finest grid", self.values[-1])
        error = replace(finest, kind="error", rounding=self.rounding)
        # A weak error may have an order on one seed and none on the next, so only its size counts.
        if not self.has_order or self.quantity == "weak":
            return [error]
        if any(comparison.fit is self.fit.fit for comparison in judged):
            return [error]
        order = self._as_tracked("order", self.order)
        if self.rounding > _NOTICEABLE_ROUNDING * error.estimate:
            order = replace(order, rounding=_ORDER_MOVED_BY_ROUNDING)
        return [order, error]

    def _as_tracked(self, name: str, number: Observed) -> Tracked:
        return Tracked(f"{name}, {self.label}", number.value, number.error, number.replicates)

    def tables(self) -> list[Table]:
        """Give the table of the errors, if they have a title.

        The order in a row is the local one, between that row's grid and the grid above.
        """
        if not self.title:
            return []
        orders = [None, *_local_orders(self.values)]
        rows = [
            self._row(grid, error, order)
            for grid, error, order in zip(self.grids, self.values, orders, strict=True)
        ]
        fitted = (self.order.value, self.order.error) if self.has_order else None
        absolute_errors = [value * self.unit for value in self.values]
        absolute = tuple((each.value, each.error) for each in absolute_errors)
        return [Table(self.title, list(ERRORS_HEADER), rows, self.quantity, absolute, fitted)]

    def _row(self, grid: Grid, error: Observed, order: Observed | None) -> list[str]:
        """Fill one row of the table. What is not sampled has no standard error."""
        is_sampled = error.replicates > 0
        row = [step_in_words(grid.dx), step_in_words(grid.dt)]
        row.append(f"{error.value:#.4g}")
        row.append(f"{error.error:#.2g}" if is_sampled else "")
        if order is None or (is_sampled and not self.has_order):
            return [*row, "", ""]
        row.append(f"{order.value:.3f}")
        row.append(f"{order.error:.3f}" if is_sampled else "")
        return row


def _local_orders(values: Sequence[Observed]) -> list[Observed]:
    """Give log₂(coarse / fine) for each two neighbours."""
    return [(coarse / fine).log() / math.log(2) for coarse, fine in pairwise(values)]


def step_in_words(step: float) -> str:
    """Write a step as a fraction such as 3/128 if it is a simple one, and else as a decimal."""
    simple = Fraction(step).limit_denominator(_LARGEST_DENOMINATOR)
    if simple.numerator < _NUMERATOR_LIMIT and math.isclose(simple, step):
        return str(simple)
    return f"{step:.6g}"


def with_interval(order: Observed) -> str:
    """Write an order with two standard errors, which is about its 95% interval."""
    return f"{order.value:.3f} ± {2 * order.error:.3f}"
