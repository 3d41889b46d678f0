"""What `verify`, `converge` and `audit` share: their flags, and a run on the terminal."""

import argparse
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from roughwave.commands.arguments import real
from roughwave.commands.equation import model_from
from roughwave.reports.baselines.thresholds import parse_thresholds
from roughwave.run.options import Options, Verb, flags_of, heading_of

EXIT_STATUS = "Exit status: 0 all passed, 1 a failure or an alert, 2 bad input, 3 inconclusive."
_STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}
# How to read a flag, by the name of its value. Any other is text, or a choice such as a|b.
_VALUES: dict[str, dict[str, Any]] = {
    "N": {"type": int},
    "NUMBER": {"type": real},
    "SECONDS": {"type": real},
    "TIME": {"type": real},
    "H ...": {"type": float, "nargs": "+", "action": "extend"},
    "ID ...": {"nargs": "+", "action": "extend"},
    "A B": {"type": real, "nargs": 2, "metavar": ("A", "B")},
    "ID=VALUE": {"action": "append"},
}


def add_flags(parser: argparse.ArgumentParser, verb: Verb) -> None:
    group_under = cache(parser.add_argument_group)
    for flag, field in flags_of(verb):
        add = group_under(heading_of(field)).add_argument
        value = field.metadata["value"]
        how = {"metavar": value.removesuffix(" ..."), **_VALUES.get(value, {})}
        if "|" in value or not value:
            how = {"choices": value.split("|")} if value else {"action": "store_true"}
        words = field.metadata[verb]
        add(flag, dest=field.name, default=argparse.SUPPRESS, help=words, **how)
    parser.set_defaults(run=_run, verb=verb, out="roughwave-report")


def _run(arguments: argparse.Namespace) -> int:
    given = {name: value for name, value in vars(arguments).items() if name != "run"}
    return run_on_terminal(options_of(given))


def options_of(given: dict[str, Any]) -> Options:
    """Turn the flags that were given into options, with a model if they declare one."""
    given = given | {"thresholds": parse_thresholds(given.get("thresholds"))}
    options = Options(**given)
    if not options.terms:
        return options
    hurst = options.hurst[0] if options.hurst else None
    return replace(options, model=model_from(hurst, **options.terms))


def run_on_terminal(options: Options) -> int:
    """Carry out a run, and give the exit status."""
    from roughwave.commands.terminal import Terminal
    from roughwave.run.running import run

    assert options.out
    with Terminal(options.verbose) as terminal:
        record = run(options, terminal)
    terminal.summarise(record, Path(options.out))
    return _STATUS[record.verdict]
