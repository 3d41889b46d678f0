"""`roughwave compare`: the slopes of one run against those of a baseline."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from roughwave.reports.baselines import thresholds


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "compare",
        help="compare the slopes of a run with a baseline",
        description="Compare every slope and error of a run with a baseline, and alert on those "
        "that moved by more than both runs' uncertainty explains.",
        epilog="Exit status: 0 no alert; 1 a slope moved, a check vanished or an experiment "
        "changed; 2 bad input; 3 no slope was compared.",
    )
    parser.add_argument(
        "old", metavar="OLD.json", type=Path, help="an accepted baseline, or a results.json"
    )
    parser.add_argument("new", metavar="NEW.json", type=Path, help="the new run's results.json")
    parser.add_argument("--threshold", metavar="ID=VALUE", action="append", help=thresholds.HELP)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from roughwave.reports.baselines.baseline import compare, default_scheme, other_solvers
    from roughwave.reports.baselines.baseline_file import read_baseline
    from roughwave.reports.baselines.remedy import remedy
    from roughwave.reports.outline import (
        comparison_tally,
        counted,
        needing_attention,
        printable,
        speed_lines,
    )
    from roughwave.reports.stored.results_file import read_record
    from roughwave.solver.wave.schemes import SCHEMES

    limits = thresholds.parse_thresholds(options.threshold)
    baseline, record = read_baseline(options.old), read_record(options.new)
    if record.solver in SCHEMES and not record.named_solver:
        default_scheme(baseline)  # refuses a baseline of the user's own solver
    changes = compare(baseline, record, limits)
    record = replace(record, baseline=str(options.old), changes=changes)
    for note in other_solvers(baseline, record.suite, record.solver) + speed_lines(record):
        print("note:", printable(note))
    attention = needing_attention(changes)
    for change in changes:
        if change.status == "new":
            print("new:", printable(change.message))
    for change in attention:
        print("ALERT:" if change.alert else "INCONCLUSIVE:", printable(change.message))
    if failed := sum(check.verdict == "fail" for check in record.checks):
        print(f"note: the new run has {counted(failed, 'failed check')}; see its report.")
    if alerts := len(record.alerts):
        print(printable(remedy(record, baseline, options.new)))
    print(f"{counted(alerts, 'alert') if alerts else 'No alert'}: {comparison_tally(changes)}")
    return 1 if alerts else 3 if attention else 0
