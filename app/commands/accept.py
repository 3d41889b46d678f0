"""`roughwave accept`: pin a run as the baseline."""

import argparse
from collections import Counter
from pathlib import Path
from typing import Any


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "accept",
        help="pin the slopes of a run as the baseline",
        description="Write a run's checks and slopes to a baseline file. Of a baseline already "
        "there, the thresholds are kept, and so are the checks that the run left out. "
        "A run with failed checks is refused.",
    )
    parser.add_argument("results", metavar="RESULTS.json", type=Path, help="the run to accept")
    parser.add_argument("baseline", metavar="BASELINE.json", type=Path, help="the file to write")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from roughwave.reports.baselines.baseline import compare, other_solvers
    from roughwave.reports.baselines.baseline_file import accept, read_replaceable
    from roughwave.reports.outline import counted, printable
    from roughwave.reports.stored.results_file import read_record

    record = read_record(options.results)
    previous = read_replaceable(options.baseline)
    lines = []
    if previous is not None:
        lines += [f"note: {note}" for note in other_solvers(previous, record.suite, record.solver)]
        lines += [f"accepted: {each.message}" for each in compare(previous, record) if each.alert]
    # This replaces the file, so it follows the comparison, which may fail.
    baseline = accept(record, options.baseline, previous)
    if previous is not None:
        lines += [
            f"dropped: the threshold of {name}, which no longer has a slope."
            for name in previous.thresholds
            if name not in baseline.thresholds
        ]
    if kept := len(baseline.checks) - len(record.checks):
        lines.append(f"kept: {counted(kept, 'check')} that this run left out.")
    if undecided := sum(check.verdict == "inconclusive" for check in record.checks):
        lines.append(f"note: the run has {counted(undecided, 'inconclusive check')}.")
    kinds = Counter(each.kind for check in baseline.checks for each in check.slopes)
    pinned = f"{counted(len(baseline.checks), 'check')} and {counted(kinds['slope'], 'slope')}"
    if kinds["error"]:
        pinned += f", with {counted(kinds['error'], 'error')}"
    lines.append(f"{options.baseline} now pins {pinned}.")
    print(printable("\n".join(lines)))
    return 0
