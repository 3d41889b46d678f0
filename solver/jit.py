"""Numba's options, set once."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Compiled = TypeVar("_Compiled", bound=Callable[..., Any])
# NumPy's error model does not test each divisor for zero, which would keep a loop from vectorising.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def jit(function: _Compiled, **options: object) -> _Compiled:
    """Compile without the GIL and without fastmath, so that a NaN stays a NaN."""
    try:
        return cast(_Compiled, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # no writable cache: compile in every process instead
        return cast(_Compiled, numba.njit(**_OPTIONS, **options)(function))


def fused(function: _Compiled) -> _Compiled:
    """As `jit`, and a product and a sum may be rounded as one."""
    return jit(function, fastmath={"contract"})
