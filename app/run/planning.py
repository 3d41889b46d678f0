"""From the options to a plan, and to the places that the run will write to."""

from pathlib import Path
from typing import cast

from roughwave.checks.designs.study.planning import Declaration, with_study
from roughwave.checks.engine.grid_solvers import GridFunction, GridSolver
from roughwave.checks.engine.lattice_solvers import BuiltIn, LatticeFunction
from roughwave.checks.engine.noise_generators import NoiseFunction
from roughwave.checks.engine.plans import Plan, make_plan
from roughwave.checks.engine.study import Kind
from roughwave.checks.engine.subjects import Subject
from roughwave.reports.stored.history import require_history
from roughwave.reports.stored.storage import require_writable
from roughwave.run.options import Options
from roughwave.run.subjects.functions import Named, function_of
from roughwave.run.subjects.program import Program
from roughwave.solver.errors import InputError
from roughwave.solver.schemes import DEFAULT, SCHEMES


def plan_of(options: Options) -> Plan:
    subject, model = _subject(options), options.model
    is_apart = subject.code == "program" or isinstance(getattr(subject, "function", None), Named)
    if options.time_limit and not is_apart:
        raise InputError(
            "A time limit needs code that runs in a process of its own. Name it as FILE.py:NAME."
        )
    plan = make_plan(
        options.profile, options.hurst, options.only, subject, options.exact, model, options.effort
    )
    if isinstance(subject, GridSolver):
        kind = cast(Kind, "law" if options.own_noise else options.refine)
        problem = None
        if options.declares:
            texts = {name: str(text) for name, text in options.equation.items()}
            problem = Declaration(model, options.boundary, options.domain, options.time, texts)
        return with_study(plan, options.courant, options.order, kind, problem)
    return plan


def _subject(options: Options) -> Subject:
    if options.command is not None:
        return Program.named(options.command, options.time_limit)
    if options.noise is not None:
        return NoiseFunction(function_of(options, NoiseFunction.suite))
    if options.verb == "converge":
        return GridFunction(function_of(options, GridFunction.suite))
    if options.solver in (None, *SCHEMES):
        return BuiltIn(str(options.solver or DEFAULT))
    return LatticeFunction(function_of(options, LatticeFunction.suite))


def destinations(options: Options, plan: Plan) -> tuple[Path | None, Path | None]:
    """The report's folder and the history, both known to be writable."""
    out = None if options.out is None else Path(options.out)
    history = Path(options.history) if options.history else out and out / "history.jsonl"
    if out:
        require_writable(out, plan.suite.files)
    if history:
        require_history(history)
    return out and out.absolute(), history and history.absolute()  # a solver may change folder
