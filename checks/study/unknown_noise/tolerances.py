"""What a pass needs, and the table of how well each term was seen.

Every number has two ranges. A right scheme's number lies in the *faultless* one, which allows for
the scheme's own error. The number fails if it is clearly outside that. Otherwise it passes if it
is clearly inside its *tolerance*, which is fixed. If neither is clear, more rows are needed.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import Comparison, between, reach_of_a_pass
from roughwave.checks.engine.results import SEEN_TERMS, Measurement, Table
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.results.wording import percent

_LARGEST_PERCENTAGE = 2  # a wider bound is shown as a multiple
_ROOM_FOR_SAMPLING = 0.5  # of a tolerance, if a right solver is to pass reliably


@dataclass(frozen=True)
class Tolerances:
    """The changes that a pass rules out. None means that a pass needs no evidence of that term."""

    diffusivity: float | None
    squared_speed: float | None
    share_of_a_kick: float | None  # that F has seen. Stratonovich's integral has ½
    amplitude: float | None
    spectrum: float | None  # of the amplitude in a band of shorter waves
    weight: float  # of the noise's strength, between two groups of the values of u
    place: float | None  # the same between two places
    # Gives the way out, from the factor by which there should be more rows.
    more_rows: Callable[[int], str]


@dataclass(frozen=True)
class Judged:
    """A number that is 0 for a right solver, with its two ranges."""

    term: str  # for a table
    value: Observed
    faultless: float
    tolerance: float | None
    among: int = 1  # it was picked as the worst of so many
    unit: str = ""  # of which it is a share, if that is not the term itself

    @property
    def bound(self) -> float:
        """The most that its size may be, by the interval on which a pass rests."""
        return abs(self.value.value) + reach_of_a_pass(self.value)

    @property
    def excess(self) -> float:
        """By how many standard errors it is outside the faultless range."""
        return (abs(self.value.value) - self.faultless) / (self.value.error or math.ulp(1))

    def comparison(self, tolerances: Tolerances) -> Comparison:
        label = f"change of {self.term}"
        faultless = (-self.faultless, self.faultless)
        if self.tolerance is None:
            found = between(label, self.value, expected=0)
            return replace(found, faultless=faultless, among=self.among)
        found = between(label, self.value, -self.tolerance, self.tolerance, expected=0)
        wanted = (reach_of_a_pass(self.value) / (_ROOM_FOR_SAMPLING * self.tolerance)) ** 2
        remedy = tolerances.more_rows(_rounded_up(wanted))
        if self.tolerance < abs(self.value.value) < self.faultless:
            remedy = "A right scheme may be that far off with these steps. Use shorter ones."
        way_out = (
            f"The rows show {self.term} only to within {percent(self.bound)}, and a pass needs "
            f"{percent(self.tolerance)}. {remedy}"
        )
        return replace(found, faultless=faultless, among=self.among, way_out=way_out)


def _rounded_up(factor: float) -> int:
    """Round a factor up to one digit. It is at least 2."""
    factor = max(2.0, factor) if math.isfinite(factor) else 2.0
    digit = 10 ** math.floor(math.log10(factor))
    return int(digit * math.ceil(factor / digit))


def seen_table(rows: Sequence[tuple[str, str]]) -> Table:
    return Table(SEEN_TERMS, ["Term", "Seen to within"], [list(row) for row in rows])


def seen_row(judged: Judged) -> tuple[str, str]:
    if judged.bound > _LARGEST_PERCENTAGE:
        return judged.term, f"{judged.bound:,.0f} times its size, so it was hardly seen"
    return judged.term, f"{percent(judged.bound)} {judged.unit}".rstrip()


def finding_of(
    numbers: Sequence[Judged],
    tolerances: Tolerances,
    shown: Sequence[tuple[str, str]],
    cause: Callable[[list[Judged]], str],
) -> Finding:
    """Judge those numbers. `shown` are the rows of the table, and `cause` gets those that fail."""

    def explain(measured: Sequence[Measurement]) -> str:
        pairs = zip(numbers, measured, strict=True)
        return cause([number for number, each in pairs if each.verdict == "fail"])

    comparisons = [each.comparison(tolerances) for each in numbers]
    return Finding(comparisons, [seen_table(shown)] if shown else [], explain)
