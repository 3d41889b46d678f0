"""`roughwave estimate`: θ and H, with intervals, from a file of observed values."""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

from roughwave.commands import file_flags
from roughwave.commands.arguments import real
from roughwave.solver.errors import InputError

_NOT_TO_BE_TRUSTED = 3
_LENGTHS = ("l1", "l2", "dt", "dx")


def add_parser(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = commands.add_parser(
        "estimate",
        help="estimate theta and H from a file of observed values",
        description="Estimate theta and H, with 95% intervals, from one observed field. "
        "An NPZ file from 'roughwave simulate' needs no flags, and one with t and x only --F.",
        epilog="Exit status: 0 no warnings, 2 bad input, 3 the numbers come with warnings and "
        "are not to be trusted.",
    )
    file_flags.add_file(parser)

    add = parser.add_argument_group(
        "mesh: --l1 and --l2, or --dt and --dx; neither if the file has t and x"
    ).add_argument
    add("--l1", type=real, metavar="L", help="null mesh: length from the first row to the last")
    add("--l2", type=real, metavar="L", help="null mesh: length from the first column to the last")
    file_flags.add_steps(add)

    add = parser.add_argument_group("model").add_argument
    add("--F", metavar="FUNCTION", help='a formula in u such as "tanh(u)", or FILE.py:NAME')
    add("--speed", type=real, metavar="C", help="of the waves (default: the file's, or else 1)")
    add(
        "--hurst",
        type=_hurst,
        metavar="H",
        help="H if it is known, or 'estimate' (default: the file's H if it has one, else estimate)",
    )

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--html", type=Path, metavar="FILE", help="also write a page with plots")

    file_flags.add_choices(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from roughwave.checks.estimator.pipeline import estimate
    from roughwave.data.matrix import escaped
    from roughwave.data.observation import Geometry, observe
    from roughwave.reports.estimate_output import as_json, as_table
    from roughwave.reports.stored.storage import require_apart, require_writable, write_files
    from roughwave.run.places import files_of_terms

    page = options.html
    if page:
        if os.path.isdir(page) or page.suffix.lower() not in (".html", ".htm"):
            # This also keeps a slip such as `--html data.csv` from overwriting data.
            raise InputError(f"--html {str(page)!r} must name a file that ends in .html.")
        require_apart([page], {options.file: "the file of data", **files_of_terms(vars(options))})
        require_writable(page.parent)
    choices = file_flags.choices_of(options)
    time_axis = file_flags.time_axis_of(options)
    flags = Geometry(options.l1, options.l2, options.dt, options.dx, time_axis, options.speed)
    seen = observe(options.file, choices, flags, options.F, options.hurst)
    try:
        axis, l1, l2, dt, dx = 0 if seen.is_oriented else None, *map(seen.lengths.get, _LENGTHS)
        found = estimate(
            seen.v if seen.paths is None else seen.paths,
            l1,
            l2,
            seen.F,
            seen.hurst,
            dt=dt,
            dx=dx,
            speed=seen.speed,
            time_axis=axis,
            pooled=True,
        )
    except InputError as error:
        # How the file was read may be the cause.
        raise InputError("\n  ".join([f"{seen.name}: {error}", *seen.notes])) from error
    found = replace(found, warnings=(*seen.warnings, *found.warnings))
    print(as_json(seen, found) if options.json else as_table(seen, found), flush=True)
    if page:
        from roughwave.reports.html.estimate_page import as_page

        write_files({page: as_page(seen, found)})
        print(f"Wrote {escaped(page)}.", file=sys.stderr)
    return _NOT_TO_BE_TRUSTED if found.warnings else 0


def _hurst(text: str) -> float | str:
    try:
        return text if text == "estimate" else real(text)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor 'estimate'") from None
