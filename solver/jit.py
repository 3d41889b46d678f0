"""Numba's options, set once."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Compiled = TypeVar("_Compiled", bound=Callable[..., Any])


def jit(function: _Compiled) -> _Compiled:
    """Compile without the GIL and without fastmath, so that a NaN stays a NaN."""
    try:
        return cast(_Compiled, numba.njit(nogil=True, cache=True)(function))
    except RuntimeError:  # no writable cache: compile in every process instead
        return cast(_Compiled, numba.njit(nogil=True)(function))
