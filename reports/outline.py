"""What every form of the report says first: the verdict, the counts, and the checks by claim."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from roughwave.checks.engine.results import WORST_FIRST, CheckResult, Verdict
from roughwave.checks.engine.suites import SUITES
from roughwave.reports.digits import number
from roughwave.reports.stored.fields import Change, RecordFields

WORDS = {
    "fail": "failed",
    "inconclusive": "inconclusive",
    "pass": "passed",
    "not-applicable": "not applicable",
}
_PAPERS_HURST = 0.35  # that of its numerical section
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class CheckGroup:
    """One check at all its H."""

    id: str
    results: tuple[CheckResult, ...]

    @property
    def lead(self) -> CheckResult:
        """The result that speaks for the rest: the worst, and then the nearest to the paper's H."""
        return min(
            self.results,
            key=lambda each: (WORST_FIRST.index(each.verdict), abs(each.hurst - _PAPERS_HURST)),
        )

    @property
    def verdict(self) -> Verdict:
        return self.lead.verdict

    @property
    def troubled(self) -> bool:
        return self.verdict in ("fail", "inconclusive")

    @property
    def in_paper(self) -> bool:
        """Whether the paper proves the claim at any of these H."""
        return any(result.in_paper for result in self.results)


def groups_of(record: RecordFields) -> list[CheckGroup]:
    """Failures on top; otherwise in the order of the run."""
    results: dict[str, list[CheckResult]] = {}
    for check in record.checks:
        results.setdefault(check.id, []).append(check)
    groups = [
        CheckGroup(name, tuple(sorted(group, key=lambda check: check.hurst)))
        for name, group in results.items()
    ]
    return sorted(groups, key=lambda group: WORST_FIRST.index(group.verdict))


def was_not_run(check: CheckResult) -> bool:
    """Because a check on which it rests had failed."""
    return check.verdict == "inconclusive" and check.estimate is None and not check.seconds


def troubles(record: RecordFields) -> list[CheckResult]:
    """The failures, or else the inconclusive checks, in the order of the run. Each cause is given
    once. A crash of roughwave's own is always among them."""
    failed = [check for check in record.checks if check.verdict == "fail"]
    unsettled = [
        c for c in record.checks if c.verdict == "inconclusive" and (c.traceback or not failed)
    ]
    found: dict[str, CheckResult] = {}
    for check in failed + unsettled:
        found.setdefault(check.message, check)
    return list(found.values())


def checks_not_made(record: RecordFields) -> list[str]:
    """Name the checks that did not apply, those that a failure stopped, and those left out."""

    def line(said: str, ids: Iterable[str]) -> list[str]:
        names = dict.fromkeys(id.partition(".")[2] for id in ids)
        return [f"{said}: {', '.join(names)}."] if names else []

    idle = [group.id for group in groups_of(record) if group.verdict == "not-applicable"]
    stopped = [check.id for check in record.checks if was_not_run(check)]
    why_left_out = "by --only" if record.only else "of this kind of study"
    return [
        *line("Did not apply, for reasons that the report gives", idle),
        *line("Not run after that failure", stopped),
        *line(f"Left out {why_left_out}", (id for id, _ in record.left_out)),
    ]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def tally(record: RecordFields) -> str:
    """Such as "55 checks: 1 failed, 52 passed, 2 not applicable. 1 alert."."""
    counts = Counter(check.verdict for check in record.checks)
    parts = [f"{counts[verdict]} {WORDS[verdict]}" for verdict in WORST_FIRST if counts[verdict]]
    text = f"{counted(len(record.checks), 'check')}: {', '.join(parts) or 'none was run'}."
    if record.changes:
        text += f" {counted(len(record.alerts), 'alert')} against the baseline."
    return text


def grade(record: RecordFields) -> str:
    """How the solver was judged, to follow its name."""
    if record.suite == "paper":
        return f"judged as {'exact' if record.exact else 'convergent'}"
    if record.suite == "audit":
        return "on one grid"
    if record.courant is None:
        return "a generator of noise"
    return f"at Courant number {record.courant:.4g}"


def profile_and_seed(record: RecordFields) -> str:
    """The words that follow `grade`. A run that draws no paths has none."""
    if not SUITES[record.suite].draws_paths:
        return ""
    return f"; {record.profile} profile, seed {record.seed}"


def needing_attention(changes: Iterable[Change]) -> list[Change]:
    return [change for change in changes if change.verdict != "not-applicable"]


def comparison_tally(changes: Iterable[Change]) -> str:
    changes = [change for change in changes if change.id and change.kind != "speed"]
    counts = Counter(change.status for change in changes)
    kinds = Counter(change.kind for change in changes if change.status in ("moved", "unchanged"))
    compared = counted(kinds["slope"], "slope")
    if kinds["error"]:
        compared += f" and {counted(kinds['error'], 'error')}"
    others = {
        "vanished": "vanished",
        "not-comparable": "not comparable",
        "new": "not in the baseline",
        "left-out": "left out of this run",
    }
    parts = [f"{count} {others[status]}" for status, count in counts.items() if status in others]
    return "; ".join([f"{compared} compared, {counts['moved']} moved", *parts]) + "."


def speed_in_words(record: RecordFields) -> str:
    if not record.speed:
        return ""
    milliseconds, ratio = number(1000 * record.speed.seconds, 3), number(record.speed.ratio, 3)
    return f"One path takes {milliseconds} ms, which is {ratio} times a fixed piece of work."


def speed_lines(record: RecordFields) -> list[str]:
    """The change of the speed, unless it already stands among the alerts."""
    return [c.message for c in record.changes if c.kind == "speed" and c.status == "unchanged"]


def printable(text: str) -> str:
    """`text` with control characters spelt out: XML forbids them and a terminal obeys them."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)
