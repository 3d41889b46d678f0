"""The files that a user's function comes from: a checkpoint and another machine need them."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import cloudpickle

from roughwave.checks.user_calls import is_installed


class SourceFile(NamedTuple):
    name: str  # the path below its entry in sys.path
    content: bytes


Sources = dict[str, SourceFile]  # by absolute path


def user_modules() -> dict[str, ModuleType]:
    """The imported modules that are not part of Python, of an installed package or of roughwave."""
    return {
        name: module
        for name, module in list(sys.modules.items())
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
        and name.split(".")[0] != "roughwave"
        and not is_installed(Path(file))
    }


def user_sources(stop: object = None) -> Sources:
    """The files of those modules, compiled ones included. It is a task for a worker."""
    sources = {}
    for name, module in user_modules().items():
        path = Path(str(module.__file__))
        depth = name.count(".") + 1
        if path.stem == "__init__":
            depth += 1  # a package's name is that of the folder above its file
        if name != "__main__":
            with suppress(OSError):
                sources[str(path)] = SourceFile("/".join(path.parts[-depth:]), path.read_bytes())
    return sources


@contextmanager
def sent_along(everything: bool) -> Iterator[None]:
    """Pickle the user's modules by value: all, or those that no other process could import."""
    already = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in user_modules().items():
            is_new = name == module.__name__ and name not in already
            if is_new and (everything or not PathFinder.find_spec(name.partition(".")[0])):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield
