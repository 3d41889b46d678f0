"""A user's function: the object itself, or a stand-in for one that worker processes import."""

import inspect
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import cloudpickle

from roughwave.checks.engine.faults import RunAborted
from roughwave.checks.engine.results import SuiteName
from roughwave.checks.engine.suites import SUITES, Suite
from roughwave.run.options import Options
from roughwave.run.processes.worker import watched
from roughwave.run.subjects.importing import held_here, load_function, split
from roughwave.solver.errors import InputError, accepts

IMPORTING = "while it was imported."
_CALL_LIMIT = 120.0  # seconds: room for compiling, while a run makes hundreds of calls at least

_loaded: list[Callable[..., Any]] = []  # in a worker, once it is imported


@dataclass(frozen=True)
class Named:
    """Stands for the function in a plan, and calls it in a worker."""

    reference: str
    time_limit: float
    suite: SuiteName
    folder: str
    file: str  # its real path, where `reference` names a file

    def load(self, stop: threading.Event) -> None:
        """The task that makes a worker this function's own, as if it ran `python FILE.py`."""
        os.chdir(self.folder)
        sys.argv[:] = [self.reference.rpartition(":")[0]]
        with watched(IMPORTING):
            try:
                function = load_function(self.reference, alone=True)
                _loaded.append(_of_three(function, SUITES[self.suite]))
            except InputError as error:
                raise RunAborted(str(error)) from None

    def __call__(self, first: Any, grid: object, last: object) -> Any:
        with watched(f"for hurst={getattr(first, 'hurst', first):g} and {grid}."):
            return _loaded[0](first, grid, last)


def function_of(options: Options, suite: Suite) -> Callable[..., Any]:
    code: object = options.code
    if isinstance(code, str):
        code = held_here(code) or _named(code, options, suite.name)
    if not callable(code):
        raise InputError(
            f"{suite.noun}={code!r} is not a function {suite.form}, or its FILE.py:NAME."
        )
    return code if isinstance(code, Named) else _of_three(code, suite)


def _of_three(function: Callable[..., Any], suite: Suite) -> Callable[..., Any]:
    """A solver that has its problem written into it need not take the model."""
    counts = [count for count in suite.parameters if accepts(function, count)]
    if not counts:
        raise InputError(
            f"The {suite.noun} has the parameters {inspect.signature(function)}. It must be a "
            f"function {suite.form}."
        )
    is_short = counts == [2]
    with suppress(ValueError):  # as in (grid, dW, theta=0.5)
        is_short |= 2 in counts and [*inspect.signature(function).parameters][:1] == ["grid"]
    return partial(_without_model, function) if is_short else function


def _without_model(function: Callable[..., Any], model: object, grid: object, last: object) -> Any:
    return function(grid, last)


def _named(reference: str, options: Options, suite: SuiteName) -> Callable[..., Any]:
    try:
        cloudpickle.dumps(options.model)
    except Exception:  # the model cannot go to the function, so the function comes to the model
        return load_function(reference)
    where = split(reference)[0]
    file = os.path.realpath(where) if where.endswith(".py") else ""
    return Named(reference, options.time_limit or _CALL_LIMIT, suite, os.getcwd(), file)
