"""`roughwave.converge`: a convergence study of a grid solver, or a test of a noise generator."""

import os
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from roughwave.checks.designs.levels import simple_ratio
from roughwave.checks.engine.generators import NoiseFunction
from roughwave.checks.engine.grid_solvers import GridFunction
from roughwave.checks.engine.plans import Plan, make_plan
from roughwave.checks.engine.subjects import Subject
from roughwave.reports.stored.record import Record
from roughwave.run.execution import Listener
from roughwave.run.program import Program
from roughwave.run.request import File, Request, function_name, listed
from roughwave.run.verification import run_verification
from roughwave.solver.errors import InputError, positive

_COURANT, _HURST, _TIME_LIMIT = 0.5, 0.35, 600.0

Code = Callable[..., ArrayLike] | str
Command = str | Sequence[str | os.PathLike[str]]


def converge(
    solver: Code | None = None,
    courant: float = _COURANT,
    order: float | None = None,
    hurst: float | Iterable[float] | None = _HURST,
    *,
    command: Command | None = None,
    time_limit: float | None = None,
    noise: Code | None = None,
    profile: str = "standard",
    seed: int = 0,
    only: str | Iterable[str] | None = None,
    effort: int = 1,
    baseline: File | None = None,
    thresholds: Mapping[str, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: File | None = None,
    history: File | None = None,
) -> Record:
    """Measure whether and how fast a grid solver converges, as `roughwave converge` does.

    Give one of `solver`, `command` and `noise`.

    Args:
        solver: A function `(model, grid, dW) -> u`, or its name as "FILE.py:NAME".
        courant: dt/dx. An awkward one goes down to a simple ratio, and a note says so.
        order: The strong order that the solver must reach. Without it, it need only converge.
        hurst: One H or several, each in (¼, 1).
        command: A program that solves the problems of a case, with its arguments.
        time_limit: Seconds for one case of a program (600 by default), or for one call of a
            function that is given by its name (120).
        noise: A generator `(hurst, grid, rng) -> dW`, or its name, to be checked instead.
        profile, seed, only, effort, baseline, thresholds, workers, scheduler, executor, out,
            history: As for `verify`.

    Returns:
        The record. The `estimate` and `interval` of its check `convergence.additive` are the
        strong order. In a test, end with `record.assert_passed()`.

    Example:
        >>> def stands_still(model, grid, dW):
        ...     return np.tile(model.u0(grid.x), (grid.nt + 1, 1))
        >>> print(rw.converge(stands_still, profile="quick").checks[0].message)
        The solver ignores dW: another noise gave the same solution.
    """
    arguments = dict(locals())
    return run_verification(Listener(), StudyRequest(program=arguments.pop("command"), **arguments))


@dataclass(frozen=True, kw_only=True)
class StudyRequest(Request):
    """The arguments of `converge`."""

    verb = "converge"

    courant: float
    order: float | None
    program: Command | None
    noise: Code | None

    @property
    def solver_name(self) -> str:
        if self.program is None:
            return function_name(self.noise if self.solver is None else self.solver)
        return self.program if isinstance(self.program, str) else shlex.join(map(str, self.program))

    @property
    def has_command(self) -> bool:
        return not callable(self.solver) and not callable(self.noise)

    @property
    def resumable(self) -> bool:
        """An edit to a program cannot be seen from here, and would leave stale results."""
        return self.named is not None

    @property
    def _reference(self) -> str | None:
        code = self.noise if self.solver is None else self.solver
        return code if isinstance(code, str) else None

    @property
    def _who(self) -> str:
        return "solver" if self.noise is None else "generator"

    @property
    def _can_be_stopped(self) -> bool:
        return self.program is not None or self.named is not None

    def _plan(self) -> Plan:
        if sum(given is not None for given in (self.solver, self.program, self.noise)) != 1:
            raise InputError("Give exactly one of a solver, a command and a noise generator.")
        if self.noise is not None and (self.order is not None or self.courant != _COURANT):
            raise InputError("A noise generator has no order and no Courant number.")
        courant = simple_ratio(self.courant)
        order = None if self.order is None else positive("order", self.order)
        hursts, only = listed(self.hurst) or [_HURST], listed(self.only)
        plan = make_plan(self.profile, hursts, only, self._subject(), effort=self.effort)
        return replace(plan, courant=courant, order=order)

    def _subject(self) -> Subject:
        if self.program is not None:
            limit = _TIME_LIMIT if self.time_limit is None else self.time_limit
            return Program.named(self.program, limit)
        if self.noise is None:
            return GridFunction(self._function(self.solver, "(model, grid, dW) -> u"))
        return NoiseFunction(self._function(self.noise, "(hurst, grid, rng) -> dW"))

    def notes(self, plan: Plan) -> list[str]:
        if abs(plan.courant - self.courant) < 1e-12:
            return []
        return [
            f"The Courant number is {plan.courant}, not {self.courant:g}: the exact solution on "
            "the same noise needs dt/dx to be a simple ratio."
        ]

    def _own_options(self) -> dict[str, Any]:
        return {
            "solver": self.solver,
            "command": None if self.program is None else self.solver_name,
            "noise": self.noise,
            "courant": None if self.courant == _COURANT else float(self.courant),
            "order": self.order and float(self.order),
        }
