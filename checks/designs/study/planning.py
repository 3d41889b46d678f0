"""Give a plan its study, and say where that departs from what was asked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from roughwave.checks.designs.study import problems
from roughwave.checks.designs.study.ladders import Domain, simple_ratio
from roughwave.checks.engine.grid_solvers import GridSolver
from roughwave.checks.engine.plans import PROFILES, Plan
from roughwave.checks.engine.study import Kind, Levels
from roughwave.solver.functions import Coefficient
from roughwave.solver.model import Model

# The default time, in crossings of the domain: a wall is met, or most points cannot feel the ends.
_CROSSINGS = {True: 0.75, False: 0.125}
_ENDS = {
    "dirichlet": "Dirichlet ends",
    "neumann": "Neumann ends",
    "periodic": "periodic ends",
    None: "judged away from its ends",
}


@dataclass(frozen=True)
class Declaration:
    """A user's own problem. `texts` has those of the model's terms that were typed."""

    model: Model | None
    boundary: str | None
    domain: tuple[float, float] | None
    time: float | None
    texts: Mapping[str, str]


def with_study(
    plan: Plan, courant: float, order: float | None, kind: Kind, problem: Declaration | None
) -> Plan:
    ratio, thorough, notes = simple_ratio(courant), PROFILES[plan.profile].thorough, []
    if abs(ratio - courant) > 1e-12:
        notes.append(
            f"The Courant number is {ratio}, not {courant:g}: the exact solution on the same "
            "noise needs dt/dx to be a simple ratio, so it was rounded down."
        )
    if problem is None:
        study = problems.default_study(ratio, thorough, kind)
        return replace(plan, study=replace(study, order=order), notes=tuple(notes))
    model, boundary = problem.model or Model(plan.hursts[0], F=Coefficient(1.0)), problem.boundary
    left, right = problem.domain or (0.0, 1.0)
    time = problem.time or _CROSSINGS[bool(boundary)] * (right - left) / model.speed
    domain = Domain(left, right - left, time, boundary, model.speed)
    study = problems.declared_study(model, domain, ratio, thorough, kind)
    assert study.model
    for hurst in plan.hursts:
        problems.require_solvable(replace(study.model, hurst=hurst), study.levels)
    if problem.time and not math.isclose(study.levels.time, time):
        notes.append(
            f"The final time is {study.levels.time:.6g}, not {time:g}: it is rounded to a whole "
            "number of the coarsest steps. The solver must take dt and nt from the grid."
        )
    if misfit := problems.misfit(study.model, study.levels):
        notes.append(
            f"The data do not fit the ends: {misfit}. That is no fault of the solver, but it "
            "lowers the order without noise."
        )
    assert isinstance(plan.subject, GridSolver)
    return replace(
        plan,
        subject=replace(plan.subject, last_row_will_do=True),
        model=None,
        study=replace(study, order=order),
        problem=_in_words(model, study.levels, problem),
        notes=tuple(notes),
    )


def _in_words(model: Model, levels: Levels, problem: Declaration) -> str:
    def text(name: str, variable: str, default: str) -> str:
        if problem.texts or problem.model is None:
            return problem.texts.get(name, default)
        function = getattr(model, name)
        called = getattr(function, "__name__", "")
        if function is None or called in ("zeros_like", "ones_like"):
            return "1" if called == "ones_like" else "0"
        return f"{called if called.isidentifier() else name}({variable})"

    damping = f" + {model.damping:g} u_t" if model.damping else ""
    speed = "" if model.speed == 1 else f"{model.speed:g}² "
    theta = "" if model.theta == 1 else f"{model.theta:g} "
    terms = [f"f(u) = {text('drift', 'u', '0')}"] * bool(model.drift)
    terms += [
        f"F(u) = {text('F', 'u', '1')}",
        *(f"{n} = {text(n, 'x', '0')}" for n in ("u0", "v0")),
    ]
    return (
        f"u_tt{damping} = {speed}u_xx{' + f(u)' * bool(model.drift)} + {theta}F(u) Ẇ on "
        f"[{levels.left:g}, {levels.left + levels.length:g}] up to t = {levels.time:.6g}, "
        f"{_ENDS[levels.boundary]}; {', '.join(terms)}"
    )
