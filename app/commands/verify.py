"""`roughwave verify`: run the checks and write the report."""

import argparse
from pathlib import Path
from typing import Any

from roughwave.reports.baselines import thresholds

_STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "verify",
        help="put a solver through the checks and write a report",
        description="Put a solver through the checks, and write index.html, results.json, "
        "junit.xml and summary.md. An interrupted run resumes when its command is repeated.",
        epilog="Exit status: 0 all passed, 1 a failure or an alert, 2 bad input, 3 inconclusive.",
    )
    add = parser.add_argument
    many = {"nargs": "+", "action": "extend"}
    add(
        "--profile",
        choices=("quick", "standard", "deep"),
        default="standard",
        help="quick: H = 0.35. standard (default): 0.30, 0.35, 0.45. deep: also 0.26, 0.49",
    )
    add("--hurst", metavar="H", type=float, **many, help="in (0.25, 1), for the profile's own")
    add("--seed", metavar="S", type=int, default=0, help="decides every number (default 0)")
    add("--only", metavar="ID", **many, help="checks or families; see `roughwave list`")
    add(
        "--solver",
        metavar="FILE.py:NAME",
        help="your function (model, mesh, rng) -> v; or module:name, triangle (default), paper",
    )
    add("--exact", action="store_true", help="demand the exact law on every mesh, not convergence")
    add("--effort", metavar="N", type=int, default=1, help="draw N times the paths (at most 1000)")
    add("--baseline", metavar="FILE", type=Path, help="alert on slopes that moved from this")
    add("--threshold", metavar="ID=VALUE", action="append", help=thresholds.HELP)
    add("--workers", metavar="N", type=int, help="threads (default: one a core, up to 8)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler, not on threads")
    add("--out", metavar="DIR", type=Path, default="roughwave-report", help="default %(default)s")
    add("--history", metavar="FILE", type=Path, help="append here (default DIR/history.jsonl)")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from roughwave.commands.terminal import Terminal
    from roughwave.run.request import Request
    from roughwave.run.verification import run_verification

    flags = {name: value for name, value in vars(options).items() if name != "run"}
    flags["thresholds"] = thresholds.parse_thresholds(flags.pop("threshold"))
    with Terminal() as terminal:
        record = run_verification(terminal, Request(**flags))
    terminal.summarise(record, options.out)
    return _STATUS[record.verdict]
