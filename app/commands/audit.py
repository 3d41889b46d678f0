"""`roughwave audit`: whether the rows that a solver has saved obey the declared equation."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from roughwave.commands import file_flags
from roughwave.commands.running import EXIT_STATUS, add_flags, options_of, run_on_terminal
from roughwave.solver.errors import InputError, positive
from roughwave.solver.magnitudes import require_moderate


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "audit",
        help="is this saved run right? test the rows of u that any script has stored",
        description="Test whether saved rows of u obey the declared equation: its linear part, "
        "its ends, F and the noise. The file may hold several paths, or only every m-th step. One "
        "from 'roughwave simulate' needs no flags. The report is index.html, with results.json, "
        "junit.xml and summary.md beside it.",
        epilog=EXIT_STATUS,
    )
    file_flags.add_file(parser)
    steps = parser.add_argument_group("the steps between the saved values, if the file lacks them")
    file_flags.add_steps(steps.add_argument)
    add_flags(parser, "audit")
    file_flags.add_choices(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from roughwave.data.matrix import escaped
    from roughwave.data.observation import Geometry
    from roughwave.data.saved_runs import Declared, read_run, stored_flags, stored_grid_parameters

    path: Path = arguments.file
    of_the_file = {name: getattr(arguments, name) for name in file_flags.FILE_FLAGS}
    others = ("run", "file", *of_the_file)
    given = {name: value for name, value in vars(arguments).items() if name not in others}
    for step in ("dt", "dx"):
        if of_the_file[step] is not None:
            require_moderate(f"--{step}", positive(step, of_the_file[step]))
    if len(given.get("hurst", ())) > 1:
        raise InputError("A saved run has one noise, so --hurst takes one value.")

    stored = stored_grid_parameters(path)
    if stored:
        given |= stored_flags(escaped(path), stored, given)
    if "equation" not in given:
        raise InputError("Say which equation the rows obey: --equation heat, or --equation wave.")
    options = options_of(given)  # a wrong formula is refused before a long read

    choices = file_flags.choices_of(arguments)
    choices = replace(choices, replicate=choices.replicate or 0)  # all paths, unless one is named
    steps = Geometry(dt=arguments.dt, dx=arguments.dx, time_axis=file_flags.time_axis_of(arguments))
    declared = Declared(options.boundary, options.points, options.domain, options.time)
    saved = read_run(path, choices, steps, declared, stored)
    return run_on_terminal(replace(options, saved=replace(saved, words=_words(path, of_the_file))))


def _words(path: Path, of_the_file: dict[str, Any]) -> tuple[str, ...]:
    """Give the words of a command line that read the file in the same way again."""
    if of_the_file["replicate"] == 0:
        of_the_file = of_the_file | {"replicate": None}
    flags = (f"--{name.replace('_', '-')}={x}" for name, x in of_the_file.items() if x is not None)
    return str(path), *flags
