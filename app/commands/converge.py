"""`roughwave converge`: a convergence study of a grid solver."""

from typing import Any

from roughwave.commands.running import EXIT_STATUS, add_flags


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "converge",
        help="is my solver right? measure how a grid solver converges, in any language",
        description="Hand a solver smooth forcing and rough noise on ever finer grids, and measure "
        "whether it converges to the solution and at what order. Writes the files of `verify`, "
        "and the errors as errors.csv, errors.tex and errors.pdf.",
        epilog=EXIT_STATUS,
    )
    add_flags(parser, "converge")
