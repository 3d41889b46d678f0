"""One pytest item for each check. Only this module of roughwave imports pytest."""

import functools
import hashlib
import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pytest
from filelock import FileLock

from roughwave import api
from roughwave.checks.engine.plans import Key, Plan
from roughwave.checks.engine.results import CheckResult
from roughwave.reports.outline import printable
from roughwave.reports.stored.record import Record
from roughwave.reports.stored.results_file import read_record, results_json
from roughwave.reports.stored.storage import write_files
from roughwave.run.options import Options
from roughwave.run.planning import plan_of
from roughwave.run.running import Listener, run
from roughwave.solver.errors import InputError

__all__ = ["parametrize_with_checks"]

Test = Callable[..., Any]

_OUTCOMES = pytest.StashKey[dict["_SharedRun", Any]]()


def parametrize_with_checks(
    function: Callable[..., Record], /, *args: Any, **kwargs: Any
) -> Callable[[Test], Test]:
    """Make a test with the parameter `check` into one pytest item for each check and H.

    No solver runs while pytest collects the items. The first item starts one run of all the
    selected checks, and the other items share that run, also under pytest-xdist.

    Args:
        function: `roughwave.converge` or `roughwave.verify`.
        *args, **kwargs: The arguments of that function.

    Returns:
        A decorator. The test's `check` has `id`, `hurst`, `result` and `assert_passed()`.

    Example:
        >>> @parametrize_with_checks(rw.converge, "examples/leapfrog.py:solve", profile="quick")
        ... def test_solver(check):
        ...     check.assert_passed()
    """
    __tracebackhide__ = True
    if function not in (api.converge, api.verify):
        raise InputError(
            "The first argument must be the function roughwave.converge or roughwave.verify, "
            "without a call. Its arguments follow: parametrize_with_checks(rw.converge, solve)."
        )
    try:
        given = inspect.signature(function).bind(*args, **kwargs)
    except TypeError as error:
        raise InputError(f"roughwave.{function.__name__}: {error}. See its help.") from None
    given.apply_defaults()
    options = Options(**given.arguments, verb="verify" if function is api.verify else "converge")
    shared = _SharedRun(options, plan_of(options), Path.cwd())
    skip = pytest.mark.skip(reason="It tests roughwave's own code. Name it in `only` to run it.")
    items = [
        pytest.param(_Job(shared, key), id="{}-H{!r}".format(*key), marks=[] if runs else [skip])
        for key, runs in shared.jobs.items()
    ]
    return lambda test: pytest.mark.parametrize("check", items)(_given_its_result(test))


@dataclass(frozen=True, repr=False)
class PytestCheck:
    """One check at one H. `result` is its entry in `Record.checks`."""

    result: CheckResult
    _objections: Sequence[str]

    @property
    def id(self) -> str:
        return self.result.id

    @property
    def hurst(self) -> float:
        return self.result.hurst

    def __repr__(self) -> str:
        return f"<{self.id} at H = {self.hurst:g}: {self.result.verdict}>"

    def assert_passed(self) -> None:
        """Fail with the diagnosis unless the check passed. Skip it if it does not apply."""
        __tracebackhide__ = True
        if self._objections:
            raise AssertionError(printable("\n".join(self._objections)))
        if self.result.verdict == "not-applicable":
            pytest.skip(printable(self.result.message))


@dataclass(frozen=True, eq=False)
class _SharedRun:
    options: Options
    plan: Plan
    folder: Path  # in which the options' paths were meant; a fixture may leave it

    @functools.cached_property
    def jobs(self) -> dict[Key, bool]:
        """Whether each is run. To name an idle one in `only` would start it, so -k must not."""
        return {(claim.id, hurst): not self.plan.skips(claim) for claim, hurst in self.plan.jobs}


@dataclass(frozen=True, repr=False)
class _Job:
    shared: _SharedRun
    key: Key


def _given_its_result(test: Test) -> Test:
    """The test, with pytest's `request` added: only that tells which items were selected."""
    signature = inspect.signature(test)
    asks = "request" in signature.parameters

    @functools.wraps(test)
    def wrapper(*args: Any, check: _Job, **kwargs: Any) -> Any:
        __tracebackhide__ = True
        request = kwargs["request"] if asks else kwargs.pop("request")
        outcomes = request.session.stash.setdefault(_OUTCOMES, {})
        if check.shared not in outcomes:
            try:
                outcomes[check.shared] = _outcome(check.shared, request)
            except InputError as error:
                outcomes[check.shared] = error
        if isinstance(outcome := outcomes[check.shared], InputError):
            pytest.fail(printable(f"roughwave: {outcome}"), pytrace=False)
        return test(*args, check=outcome[check.key], **kwargs)

    added = [] if asks else [inspect.Parameter("request", inspect.Parameter.KEYWORD_ONLY)]
    parameters = sorted([*signature.parameters.values(), *added], key=lambda each: each.kind)
    vars(wrapper)["__signature__"] = signature.replace(parameters=parameters)
    return wrapper


