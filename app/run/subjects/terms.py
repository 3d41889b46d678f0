"""A term of the equation as it is typed on the command line: a formula, or FILE.py:NAME."""

import inspect
import re
from contextlib import suppress
from pathlib import Path

from numpy.typing import ArrayLike

from roughwave.run.subjects.importing import load_function
from roughwave.solver.arrays import Array
from roughwave.solver.terms.calls import Function
from roughwave.solver.terms.formula import read_formula

_FILE_REFERENCE = re.compile(r".+\.py(:[\w.]*)?")


class _FromFile:
    """FILE.py:NAME. Pickle cannot import such a file by name, so a copy loads the file again."""

    def __init__(self, reference: str) -> None:
        self._function = load_function(reference)
        file, _, name = reference.rpartition(":")
        self.__name__ = name
        self._reference = f"{Path(file).resolve()}:{name}"
        with suppress(ValueError):  # a compiled function may have no signature
            self.__signature__ = inspect.signature(self._function)

    def __call__(self, *arguments: Array) -> ArrayLike:
        values: ArrayLike = self._function(*arguments)
        return values

    def __reduce__(self) -> tuple[type["_FromFile"], tuple[str]]:
        return _FromFile, (self._reference,)


def names_a_file(text: str) -> bool:
    return _FILE_REFERENCE.fullmatch(text.strip()) is not None


def read_function(
    label: str, text: str, variable: str, takes_coordinates: bool = False
) -> Function:
    """For text that the user typed: FILE.py:NAME runs that file."""
    if names_a_file(text):
        return _FromFile(text.strip())
    return read_formula(label, text, variable, takes_coordinates)
