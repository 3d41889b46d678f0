"""A user's function: the object itself, or a stand-in for one that worker processes import."""

import inspect
import os
import sys
import threading
from collections.abc import Callable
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
from roughwave.solver.errors import InputError, accepts, parameters_of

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
    takes_paths: bool  # as for `_of_three`

    def load(self, stop: threading.Event) -> None:
        """The task that makes a worker this function's own, as if it ran `python FILE.py`."""
        os.chdir(self.folder)
        sys.argv[:] = [self.reference.rpartition(":")[0]]
        with watched(IMPORTING):
            try:
                function = load_function(self.reference, alone=True)
                _loaded.append(_of_three(function, SUITES[self.suite], self.takes_paths))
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
    return code if isinstance(code, Named) else _of_three(code, suite, _takes_paths(options))


def _takes_paths(options: Options) -> bool:
    return options.batch and options.own_noise


def _of_three(function: Callable[..., Any], suite: Suite, takes_paths: bool) -> Callable[..., Any]:
    """Give a function of three arguments. A solver need not take the first, which is the model.

    If it `takes_paths`, the third argument is the pair (rng, paths).
    """
    if takes_paths:
        return _taking_paths(function)
    names = parameters_of(function)
    if names[-2:] == ["rng", "paths"] and not accepts(function, len(names) - 1):
        raise InputError(
            f"The {suite.noun} has the parameters {inspect.signature(function)}, as for many paths "
            "on its own noise. Add --batch and --own-noise."
        )
    counts = [count for count in suite.parameters if accepts(function, count)]
    if not counts:
        raise InputError(
            f"The {suite.noun} has the parameters {inspect.signature(function)}. It must be a "
            f"function {suite.form}."
        )
    starts_with_grid = names[:1] == ["grid"]  # as in (grid, dW, theta=0.5)
    is_short = counts == [2] or (2 in counts and starts_with_grid)
    return partial(_without_model, function) if is_short else function


def _taking_paths(function: Callable[..., Any]) -> Callable[..., Any]:
    first = parameters_of(function)[:1]
    takes_model = accepts(function, 4) and first != ["grid"]
    if not takes_model and (not accepts(function, 3) or first == ["model"]):
        raise InputError(
            f"The solver has the parameters {inspect.signature(function)}. With --batch and "
            "--own-noise it must be a function (grid, rng, paths) or (model, grid, rng, paths)."
        )
    return partial(_with_paths, function, takes_model)


def _with_paths(
    function: Callable[..., Any], takes_model: bool, model: object, grid: object, last: Any
) -> Any:
    return function(model, grid, *last) if takes_model else function(grid, *last)


def _without_model(function: Callable[..., Any], model: object, grid: object, last: object) -> Any:
    return function(grid, last)


def _named(reference: str, options: Options, suite: SuiteName) -> Callable[..., Any]:
    try:
        cloudpickle.dumps(options.model)
    except Exception:  # the model cannot go to the function, so the function comes to the model
        return load_function(reference)
    where = split(reference)[0]
    file = os.path.realpath(where) if where.endswith(".py") else ""
    limit = options.time_limit or _CALL_LIMIT
    return Named(reference, limit, suite, os.getcwd(), file, _takes_paths(options))
