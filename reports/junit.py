"""junit.xml: one test case to each check at each H, and to each comparison with the baseline."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from roughwave.checks.engine.results import CheckResult
from roughwave.reports.digits import stated
from roughwave.reports.outline import printable, tally
from roughwave.reports.stored.fields import Change
from roughwave.reports.stored.record import Record

# JUnit has no "inconclusive". An error is red, as it must be, yet apart from the failures.
_OUTCOMES = {"fail": "failure", "inconclusive": "error", "not-applicable": "skipped"}
_COUNTED = {"failures": "failure", "errors": "error", "skipped": "skipped"}


def junit_xml(record: Record) -> str:
    root = Element("testsuites", name="roughwave")
    suite = SubElement(root, "testsuite", name="roughwave")
    if record.created:
        suite.set("timestamp", printable(record.created[:19]))
    properties = SubElement(suite, "properties")
    for name in ("solver", "profile", "seed", "exact", "commit"):
        SubElement(properties, "property", name=name, value=printable(str(getattr(record, name))))
    for check in record.checks:
        _add_check(suite, check)
    for change in record.changes:
        _add_change(suite, change, record.remedy)
    if not record.passed and not suite.findall("*/failure") + suite.findall("*/error"):
        case = _case(suite, "run", "verdict")
        _outcome(case, _OUTCOMES[record.verdict], record.verdict, tally(record), *record.notes)
    for element in (root, suite):
        element.set("tests", str(len(suite.findall("testcase"))))
        element.set("time", f"{record.seconds:.3f}")
        for name, tag in _COUNTED.items():
            element.set(name, str(len(suite.findall(f"testcase/{tag}"))))
    del root.attrib["skipped"]  # Jenkins's xunit schema allows it on a suite alone
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _case(suite: Element, group: str, name: str, seconds: float = 0.0) -> Element:
    names = {"classname": printable(f"roughwave.{group}"), "name": printable(name)}
    return SubElement(suite, "testcase", names, time=f"{seconds:.3f}")


def _outcome(case: Element, tag: str, kind: str, message: str, *details: str) -> None:
    outcome = SubElement(case, tag, type=kind, message=printable(message))
    outcome.text = printable("\n".join(filter(None, (message, *details))))


def _add_check(suite: Element, check: CheckResult) -> None:
    family = check.id.partition(".")[0]
    case = _case(suite, family, f"{check.id}[H={check.hurst!r}]", check.seconds)
    if check.verdict == "pass":
        return
    details = []
    for each in check.measurements:
        if each.verdict in ("fail", "inconclusive"):
            shown = stated(each)
            details.append(f"{each.verdict}: {each.label}: {shown.estimate} ({shown.against})")
    details += [check.traceback, check.rerun]
    _outcome(case, _OUTCOMES[check.verdict], check.verdict, check.message, *details)


def _add_change(suite: Element, change: Change, remedy: str) -> None:
    if change.status == "left-out":
        return
    name = f"{change.id}[H={change.hurst!r}] {change.label}".strip() if change.id else "comparison"
    case = _case(suite, "baseline", name)
    if change.alert:
        _outcome(case, "failure", change.status, change.message, remedy)
    elif change.status != "unchanged":
        tag = "skipped" if change.status == "new" else "error"
        _outcome(case, tag, change.status, change.message)
