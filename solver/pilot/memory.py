"""Remember what the pilot found, since `solve` is called in loops."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from roughwave.solver.pde import Pde
from roughwave.solver.terms.datum import Datum
from roughwave.solver.terms.identity import Identity
from roughwave.solver.terms.term import Term

_Found = TypeVar("_Found")
_MOST_KEPT = 256
_VALUES_OF_U = np.sinh(np.linspace(-5, 5, 16))  # at which a term is told from an earlier self
_TIMES = np.geomspace(1e-3, 1, 16)
_kept: dict[Hashable, Any] = {}
_lock = threading.RLock()


def remembered(
    pde: Pde, job: Hashable, interval: tuple[float, float], find: Callable[[], _Found]
) -> _Found:
    """The result of `find`, which depends only on the equation and the job on that interval."""
    parts = (getattr(pde, each.name) for each in fields(pde))
    key = job, *(_identity(part, interval) for part in parts)
    with _lock:  # threads that ask for the same job wait for the first one's pilot
        if key not in _kept:
            _kept[key] = find()
            if len(_kept) > _MOST_KEPT:
                del _kept[next(iter(_kept))]
        found: _Found = _kept[key]
    return found


def _identity(part: Hashable, interval: tuple[float, float]) -> Hashable:
    if not isinstance(part, Term | Datum) or part.function is None:
        return part
    if isinstance(part, Datum):
        return Identity.on_interval(part.name, part.function, *interval)
    if not part.coordinates:
        return Identity.of(part.name, part.function, _VALUES_OF_U)
    x = np.linspace(*interval, _VALUES_OF_U.size)
    return Identity.of(part.name, part.function, _VALUES_OF_U, x, _TIMES)
