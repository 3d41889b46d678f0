"""Call a Python solver that draws its own noise, from `rng` or from NumPy's global functions.

Both sources are seeded. If a call asks for it, their normal numbers are switched to another spread
after some steps. A solver does not tell which numbers belong to which step. So it is first run for
just those steps, and the numbers that it draws are counted.
"""

# ruff: noqa: NPY002
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from roughwave.checks.study.problem.inputs import Draws
from roughwave.solver.grid import Grid
from roughwave.solver.noise.switched import Switched, Tap

Run = Callable[[Grid, np.random.Generator], Any]  # the solver, with its model already given
_Name = tuple[dict[str, Any], str, str]  # a namespace, a name in it, and the function's own name

_GLOBAL_NORMALS = {
    name: getattr(np.random, name) for name in ("randn", "standard_normal", "normal")
}
_GLOBAL_STATE = threading.Lock()  # all threads share it, so they take turns


@dataclass
class OwnDraws:
    """Runs one solver on one model, and remembers what it has found out of them."""

    function: Callable[..., Any]  # the user's, in whose module NumPy's functions may have names
    run: Run
    _counts: dict[Grid, int] = field(default_factory=dict)
    _uses_globals: bool | None = None

    def __call__(self, grid: Grid, draws: Draws) -> Any:
        bits = np.random.PCG64(draws.seed)
        if draws.switch is None:
            with _seeded_globals(draws.seed):
                return self.run(grid, np.random.Generator(bits))
        steps, spread = draws.switch
        usual = self._count(replace(grid, nt=steps)) if steps else 0
        return self._switched(grid, Switched(bits, Tap(usual, spread)), draws.seed)

    def _count(self, grid: Grid) -> int:
        if grid not in self._counts:
            counting = Switched(np.random.PCG64(0))
            self._switched(grid, counting, seed=0)
            self._counts[grid] = counting.tap.drawn
        return self._counts[grid]

    def _switched(self, grid: Grid, rng: Switched, seed: int) -> Any:
        # A compiler such as numba must see NumPy's own functions. It does not use their state.
        if self._uses_globals is None:
            with _seeded_globals(0):
                unused = np.random.random_sample()
            with _seeded_globals(0):
                self.run(replace(grid, nt=min(grid.nt, 2)), np.random.default_rng(0))
                self._uses_globals = np.random.random_sample() != unused
        with _seeded_globals(seed), _redirected(self._names if self._uses_globals else [], rng):
            return self.run(grid, rng)

    @cached_property
    def _names(self) -> list[_Name]:
        """Every global name of a function that draws normal numbers from NumPy's global state."""
        wrapped = self.function.args if isinstance(self.function, partial) else ()
        namespaces = [getattr(each, "__globals__", {}) for each in (self.function, *wrapped)]
        namespaces += [getattr(module, "__dict__", {}) for module in list(sys.modules.values())]
        own_names = {id(function): name for name, function in _GLOBAL_NORMALS.items()}
        return [
            (namespace, name, own_names[id(value)])
            for namespace in namespaces
            for name, value in list(namespace.items())
            if id(value) in own_names
        ]


@contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """Seed NumPy's global functions, and then put their state back as the user had it."""
    with _GLOBAL_STATE:
        state = np.random.get_state(legacy=False)
        np.random.seed(divmod(seed, 2**32))
        try:
            yield
        finally:
            np.random.set_state(state)


@contextmanager
def _redirected(names: list[_Name], rng: Switched) -> Iterator[None]:
    """Let those names stand for functions that draw from `rng`."""
    stand_ins = {
        "randn": lambda *shape: rng.standard_normal(shape or None),
        "standard_normal": rng.standard_normal,
        "normal": rng.normal,
    }
    for namespace, name, own_name in names:
        namespace[name] = stand_ins[own_name]
    try:
        yield
    finally:
        for namespace, name, own_name in names:
            namespace[name] = _GLOBAL_NORMALS[own_name]
