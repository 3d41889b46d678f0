"""`roughwave list`: the checks."""

import argparse
from typing import Any


def add_parser(commands: Any) -> None:
    words = "list the checks, with their sources and claims"
    commands.add_parser("list", help=words, description=words).set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from roughwave.checks.engine.catalogue import catalogue

    for claim in catalogue():
        marks = [claim.source]
        if not claim.in_paper:
            marks.append("not a theorem of the paper")
        if not claim.quick:
            marks.append("not in the quick profile")
        print(f"{claim.id:<31}{claim.title} [{'; '.join(marks)}]")
    return 0
