"""`roughwave converge`: a convergence study of a grid solver."""

from typing import Any

from roughwave.commands.running import EXIT_STATUS, add_flags


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "converge",
        help="is my solver right? measure how a grid solver converges, in any language",
        description="Run a solver with smooth forcing and with rough noise on ever finer grids, "
        "and measure whether it converges to the solution, and at what order. The report is "
        "index.html, with results.json, junit.xml, summary.md, errors.csv, errors.tex and "
        "errors.pdf beside it.",
        epilog=EXIT_STATUS,
    )
    add_flags(parser, "converge")
