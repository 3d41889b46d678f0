"""The command line. Exit status: 0 passed, 1 failure or alert, 2 bad input, 3 inconclusive."""

import argparse
import io
import os
import re
import signal
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

from roughwave.solver.errors import InputError, shortened

_COMMANDS = (
    *("converge", "audit", "verify"),
    *("plot", "compare", "accept", "estimate", "simulate", "listing"),
)
_BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("roughwave", version("roughwave"))
        parser.exit()


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="roughwave",
        description="Verify solvers of the 1-D stochastic wave and heat equations.",
        epilog="Exit status: 0 passed, 1 a failure or an alert, 2 bad input, 3 inconclusive.",
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version"
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        import_module(f"roughwave.commands.{name}").add_parser(commands)
    for command in commands.choices.values():  # argparse would take -pi or -sin(u) for a flag
        vars(command)["_negative_number_matcher"] = re.compile("-[^-]")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = make_parser().parse_args(arguments)
    try:
        return int(options.run(options))
    except InputError as error:
        print(f"roughwave: {shortened(error)}", file=sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        print("roughwave: memory ran out. Use less data, or fewer workers.", file=sys.stderr)
        return _BAD_INPUT


class _Terminated(KeyboardInterrupt):
    """SIGTERM, as from a CI job's timeout, cleans up as Ctrl-C does."""


def _terminate(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    raise _Terminated


def run() -> None:
    """The console script."""
    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(errors="backslashreplace")  # θ must not crash an ASCII terminal
    signal.signal(signal.SIGTERM, _terminate)
    try:
        status = main()
    except _Terminated:
        signal.raise_signal(signal.SIGTERM)
        raise
    except KeyboardInterrupt:
        print("roughwave: interrupted.", file=sys.stderr, flush=True)
        os._exit(_INTERRUPTED)  # a normal exit would wait for threads inside a user's solver
    except BrokenPipeError:
        os._exit(_BROKEN_PIPE)
    except Exception:  # Python's own status, 1, would be taken for a verdict
        traceback.print_exc()
        print("roughwave: this is an internal error, and no verdict.", file=sys.stderr, flush=True)
        os._exit(_BAD_INPUT)
    try:
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
