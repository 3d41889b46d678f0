"""A user's function, named as FILE.py:NAME or module:name, and the files that it comes from."""

import hashlib
import importlib
import importlib.util
import os
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import reduce
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from roughwave.solver.errors import InputError

_folders: list[str] = []  # that the last import put on sys.path
_before: set[str] = set()  # the modules that were there before it


@dataclass(frozen=True)
class Source:
    name: str  # the path below its entry in sys.path
    content: bytes


Sources = dict[str, Source]  # by absolute path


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
            module = _import_file(Path(where).resolve())
        else:
            _look_in(Path.cwd())
            module = importlib.import_module(where)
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


def _import_file(path: Path) -> ModuleType:
    """Under the name that Python gives it, which numba's cache and pickle both rely on."""
    root = path.parent
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root = root.parent
    _look_in(path.parent, first=root == path.parent)  # a script imports its neighbours by name
    while True:
        try:
            return _import_from(root, path)
        except ImportError as error:  # a package needs no __init__.py
            if "attempted relative import" not in str(error) or not root.name.isidentifier():
                raise
            root = root.parent


def _import_from(root: Path, path: Path) -> ModuleType:
    _look_in(root)
    parts = path.relative_to(root).with_suffix("").parts
    name = ".".join(parts).removesuffix(".__init__")
    if _origin(name) == str(path):
        return importlib.import_module(name)
    # Python could not import it either: its name has a dot, or is that of a module in use.
    alias = f"_roughwave_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    places = [str(path.parent)] if len(parts) > 1 else None
    spec = importlib.util.spec_from_file_location(alias, path, submodule_search_locations=places)
    assert spec
    assert spec.loader
    sys.modules[alias] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _origin(name: str) -> str | None:
    try:
        found = importlib.util.find_spec(name)
    except (ModuleNotFoundError, ValueError):
        return None
    return found.origin if found else None


def user_modules() -> dict[str, ModuleType]:
    """The imported modules that are not part of Python, of an installed package or of roughwave."""
    installed = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib")]
    found = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and name.split(".")[0] != "roughwave":
            path = Path(file)
            if not {"site-packages", "dist-packages"} & set(path.parts) and not any(
                map(path.resolve().is_relative_to, installed)
            ):
                found[name] = module
    return found


def user_sources() -> Sources:
    """The files of those modules, compiled ones included."""
    sources = {}
    for name, module in user_modules().items():
        path = Path(str(module.__file__))
        depth = name.count(".") + 1 + (path.stem == "__init__")
        if name != "__main__":
            with suppress(OSError):
                sources[str(path)] = Source("/".join(path.parts[-depth:]), path.read_bytes())
    return sources


@contextmanager
def sent_along(everything: bool) -> Iterator[None]:
    """Pickle the user's modules by value: all, or those that no other process could import."""
    already = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in user_modules().items():
            is_new = name == module.__name__ and name not in already
            if is_new and (everything or not _on_the_path(name)):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _on_the_path(name: str) -> bool:
    return PathFinder.find_spec(name.partition(".")[0]) is not None


def can_be_sent(thing: object) -> bool:
    try:
        cloudpickle.dumps(thing)
    except Exception:
        return False
    return True
