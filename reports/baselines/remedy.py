"""What a maintainer can do about the alerts of a run."""

import shlex
from pathlib import Path

from roughwave.reports.baselines.baseline_file import Baseline
from roughwave.reports.stored.fields import RecordFields


def remedy(record: RecordFields, baseline: Baseline, results: Path | None) -> str:
    """`results` is the file that holds the record, if it is written at all."""
    if not record.alerts:
        return ""
    first = ""
    if any(check.verdict == "fail" for check in record.checks):
        first = "mend the failed checks, run again, and "
    elif results is None:
        first = 'run again with out="roughwave-report", and '
    is_accepted = baseline.kind == "baseline"  # `accept` never overwrites the results of a run
    target = record.baseline if is_accepted else "baseline.json"
    words = ["roughwave", "accept", str(results or "roughwave-report/results.json"), target]
    use = "" if is_accepted else " as a new baseline"
    return f"If the change is intended, {first}accept it{use}: {shlex.join(words)}"
