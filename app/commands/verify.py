"""`roughwave verify`: run the paper's checks and write the report."""

from typing import Any

from roughwave.commands.running import EXIT_STATUS, add_flags


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "verify",
        help="test the paper's theorems, on our solver or on one along the characteristics",
        description="Put a solver through the paper's checks, and write index.html, results.json, "
        "junit.xml and summary.md. An interrupted run resumes when its command is repeated.",
        epilog=EXIT_STATUS,
    )
    add_flags(parser, "verify")
