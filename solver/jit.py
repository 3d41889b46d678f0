"""Numba's options, set once."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def jit(function: Kernel) -> Kernel:
    """Compile without the GIL and without fastmath, so that a NaN stays a NaN."""
    try:
        return cast(Kernel, numba.njit(nogil=True, cache=True)(function))
    except RuntimeError:  # no writable cache: compile in every process instead
        return cast(Kernel, numba.njit(nogil=True)(function))
