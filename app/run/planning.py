"""From the options to a plan."""

from roughwave.checks.audit.planning import plan_of_audit
from roughwave.checks.engine.plans import Plan
from roughwave.checks.engine.subjects import Subject
from roughwave.checks.generator.subject import NoiseFunction
from roughwave.checks.paper.planning import make_plan
from roughwave.checks.paper.solvers import BuiltIn, LatticeFunction
from roughwave.checks.study.laboratory.batches import BatchFunction
from roughwave.checks.study.laboratory.solvers import GridFunction, GridSolver
from roughwave.checks.study.planning import Declaration, StudyPlan, with_study
from roughwave.run.options import Options
from roughwave.run.subjects.functions import Named, function_of
from roughwave.run.subjects.program import Program
from roughwave.run.subjects.terms import read_function
from roughwave.solver.equations import Wave
from roughwave.solver.errors import InputError, require_one_noise
from roughwave.solver.model import Model
from roughwave.solver.wave.schemes import DEFAULT, SCHEMES


def plan_of(options: Options) -> Plan:
    if options.saved:
        return plan_of_audit(options.saved, _checked(options.model), options.only)
    subject, model = _subject(options), options.model
    is_apart = subject.code == "program" or isinstance(getattr(subject, "function", None), Named)
    if options.time_limit and not is_apart:
        raise InputError(
            "A time limit needs code that runs in a process of its own. Name it as FILE.py:NAME."
        )
    if model is not None:
        _checked(model)
    profile, only, effort = options.profile, options.only, options.effort
    if model is not None and not model.pde.noise.is_set_by_hurst:
        require_one_noise(hurst=options.hurst, model=model)
    takes_the_models = model is not None and (options.verb == "converge" or not options.terms)
    hursts = options.hurst or ((model.hurst,) if model and takes_the_models else ())
    if options.verb == "verify":
        return make_plan(profile, hursts, only, subject, options.exact, model, effort)
    if not isinstance(subject, GridSolver):
        return Plan(subject, profile, hursts, only, effort)
    declared = Declaration(model or Wave(), options.boundary, options.domain, options.time)
    phi = options.functional
    return with_study(
        StudyPlan(subject, profile, hursts, only, effort),
        options.courant,
        declared if options.declares else None,
        refined=options.refine,
        own_noise=options.own_noise,
        batch=options.batch,
        order=options.order,
        points=options.points,
        functional=read_function("--functional", phi, "u") if isinstance(phi, str) else phi,
        energy=options.energy,
    )


def _checked(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"model={model!r} is not a roughwave.Wave, Heat or Model.")
    return model


def _subject(options: Options) -> Subject:
    if options.command is not None:
        return Program.named(options.command, options.time_limit)
    if options.noise is not None:
        return NoiseFunction(function_of(options, NoiseFunction.suite))
    if options.verb == "converge":
        kind = BatchFunction if options.batch else GridFunction
        return kind(function_of(options, kind.suite), options.own_noise)
    if options.solver in (None, *SCHEMES):
        return BuiltIn(str(options.solver or DEFAULT))
    return LatticeFunction(function_of(options, LatticeFunction.suite))