def _outcome(shared: _SharedRun, request: pytest.FixtureRequest) -> dict[Key, PytestCheck]:
    jobs = _selected(request.session)
    own = {name: job.key for name, job in jobs.items() if job.shared is shared}
    with chdir(shared.folder):
        _require_own_folder(shared, {job.shared for job in jobs.values()})
        chosen = set(own.values())
        parts = enumerate(_runs(shared, chosen))
        records = [_run_once(options, f"{min(own)} {index}", request) for index, options in parts]
    return {
        key: PytestCheck(result, _objections(result, record, shared, chosen))
        for record in records
        for result in record.checks
        if (key := (result.id, result.hurst)) in chosen
    }


def _selected(session: pytest.Session) -> dict[str, _Job]:
    return {
        item.nodeid: job
        for item in session.items
        if hasattr(item, "callspec") and not item.get_closest_marker("skip")
        if isinstance(job := item.callspec.params.get("check"), _Job)
    }


def _require_own_folder(shared: _SharedRun, every: set[_SharedRun]) -> None:
    folders = {each: (each.folder / out).resolve() for each in every if (out := each.options.out)}
    if list(folders.values()).count(folders.get(shared, Path())) > 1:
        raise InputError(
            f"Two tests would write their reports to {shared.options.out}. Give each its own `out`."
        )


def _runs(shared: _SharedRun, chosen: set[Key]) -> Iterator[Options]:
    """One run, unless different checks were chosen at different H, which share no samples."""
    options = shared.options
    if chosen == {key for key, runs in shared.jobs.items() if runs}:
        yield options
        return
    hursts: dict[tuple[str, ...], list[float]] = {}
    for hurst in dict.fromkeys(hurst for _, hurst in shared.jobs):
        if ids := tuple(id for id, at in shared.jobs if at == hurst and (id, at) in chosen):
            hursts.setdefault(ids, []).append(hurst)
    for ids, these in hursts.items():
        part = replace(
            options,
            only=ids,
            hurst=these if len(shared.plan.hursts + shared.plan.beyond) > 1 else options.hurst,
        )
        if options.out and len(hursts) > 1:
            history = options.history or Path(options.out, "history.jsonl")
            part = replace(part, out=Path(options.out, f"H{these[0]!r}"), history=history)
        yield part


def _run_once(options: Options, name: str, request: pytest.FixtureRequest) -> Record:
    """Under pytest-xdist the first worker makes the run, and the others read its record."""
    worker = getattr(request.config, "workerinput", None)
    if worker is None:
        return run(options, Listener())
    common = request.getfixturevalue("tmp_path_factory").getbasetemp().parent
    digest = hashlib.sha256(ascii((worker["testrunuid"], name)).encode()).hexdigest()
    path = common / f"roughwave-{digest[:16]}.json"
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            write_files({path: results_json(run(options, Listener()))})
        return read_record(path)


def _objections(
    result: CheckResult, record: Record, shared: _SharedRun, chosen: set[Key]
) -> list[str]:
    """Why the item does not pass. A failure or an alert that has no item counts against all."""

    def concerns(id: str, hurst: float) -> bool:
        return (id, hurst) == (result.id, result.hurst) or (id, hurst) not in chosen

    not_run = result.verdict == "inconclusive" and result.estimate is None
    lines = []
    for check in record.checks:
        can_stop_others = check.id in shared.plan.suite.gates or check.estimate is None
        is_cause = not_run and check.verdict == "fail" and can_stop_others
        if check.verdict in ("fail", "inconclusive") and (
            is_cause or concerns(check.id, check.hurst)
        ):
            lines += [f"{check.verdict}: {check.id} at H = {check.hurst:g}: {check.message}"]
            lines += [check.traceback]
    # That no slope was compared is no fault where the baseline's checks were deselected.
    deselected = any(
        c.status == "left-out" and (c.id, c.hurst) in shared.jobs for c in record.changes
    )
    for change in record.changes:
        if change.alert and concerns(change.id, change.hurst):
            lines.append(f"alert: {change.message}")
        elif change.verdict == "inconclusive" and not deselected:
            lines.append(f"inconclusive: {change.message}")
    if any(change.alert and concerns(change.id, change.hurst) for change in record.changes):
        lines.append(record.remedy)
    if lines:
        lines += [*record.notes, f"To repeat this check alone: {result.rerun}"]
    return [line for line in lines if line]
