"""`roughwave verify`: run the paper's checks and write the report."""

import argparse
from typing import Any

from roughwave.commands.running import EXIT_STATUS, add_flags, run_request


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "verify",
        help="test the paper's theorems, on our solver or on one along the characteristics",
        description="Put a solver through the paper's checks, and write index.html, results.json, "
        "junit.xml and summary.md. An interrupted run resumes when its command is repeated.",
        epilog=EXIT_STATUS,
    )
    parser.add_argument(
        "--solver",
        metavar="FILE.py:NAME",
        help="your function (model, mesh, rng) -> v; or module:name, corrected (default), "
        "triangle, paper. A baseline of a built-in scheme makes that the default",
    )
    parser.add_argument(
        "--exact", action="store_true", help="demand the exact law on every mesh, not convergence"
    )
    add_flags(
        parser,
        profiles="quick: H = 0.35. standard (default): 0.30, 0.35, 0.45. deep: also 0.26, 0.49",
        hursts="in (0.25, 1), for the profile's own",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from roughwave.run.request import Request

    return run_request(Request, options)
