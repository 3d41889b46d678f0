"""Import a function that is named as FILE.py:NAME or module:name, as Python would."""

import hashlib
import importlib
import importlib.util
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from roughwave.run.subjects.sources import user_modules
from roughwave.solver.errors import InputError

_folders: list[str] = []  # that the last import put on sys.path
_before: set[str] = set()  # the modules that were there before it


def split(reference: str) -> tuple[str, str]:
    """The file or the module, and the name in it."""
    where, _, name = reference.rpartition(":")
    if not where or not name:
        raise InputError(
            f"{reference!r} does not name a function. Use FILE.py:NAME or module:name."
        )
    if where.endswith(".py") and not Path(where).is_file():
        raise InputError(f"{where}: no such file.")
    return where, name


def held_here(reference: str) -> Callable[..., Any] | None:
    """The function, if its module is one that no other process could import: a notebook, say."""
    where, name = split(reference)
    module = sys.modules.get(where)
    importable = where != "__main__" and getattr(module, "__file__", None)
    return None if module is None or importable else _function_in(module, where, name)


def load_function(reference: str, alone: bool = False) -> Callable[..., Any]:
    """Import the file or the module, which runs it, and return the function.

    Its folder comes first on sys.path, and stays there if the process is for it `alone`.
    """
    where, name = split(reference)
    _forget_the_last()
    # Bytecode is dated to the second, so a quick edit of equal length would run as before.
    writes_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        if where.endswith(".py"):
            module = _import_file(Path(where).resolve(), alone)
        else:
            _look_in(Path.cwd())
            module = _imported(where, alone)
    except (Exception, SystemExit) as error:
        raise InputError(f"Importing {where} raised {type(error).__name__}: {error}") from error
    finally:
        sys.dont_write_bytecode = writes_none or alone
        if not alone:
            sys.path.sort(key=lambda folder: folder in _folders)
    return _function_in(module, where, name)


def _function_in(module: ModuleType, where: str, name: str) -> Callable[..., Any]:
    try:
        function: object = reduce(getattr, name.split("."), module)
    except AttributeError:
        offered = [k for k, v in vars(module).items() if callable(v) and not k.startswith("_")]
        raise InputError(
            f"{where} has no {name!r}. It has: {', '.join(offered[:12]) or 'no function'}."
        ) from None
    if not callable(function):
        raise InputError(
            f"{where}:{name} is not a function: its type is {type(function).__name__}."
        )
    return function


def _forget_the_last() -> None:
    """Another folder may have modules of the same names."""
    for name, module in user_modules().items():
        if name not in _before and any(map(Path(str(module.__file__)).is_relative_to, _folders)):
            del sys.modules[name]
    for folder in _folders:
        with suppress(ValueError):
            sys.path.remove(folder)
    _folders.clear()
    _before.clear()
    _before.update(sys.modules)
    importlib.invalidate_caches()


def _look_in(folder: Path, first: bool = True) -> None:
    _folders.append(os.path.join(folder, ""))  # told from the same entry of others by its slash
    sys.path.insert(0 if first else len(sys.path), _folders[-1])


def _import_file(path: Path, alone: bool) -> ModuleType:
    """Under the name that Python gives it, which numba's cache and pickle both rely on."""
    root = path.parent
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root = root.parent
    _look_in(path.parent, first=root == path.parent)  # a script imports its neighbours by name
    while True:
        try:
            return _import_from(root, path, alone)
        except ImportError as error:  # a package needs no __init__.py
            if "attempted relative import" not in str(error) or not root.name.isidentifier():
                raise
            root = root.parent


def _import_from(root: Path, path: Path, alone: bool) -> ModuleType:
    _look_in(root)
    parts = path.relative_to(root).with_suffix("").parts
    name = ".".join(parts).removesuffix(".__init__")
    if _origin(name) == str(path):
        return _imported(name, alone)
    # Python could not import it either: its name has a dot, or is that of a module in use.
    alias = f"_roughwave_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    if alone:  # `multiprocessing` knows a script by this name, and finds it by this file
        alias, sys.modules["__main__"].__file__ = "__mp_main__", str(path)
        _as_main(alias)
    places = [str(path.parent)] if len(parts) > 1 else None
    spec = importlib.util.spec_from_file_location(alias, path, submodule_search_locations=places)
    assert spec
    assert spec.loader
    sys.modules[alias] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _imported(name: str, alone: bool) -> ModuleType:
    if alone:
        _as_main(name)
    return importlib.import_module(name)


def _as_main(module: str) -> None:
    """What the user pickled from a script names its classes as those of `__main__`."""

    def attribute(name: str) -> Any:
        return getattr(None if name.startswith("__") else sys.modules[module], name)

    vars(sys.modules["__main__"])["__getattr__"] = attribute


def _origin(name: str) -> str | None:
    try:
        found = importlib.util.find_spec(name)
    except (ModuleNotFoundError, ValueError):
        return None
    return found.origin if found else None
