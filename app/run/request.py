"""What a user asked for: checked, turned into a plan, and spelt as a command."""

import shlex
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

from roughwave.checks.engine.lattice_solvers import BuiltIn, LatticeFunction
from roughwave.checks.engine.plans import Key, Plan, make_plan
from roughwave.checks.engine.subjects import Subject
from roughwave.reports.baselines.baseline_file import Baseline
from roughwave.reports.output import files_of
from roughwave.reports.stored.history import require_history
from roughwave.reports.stored.storage import require_writable
from roughwave.run.hosting import Named
from roughwave.run.user_code import can_be_sent, held_here, load_function
from roughwave.solver.errors import InputError, positive, whole
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model
from roughwave.solver.paths import simulate, worker_count
from roughwave.solver.schemes import DEFAULT, SCHEMES

File = str | PathLike[str]

MOST_WORKERS = 256
_DEFAULT_WORKERS = 8  # more threads wait for the GIL, and each worker holds a batch in memory
_MOST_SEED = 2**63 - 1  # what other programs can read back from results.json


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `verify`."""

    verb: ClassVar[str] = "verify"

    profile: str
    hurst: float | Iterable[float] | None
    seed: int
    only: str | Iterable[str] | None
    solver: Callable[..., Any] | str | None
    exact: bool = False
    effort: int
    baseline: File | None
    thresholds: Mapping[str, float] | None
    workers: int | None
    scheduler: str | None
    out: File | None
    history: File | None
    time_limit: float | None = None
    model: Model | None = None
    executor: Executor | None = None

    @property
    def solver_name(self) -> str:
        return DEFAULT if self.solver is None else function_name(self.solver) or DEFAULT

    @property
    def has_command(self) -> bool:
        """Whether a command line can say it: it holds no Python objects."""
        return self.model is None and not callable(self.solver)

    @property
    def resumable(self) -> bool:
        return self.has_command and (self.named is not None or self._reference is None)

    @property
    def worker_count(self) -> int:
        return self.workers or min(worker_count(None), _DEFAULT_WORKERS)

    @property
    def _reference(self) -> str | None:
        """The user's function as FILE.py:NAME or module:name, if it was given so."""
        is_named = isinstance(self.solver, str) and self.solver_name not in SCHEMES
        return self.solver_name if is_named else None

    @cached_property
    def named(self) -> Named | None:
        """The user's function, if worker processes are to import it."""
        if self._reference is None or held_here(self._reference) is not None:
            return None
        if not can_be_sent(self.model):
            return None
        return Named.of(self._reference, self.time_limit, self._who)

    @property
    def _who(self) -> str:
        return "solver"

    def _function(self, code: object, form: str) -> Callable[..., Any]:
        function = code
        if isinstance(code, str):
            function = self.named or held_here(code) or load_function(code)
        if not callable(function):
            raise InputError(f"{self._who}={code!r} is not a function {form}, or its FILE.py:NAME.")
        return function

    def against(self, baseline: Baseline) -> "Request":
        """With no solver named, a baseline is compared with the scheme that it was pinned with."""
        if self.verb == "verify" and self.solver is None and baseline.solver in SCHEMES:
            return replace(self, solver=baseline.solver)
        return self

    def notes(self, plan: Plan) -> list[str]:
        """Where the plan departs from what was asked."""
        return []

    def plan(self) -> Plan:
        if whole("seed", self.seed, 0) > _MOST_SEED:
            raise InputError(f"seed={self.seed} is past the limit of 2^63 - 1.")
        if self.workers is not None and whole("workers", self.workers) > MOST_WORKERS:
            raise InputError(f"workers={self.workers} is past the limit of {MOST_WORKERS}.")
        if self.scheduler is not None and self.executor is not None:
            raise InputError("Give a scheduler or an executor, not both.")
        if self.thresholds and self.baseline is None:
            raise InputError("A threshold needs a baseline to compare with. Add --baseline FILE.")
        if self.time_limit is not None:
            positive("time_limit", self.time_limit)
            if not self._can_be_stopped:
                raise InputError(
                    "A time limit needs code that runs in a process of its own. "
                    "Name it as FILE.py:NAME."
                )
        return self._plan()

    @property
    def _can_be_stopped(self) -> bool:
        return self.named is not None

    def _plan(self) -> Plan:
        hursts, only = listed(self.hurst), listed(self.only)
        plan = make_plan(
            self.profile, hursts, only, self._subject(), self.exact, self.model, self.effort
        )
        if self.model:  # a fault of the model is bad input, and must not be laid on the solver
            simulate(self.model, Mesh(8, 8, 0.1, 0.1, 0.1), 4, seed=0, workers=1)
        return plan

    def _subject(self) -> Subject:
        if isinstance(self.solver, str | None) and self.solver_name in SCHEMES:
            return BuiltIn(self.solver_name)
        return LatticeFunction(self._function(self.solver, "(model, mesh, rng) -> v"))

    def destinations(self, plan: Plan) -> tuple[Path | None, Path | None]:
        """The report's folder and the history, both known to be writable."""
        out = None if self.out is None else Path(self.out)
        history = Path(self.history) if self.history else out and out / "history.jsonl"
        if out:
            require_writable(out)
            for path in (out / name for name in files_of(plan.suite)):
                if path.is_dir():
                    raise InputError(f"Cannot write {path}: it is a folder. Choose another --out.")
        if history:
            require_history(history)
        return out and out.absolute(), history and history.absolute()  # a solver may change folder

    def command(self, plan: Plan, check: Key | None = None) -> str:
        """What repeats the run, or one check of it, with the same numbers."""
        chosen = plan.hursts if self.hurst is not None else ()
        options: dict[str, list[Any]] = {
            "profile": [plan.profile],
            "hurst": [check[1]] if check else list(chosen),
            "seed": [self.seed],
            "only": [check[0]] if check else list(plan.only),
            "effort": [plan.effort] if plan.effort > 1 else [],
        }
        given = {name: values for name, values in options.items() if values}
        own = self._own_options() | {"time_limit": self.time_limit and float(self.time_limit)}
        own = {k: v for k, v in own.items() if v is not None and v is not False}
        if not self.has_command:
            parts = [f"{k}={v[0] if len(v) == 1 else v!r}" for k, v in given.items()]
            parts += [f"{k}={function_name(v) if callable(v) else repr(v)}" for k, v in own.items()]
            parts += ["model=model"] * bool(self.model)
            return f"roughwave.{self.verb}({', '.join(parts)})"
        words = [str(word) for name, values in given.items() for word in (f"--{name}", *values)]
        for name, value in own.items():
            words += [f"--{name.replace('_', '-')}", *[str(value)] * (value is not True)]
        if check:
            words += ["--out", "roughwave-report/rerun"]  # beside the report, not over it
        return shlex.join(["roughwave", self.verb, *words])

    def _own_options(self) -> dict[str, Any]:
        """Those that the other command lacks. None and False are left unsaid."""
        if self.solver is None:
            return {}
        return {"solver": self.solver, "exact": bool(self.exact)}


def function_name(function: object) -> str:
    if isinstance(function, str):
        return function
    return str(getattr(function, "__name__", type(function).__name__))


def listed(values: Any) -> list[Any]:
    if values is None:
        return []
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
