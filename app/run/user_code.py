"""A user's function, named as FILE.py:NAME or module:name."""

import hashlib
import importlib
import sys
import types
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

from roughwave.solver.errors import InputError


def load_function(reference: str) -> Callable[..., Any]:
    """Import the file or the module, which runs it, and return the function."""
    where, _, name = reference.rpartition(":")
    if not where or not name:
        raise InputError(
            f"{reference!r} does not name a function. Use FILE.py:NAME or module:name."
        )
    is_file = where.endswith(".py")
    if is_file and not Path(where).is_file():
        raise InputError(f"{where}: no such file.")
    folder = str(Path(where).resolve().parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)  # for the modules beside it; last, so that it shadows nothing
    try:
        module = _run_file(Path(where)) if is_file else importlib.import_module(where)
    except (Exception, SystemExit) as error:
        raise InputError(f"Importing {where} raised {type(error).__name__}: {error}") from error
    try:
        function: object = reduce(getattr, name.split("."), module)
    except AttributeError:
        offered = [k for k, v in vars(module).items() if callable(v) and not k.startswith("_")]
        raise InputError(
            f"{where} has no {name!r}. It has: {', '.join(offered[:12]) or 'no function'}."
        ) from None
    if not callable(function):
        raise InputError(f"{reference} is not a function: its type is {type(function).__name__}.")
    return function


def _run_file(path: Path) -> types.ModuleType:
    """Run the file as it is now (never stale bytecode), under a name that collides with none."""
    path = path.resolve()
    module = types.ModuleType(f"_roughwave_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module
