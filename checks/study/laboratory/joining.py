"""Join what one check found on several problems, or in several ways, into one finding.

The first problem's labels and fingerprint stay as they are, since users' baselines hold them. The
labels of each later problem get that problem's name.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.results import Measurement
from roughwave.checks.study.problem.problem import Problem


def joined(by_problem: Mapping[Problem, Finding]) -> Finding:
    """Make one finding that has the comparisons, figures and errors of all, in their order."""
    (_, first), *later = by_problem.items()
    return in_turn([first, *(_labelled(finding, problem.label) for problem, finding in later)])


def in_turn(findings: Sequence[Finding]) -> Finding:
    """Make one finding of several. The first of them that fails gives the cause."""
    return replace(
        findings[0],
        comparisons=[each for finding in findings for each in finding.comparisons],
        figures=[each for finding in findings for each in finding.figures],
        errors=[each for finding in findings for each in finding.errors],
        explain=partial(_explain_first_failure, findings),
        answer=_each_once(finding.answer for finding in findings),
        remarks=_each_once(finding.remarks for finding in findings),
        imprecise=any(finding.imprecise for finding in findings),
    )


def _labelled(finding: Finding, name: str) -> Finding:
    """Add a problem's name to a finding's labels, and to the titles of its tables of errors."""
    comparisons = [replace(each, label=f"{each.label}, {name}") for each in finding.comparisons]
    errors = []
    for each in finding.errors:
        title = each.title.replace(":", f", {name} noise:")
        errors.append(replace(each, label=f"{each.label}, {name}", title=title))
    return replace(finding, comparisons=comparisons, errors=errors)


def _explain_first_failure(findings: Sequence[Finding], measurements: Sequence[Measurement]) -> str:
    """Let the first finding that has failed explain its own measurements.

    There is one measurement for each comparison, in the same order.
    """
    start = 0
    for finding in findings:
        stop = start + len(finding.comparisons)
        own = measurements[start:stop]
        if any(measurement.verdict == "fail" for measurement in own):
            return finding.explain(own) if finding.explain else ""
        start = stop
    return ""


def _each_once(texts: Iterable[str]) -> str:
    """Join the texts, and leave out any that repeats an earlier one."""
    return " ".join(dict.fromkeys(texts)).strip()


def reworded(finding: Finding, template: str) -> Finding:
    """Put the cause of a finding into a template, in the place of its {}."""
    explain = finding.explain
    assert explain
    return replace(finding, explain=lambda measured: template.format(explain(measured)))
