"""summary.md: the verdict on one screen, for a CI job's page or a pull request."""

import re

from roughwave.checks.engine.suites import SUITES
from roughwave.reports.digits import stated
from roughwave.reports.headlines import Headline, headlines
from roughwave.reports.outline import (
    WORDS,
    CheckGroup,
    comparison_tally,
    grade,
    groups_of,
    needing_attention,
    printable,
    profile_and_seed,
    speed_lines,
    tally,
)
from roughwave.reports.stored.record import Record

_MARKUP = re.compile(r"[\\`*_\[\]<>|&~#$@]|^[-+]")
_LONGEST_TEXT = 600  # GitHub drops a summary of more than 1 MiB; the page has the whole text


def summary_markdown(record: Record) -> str:
    groups = groups_of(record)
    subject = SUITES[record.suite].noun.capitalize()
    lines = [
        f"# roughwave: {WORDS[record.verdict]}",
        "",
        tally(record),
        "",
        _text(f"{subject} {record.solver}, {grade(record)}{profile_and_seed(record)}; ")
        + f" {record.seconds:.0f} s.",
    ]
    if record.problem:
        lines += ["", _text(f"The problem: {record.problem}.")]
    if leading := headlines(record):
        lines += [
            "",
            f"| Result | Verdict | At {record.index} | Measured | Compared with |",
            "|---" * 5 + "|",
        ]
        lines += map(_headline_row, leading)
    answers = [
        f"{record.index} = {check.hurst:g}: {check.answer}"
        for check in record.checks
        if check.answer
    ]
    if notes := [*record.notes, *answers]:
        lines += ["", *(f"- {_text(note)}" for note in notes)]
    if record.changes:
        against = _text(f"Against {record.baseline or 'the baseline'}:")
        lines += ["", "## Baseline", "", f"{against} {comparison_tally(record.changes)}"]
        lines += map(_text, speed_lines(record))
    if changes := needing_attention(record.changes):
        lines.append("")
        lines += [f"- **{each.status}**: {_text(each.message)}" for each in changes]
        if record.remedy:
            lines += ["", _text(record.remedy)]
    if troubled := [group for group in groups if group.troubled]:
        lines += ["", "## What was seen", ""]
        lines += [
            f"- **{WORDS[each.verdict]}**: {_text(each.id)} at {record.index} = {each.hurst:g}: "
            + _text(each.message)
            for group in troubled
            for each in group.results
            if each.verdict in ("fail", "inconclusive")
        ]
    lines += [
        "",
        "## Checks",
        "",
        f"| Check | Source | Verdict | At {record.index} | Measured | 95% interval | "
        "Compared with |",
        "|---" * 7 + "|",
        *map(_row, groups),
    ]
    return "\n".join(lines) + "\n"


def _headline_row(each: Headline) -> str:
    measured = _text(f"{each.label}: {each.shown.estimate}") if each.label else "–"
    cells = (each.title, each.tally, each.at, measured, each.shown.against)
    return f"| {' | '.join(cells)} |"


def _row(group: CheckGroup) -> str:
    lead, shown = group.lead, stated(group.lead, brief=True)
    hursts: dict[str, list[str]] = {}
    for result in group.results:
        hursts.setdefault(WORDS[result.verdict], []).append(f"{result.hurst:g}")
    verdict = "; ".join(f"{word} ({', '.join(at)})" for word, at in hursts.items())
    if len(hursts) == 1:
        verdict = WORDS[group.verdict]
    cells = (
        _text(group.id),
        _text(lead.source) + ("" if lead.in_paper else " (not a theorem of the paper)"),
        f"**{verdict}**" if group.troubled else verdict,
        f"{lead.hurst:g}",
        shown.estimate,
        shown.interval or "–",
        shown.against,
    )
    return f"| {' | '.join(cells)} |"


def _text(text: str) -> str:
    line = printable(" ".join(text.split()))
    if len(line) > _LONGEST_TEXT:
        line = line[:_LONGEST_TEXT] + "…"
    return _MARKUP.sub(r"\\\g<0>", line)
