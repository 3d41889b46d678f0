"""A judged check, as plain data. The reports draw it and `results.json` stores it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, get_args

Verdict = Literal["pass", "fail", "inconclusive", "not-applicable"]
Bounds = tuple[float | None, float | None]  # None: no bound on that side
SuiteName = Literal["paper", "convergence", "noise", "audit"]  # see suites.py
Quantity = Literal["u", "velocity", "velocity-l2", "weak"]
# What a measurement is compared with. Empty in results that do not say.
Basis = Literal[
    "",
    "exact",  # a value that the theory gives exactly
    "derived",  # one from a scaling argument or a formal derivation, and not proved
    "published",  # a figure that the paper prints
    "proved-bound",  # the edge of `allowed` is the theory's
    "proved-rate",  # the paper proves a slope of at least `expected`
    "attained-rate",  # the same, but the test is on both sides
    "own-bound",  # roughwave chose the edges of `allowed`
    "requested",  # the user asked for at least `expected`
    "reported",  # `expected` is the theory's value, but any other is allowed
]

WORST_FIRST: tuple[Verdict, ...] = ("fail", "inconclusive", "pass", "not-applicable")


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """Where nothing applied, nothing has passed."""
    return min(verdicts, key=WORST_FIRST.index, default="not-applicable")


def suite_of(name: str) -> SuiteName:
    """The one kind of run that holds this check or family."""
    family = name.partition(".")[0]
    suites: dict[str, SuiteName] = {name: name for name in get_args(SuiteName)}
    return suites.get(family, "paper")


@dataclass(frozen=True)
class SlopeFit:
    """What a log-log slope rests on."""

    levels: int
    lack_of_fit: float  # χ² of the residuals, on levels − 2 degrees of freedom
    lack_of_fit_p: float


@dataclass(frozen=True)
class Measurement:
    """One number, set against what the theory allows."""

    label: str
    verdict: Verdict
    estimate: float
    expected: float  # the theory's value, or its bound where the claim is one-sided
    allowed: Bounds
    standard_error: float  # 0 where nothing is random
    interval: tuple[float, float]  # 95%
    decision_interval: tuple[float, float]  # the one that decided: wider for a fail than a pass
    detectable: float  # the least deviation from `expected` that would fail 19 times in 20
    replicates: int = 0
    p_value: float | None = None  # only where `expected` is exact for an exact solver
    fit: SlopeFit | None = None  # only on slopes, which baselines and the history follow
    basis: Basis = ""


@dataclass(frozen=True)
class Tracked:
    """A number that baselines and the history follow: a slope, or the size of an error."""

    label: str
    estimate: float
    standard_error: float  # 0 where nothing is random
    replicates: int = 0  # 0: unknown, or nothing is random
    headline: bool = False  # the one whose figures stand at the top level of its check
    kind: Literal["slope", "error"] = "slope"
    rounding: float = 0.0  # the most by which the solver's rounding may have moved it

    @property
    def measured(self) -> bool:
        is_in_range = self.kind == "slope" or self.estimate >= 0
        return math.isfinite(self.estimate) and is_in_range and 0 <= self.standard_error < math.inf


@dataclass(frozen=True)
class Series:
    """`points` have error bars of ± `error`; `box` draws `y` as one distribution at x[0]."""

    label: str
    x: list[float]
    y: list[float]
    style: Literal["points", "line", "dashed", "box"] = "points"
    error: list[float] | None = None


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = False
    x_ticks: list[str] | None = None  # names for the positions 0, 1, 2, …
    of_a_path: bool = False  # it shows one solution, and not a statistic


@dataclass(frozen=True)
class Map:
    """values[i][j] is drawn at (x[i][j], y[i][j]); `signed` centres the colours on zero.

    On a rectangular grid, `x` may have one row and `y` one column.
    """

    title: str
    x_label: str
    y_label: str
    x: list[list[float]]
    y: list[list[float]]
    values: list[list[float | None]]
    signed: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    # The rest is for a table of errors. Results of earlier releases lack it.
    quantity: Quantity | Literal["", "finest"] = ""  # the last is u against its own finest run
    absolute: tuple[tuple[float, float], ...] = ()  # each error and its standard error
    order: tuple[float, float] | None = None  # the fitted one, and its standard error


SEEN_TERMS = "How well each term was seen"  # the title of tables that a run's summary joins
ERRORS_HEADER = ("dx", "dt", "error", "s.e.", "order", "s.e.")  # of the tables that a study exports


@dataclass(frozen=True)
class CheckResult:
    """One claim at one H. The headline figures are those of the measurement `label`.

    They are None where nothing was measured: the check does not apply, or it crashed.
    """

    id: str
    hurst: float
    verdict: Verdict
    estimate: float | None
    interval: tuple[float, float] | None
    expected: float | None
    allowed: Bounds = (None, None)
    standard_error: float | None = None
    detectable: float | None = None
    label: str = ""
    message: str = ""  # what was seen, in plain words
    answer: str = ""  # what was found out besides the verdict; `message` includes it
    remarks: str = ""  # the part of `answer` that needs the user's attention
    title: str = ""  # the claim in one sentence
    formula: str = ""  # the claim in LaTeX
    source: str = ""  # such as "Proposition 3.2"
    in_paper: bool = True  # False: not a theorem of the paper, at least at this H
    experiment: str = ""  # a fingerprint of the design; not of the solver, seed or sample size
    as_drawn: str = ""  # the same, but with the lattices as they were refined for this solver
    rerun: str = ""  # the command that repeats just this check
    traceback: str = ""  # where the check itself crashed
    looks: int = 0  # rounds of sampling; each after the first doubled the sample
    seconds: float = 0.0
    measurements: tuple[Measurement, ...] = field(default=(), repr=False)
    plots: tuple[Plot, ...] = field(default=(), repr=False)
    maps: tuple[Map, ...] = field(default=(), repr=False)
    tables: tuple[Table, ...] = field(default=(), repr=False)
    tracked: tuple[Tracked, ...] = field(default=(), repr=False)  # besides the measurements' slopes
    basis: Basis = ""
    repeatable: bool = True  # False: the solver draws noise that the seed does not decide
