"""The data of one run."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from roughwave.checks.engine.results import CheckResult, SuiteName, Verdict, suite_of, worst

FORMAT = 1


@dataclass(frozen=True)
class Change:
    """How one slope, or one whole check, stands against a baseline."""

    id: str  # empty, with `hurst` 0, where the comparison as a whole is meant
    hurst: float
    label: str  # the slope's measurement; empty where the whole check is meant
    status: Literal["unchanged", "moved", "vanished", "not-comparable", "new", "left-out"]
    alert: bool
    message: str
    old: float | None = None
    new: float | None = None
    threshold: float | None = None

    @property
    def verdict(self) -> Verdict:
        if self.alert:
            return "fail"
        return "inconclusive" if self.status == "not-comparable" else "not-applicable"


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
    courant: float | None = None  # c·dt/dx of a study's grids
    problem: str = ""  # the user's own problem, in words; empty for the default problems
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

    @property
    def suite(self) -> SuiteName:
        return suite_of(self.checks[0].id) if self.checks else "paper"

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"

    @property
    def alerts(self) -> tuple[Change, ...]:
        return tuple(change for change in self.changes if change.alert)
