"""A run from start to finish: plan it, carry it out, compare it and write it down."""

import os
import time
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from roughwave.checks.engine.backend import Backend
from roughwave.checks.engine.inference import ERROR_BUDGET
from roughwave.checks.engine.plans import Plan, run_gates, run_plan
from roughwave.checks.engine.results import CheckResult
from roughwave.checks.engine.sampler import FirstPaths, Sampler
from roughwave.reports.baselines.baseline import compare, default_scheme, other_solvers
from roughwave.reports.baselines.baseline_file import Baseline, read_baseline
from roughwave.reports.baselines.remedy import remedy
from roughwave.reports.baselines.thresholds import require_thresholds
from roughwave.reports.outline import counted
from roughwave.reports.output import write_report
from roughwave.reports.stored.fields import Speed, run_verdict
from roughwave.reports.stored.history import append_run, read_history
from roughwave.reports.stored.record import Record
from roughwave.run import provenance
from roughwave.run.backends.choice import local_backend, main_backend, sources_of
from roughwave.run.backends.trial import Audited
from roughwave.run.checkpoint import Checkpoint
from roughwave.run.options import Options, name_of
from roughwave.run.places import destinations
from roughwave.run.planning import plan_of
from roughwave.run.settings import settings_of
from roughwave.run.speed import forecast_of, speed_of
from roughwave.solver.errors import InputError
from roughwave.solver.wave.schemes import DEFAULT, SCHEMES

_UNREPEATABLE = (
    "The solver draws noise that --seed does not decide. So this run cannot be repeated or "
    "resumed, and it makes one call at a time, on this machine. A function that draws from "
    "`rng` has none of these limits."
)
_LONG = 60  # seconds, from which a run tells how long it may take
_CHANGED = "The solver no longer gives the paths of the interrupted run, so this run starts afresh."


class Listener:
    """Hears how a run is going. This one is silent."""

    def planned(self, plan: Plan, name: str, seed: int) -> None: ...

    def noted(self, note: str) -> None: ...

    def drew(self, replicates: int) -> None: ...

    def checked(self, result: CheckResult) -> None: ...


def run(options: Options, listener: Listener) -> Record:
    pinned = None if options.baseline is None else read_baseline(Path(options.baseline))
    if pinned:
        require_thresholds(options.thresholds or {}, pinned.threshold_names)
        if options.code is None:
            options = replace(options, solver=default_scheme(pinned))
    job = _Run(options, listener)
    record = job.record(job.checks(pinned))
    if pinned:
        changes = compare(pinned, record, options.thresholds or {})
        verdict, name = run_verdict(record.checks, changes), str(options.baseline)
        record = replace(record, baseline=name, changes=changes, verdict=verdict)
        results = None if options.out is None else Path(options.out, "results.json")
        record = replace(record, remedy=remedy(record, pinned, results))
    return job.write(record)


