"""The data of one run."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from roughwave.checks.engine.results import CheckResult, SuiteName, Verdict, suite_of, worst

FORMAT = 1
Status = Literal["unchanged", "moved", "vanished", "not-comparable", "new", "left-out"]


@dataclass(frozen=True)
class Change:
    """How one slope or error, a whole check, or the speed stands against a baseline."""

    id: str  # empty, with `hurst` 0, where the comparison as a whole is meant
    hurst: float
    label: str  # the slope's measurement; empty where the whole check is meant
    status: Status
    alert: bool
    message: str
    old: float | None = None
    new: float | None = None
    threshold: float | None = None  # a difference of slopes, or a factor of errors or of times
    kind: Literal["slope", "error", "speed"] = "slope"

    @property
    def verdict(self) -> Verdict:
        if self.alert:
            return "fail"
        return "inconclusive" if self.status == "not-comparable" else "not-applicable"


@dataclass(frozen=True)
class Setting:
    """An option that decides the experiments."""

    text: str
    digest: str = ""  # of a function's values


@dataclass(frozen=True)
class Speed:
    """The time of one path of the user's solver."""

    seconds: float
    ratio: float  # to the time of a fixed piece of work in the same run

    def __post_init__(self) -> None:
        if not (0 < self.seconds < math.inf and 0 < self.ratio < math.inf):
            raise ValueError("a time is not a positive number")


def run_verdict(
    checks: Iterable[CheckResult], changes: Iterable[Change] = ()
) -> Literal["pass", "fail", "inconclusive"]:
    """A run passes only if something passed, and a baseline only if something was compared."""
    verdict = worst([*(check.verdict for check in checks), *(each.verdict for each in changes)])
    return "inconclusive" if verdict == "not-applicable" else verdict


@dataclass(frozen=True, kw_only=True, repr=False)
class RecordFields:
    """All that `results.json` stores. `Record` adds the ways to show it."""

    format: int = FORMAT
    verdict: Literal["pass", "fail", "inconclusive"]
    checks: tuple[CheckResult, ...]
    profile: str = ""
    seed: int = 0
    solver: str = ""
    exact: bool = False  # the grade: exact on every mesh, or only convergent
    hursts: tuple[float, ...] = ()  # every H that was asked for
    only: tuple[str, ...] = ()  # the families and ids that were asked for; empty for all
    left_out: tuple[tuple[str, float], ...] = ()  # (id, H) that exist but were not to be run
    courant: float | None = None  # c·dt/dx, or ν·dt/dx², of a study's grids
    problem: str = ""  # the user's own problem, in words; empty for the default problems
    equation: str = "wave"  # or "heat"
    index: str = "H"  # what `hurst` is called: "β" for a noise that is not fractional
    settings: dict[str, Setting] = field(default_factory=dict)  # by the names of their flags
    named_solver: bool = False  # False: a built-in scheme was taken because none was named
    speed: Speed | None = None
    repeatable: bool = True  # False: the solver draws noise that the seed does not decide
    error_budget: float = 0.0  # the chance, at most, that a right solver does not pass
    notes: tuple[str, ...] = ()  # what the user should know of the run as a whole
    command: str = ""
    created: str = ""  # ISO 8601, UTC
    seconds: float = 0.0
    commit: str = ""  # of the git checkout in which the run was started, if any
    versions: dict[str, str] = field(default_factory=dict)
    machine: dict[str, str] = field(default_factory=dict)
    baseline: str = ""  # the file that `changes` refer to
    changes: tuple[Change, ...] = ()
    remedy: str = ""  # what to do about the alerts

    @property
    def suite(self) -> SuiteName:
        return suite_of(self.checks[0].id) if self.checks else "paper"

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"

    @property
    def alerts(self) -> tuple[Change, ...]:
        return tuple(change for change in self.changes if change.alert)
