"""`roughwave converge`: a convergence study of a grid solver."""

import argparse
from typing import Any

from roughwave.commands.arguments import real
from roughwave.commands.running import EXIT_STATUS, add_flags, run_request


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "converge",
        help="is my solver right? measure how a grid solver converges, in any language",
        description="Hand a solver smooth forcing and rough noise on ever finer grids, and measure "
        "whether it converges to the solution and at what order. Writes the files of `verify`, "
        "and the table of errors as errors.csv and errors.tex.",
        epilog=EXIT_STATUS,
    )
    one = parser.add_mutually_exclusive_group(required=True).add_argument
    one("--solver", metavar="FILE.py:NAME", help="your function (model, grid, dW) -> u")
    one(
        "--command",
        dest="program",
        metavar='"PROGRAM ARGS"',
        help="your program; it gets the folder of a case as its last argument",
    )
    one("--noise", metavar="FILE.py:NAME", help="check your generator (hurst, grid, rng) -> dW")
    add = parser.add_argument
    add("--courant", metavar="C", type=real, default=0.5, help="dt/dx (default 0.5)")
    add("--order", metavar="P", type=real, help="the strong order that it must reach")
    add_flags(
        parser,
        profiles="quick: down to dx = 1/512. standard (default): 1/1024, and more paths. "
        "deep: four times its paths",
        hursts="in (0.25, 1) (default 0.35)",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from roughwave.run.convergence import StudyRequest

    return run_request(StudyRequest, options)