class _Run:
    def __init__(self, options: Options, listener: Listener) -> None:
        self._started, self._created = time.perf_counter(), datetime.now(UTC)
        self._options, self._listener, self._plan = options, listener, plan_of(options)
        self._name = name_of(DEFAULT if options.code is None else options.code)
        if callable(options.code) and self._name in SCHEMES:  # or a baseline would take it for ours
            self._name += "()"
        if options.saved:
            self._name = options.saved.name
        self._out, self._history = destinations(options, self._plan)
        self._notes: list[str] = []
        self._repeatable = True
        self._speed: Speed | None = None
        self._checkpoint = Checkpoint()

    def checks(self, pinned: Baseline | None) -> list[CheckResult]:
        plan, options = self._plan, self._options
        with ExitStack() as stack:
            backend = local = local_backend(plan, options, stack)
            self._listener.planned(plan, self._name, options.seed)
            self._note(*plan.notes)
            self._note(*other_solvers(pinned, plan.suite.name, self._name) if pinned else ())
            gates = run_gates(plan, Sampler(local, options.seed))
            self._repeatable = all(gate.repeatable for gate in gates)
            if all(gate.verdict != "fail" for gate in gates):
                self._time(local)
            if not self._repeatable:  # no trial could show that it is safe in parallel
                self._note(_UNREPEATABLE)
            elif all(gate.verdict != "fail" for gate in gates):
                backend = main_backend(plan, options, local, stack, self._unsafe)
                sources = sources_of(local)  # only now: a solver may import when it is first called
                # An edit to code whose files we do not know would leave stale results.
                if self._out and options.is_all_in_flags and (sources or plan.subject.scheme):
                    self._checkpoint = Checkpoint.of(self._out, options.rerun(), sources)
            results = self._on(backend, gates) or self._on(local, gates)
        self._note(*plan.advice(results))
        return results

    def _time(self, local: Backend) -> None:
        self._speed = speed = speed_of(self._plan, local)
        if speed is None:
            return
        workers = self._options.worker_count if self._repeatable else 1
        seconds = forecast_of(self._plan, local, speed) / workers
        if seconds > _LONG:
            self._listener.noted(
                f"One call takes about {speed.seconds:.2g} s, so this run may take about "
                f"{counted(round(seconds / 60), 'minute')}. If the solver compiles or factorises "
                "in each call, keep that between calls."
            )

    def _on(self, backend: Backend, gates: list[CheckResult]) -> list[CheckResult]:
        """Every check's result; or none, if a failure came from running side by side."""
        drawn = backend, self._options.seed, self._plan.total_effort
        sampler, results = Sampler(*drawn, self._listener.drew), []
        finished = self._checkpoint.confirmed(self._plan, FirstPaths(*drawn))
        if finished is None:
            self._note(_CHANGED)
            finished = []
        elif finished:
            count = counted(len(finished), "check")
            self._note(f"Resumed an interrupted run, which had finished {count}.")
        for result in run_plan(self._plan, sampler, [*finished, *gates]):
            troubled = result.verdict in ("fail", "inconclusive")
            if troubled and isinstance(backend, Audited) and not backend.holds():
                self._checkpoint.discard()
                self._unsafe()
                return []
            if result not in finished:
                self._checkpoint.add(result, sampler.witness())
            results.append(result)
            self._listener.checked(result)
        return results

    def _note(self, *notes: str) -> None:
        for note in notes:
            self._notes.append(note)
            self._listener.noted(note)

    def _unsafe(self) -> None:
        unit = "case" if self._plan.subject.code == "program" else "call"
        self._note(
            f"The {self._plan.suite.noun} may not be safe to run in parallel, so it ran one {unit} "
            "at a time. A scratch file of a fixed name, or a global variable, can cause this."
        )

    def record(self, results: list[CheckResult]) -> Record:
        plan, options = self._plan, self._options
        kept = {
            "baseline": options.baseline and os.fspath(options.baseline),
            "thresholds": options.thresholds or None,
            "out": "roughwave-report/rerun",  # and not over the report
        }
        is_fractional = options.model is None or options.model.pde.noise.is_set_by_hurst

        def rerun_of(check: CheckResult) -> str:
            hurst = (check.hurst,) if is_fractional else ()
            return options.rerun(only=(check.id,), hurst=hurst, **kept)

        checks = tuple(replace(each, rerun=rerun_of(each)) for each in results)
        return Record(
            verdict=run_verdict(checks),
            checks=checks,
            profile=plan.profile,
            seed=options.seed,
            solver=self._name,
            exact=plan.exact,
            hursts=plan.hursts + plan.beyond,
            only=plan.only,
            left_out=plan.left_out,
            courant=plan.courant,
            problem=plan.problem,
            equation=plan.equation,
            index=plan.index,
            settings=settings_of(options, plan),
            named_solver=options.code is not None,
            speed=self._speed,
            repeatable=self._repeatable,
            error_budget=ERROR_BUDGET,
            notes=tuple(self._notes),
            command=options.rerun(),
            created=self._created.isoformat(timespec="seconds"),
            seconds=time.perf_counter() - self._started,
            commit=provenance.commit(),
            versions=provenance.versions(),
            machine=provenance.machine(),
        )

    def write(self, record: Record) -> Record:
        runs = None
        if self._history:
            try:
                append_run(self._history, record)
                runs = read_history(self._history)
            except InputError as error:
                self._note(f"The history lacks this run. {error}")
                record = replace(record, notes=tuple(self._notes))
        if self._out:
            write_report(record, self._out, runs)
        self._checkpoint.discard()
        return record
