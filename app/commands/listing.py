"""`roughwave list`: the checks."""

import argparse
from typing import Any


def add_parser(commands: Any) -> None:
    words = "list the checks, with their sources and claims"
    commands.add_parser("list", help=words, description=words).set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from roughwave.checks.engine.catalogue import catalogue

    for claim in catalogue():
        marks = ["not a theorem of the paper"] * (not claim.in_paper)
        marks += ["not in the quick profile"] * (not claim.quick)
        print(f"{claim.id:<31}{claim.title} [{'; '.join([claim.source, *marks])}]")
    return 0
