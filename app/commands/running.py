"""What `verify` and `converge` share: their flags, and a run shown on the terminal."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from roughwave.commands.arguments import real
from roughwave.reports.baselines import thresholds

if TYPE_CHECKING:
    from roughwave.run.request import Request

EXIT_STATUS = "Exit status: 0 all passed, 1 a failure or an alert, 2 bad input, 3 inconclusive."
_STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}


def add_flags(parser: argparse.ArgumentParser, profiles: str, hursts: str) -> None:
    add = parser.add_argument
    add("--profile", choices=("quick", "standard", "deep"), default="standard", help=profiles)
    add("--hurst", metavar="H", type=float, nargs="+", action="extend", help=hursts)
    add("--seed", metavar="S", type=int, default=0, help="decides every number (default 0)")
    chosen = "checks or families; see `roughwave list`"
    add("--only", metavar="ID", nargs="+", action="extend", help=chosen)
    add("--effort", metavar="N", type=int, default=1, help="draw N times the paths (at most 1000)")
    add("--baseline", metavar="FILE", type=Path, help="alert on slopes that moved from this")
    add("--threshold", metavar="ID=VALUE", action="append", help=thresholds.HELP)
    add("--workers", metavar="N", type=int, help="default: one a core, up to 8")
    limit = "for one call of your function (default 120), or one case of your program (600)"
    add("--time-limit", metavar="SECONDS", type=real, help=limit)
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add("--out", metavar="DIR", type=Path, default="roughwave-report", help="default %(default)s")
    add("--history", metavar="FILE", type=Path, help="append here (default DIR/history.jsonl)")


def run_request(kind: type["Request"], options: argparse.Namespace) -> int:
    from roughwave.commands.terminal import Terminal
    from roughwave.run.verification import run_verification

    flags = {name: value for name, value in vars(options).items() if name != "run"}
    flags["thresholds"] = thresholds.parse_thresholds(flags.pop("threshold"))
    with Terminal() as terminal:
        record = run_verification(terminal, kind(**flags))
    terminal.summarise(record, options.out)
    return _STATUS[record.verdict]
