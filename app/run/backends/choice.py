"""Which back end a run gets. Each is closed when `stack` is."""

from collections.abc import Callable
from contextlib import ExitStack, closing

from roughwave.checks.engine.backend import Backend
from roughwave.checks.engine.plans import Plan
from roughwave.run.backends.cluster import Cluster
from roughwave.run.backends.executor import Job, OnExecutor
from roughwave.run.backends.here import Here, guarded
from roughwave.run.backends.isolated import Isolated
from roughwave.run.backends.trial import Audited, side_by_side
from roughwave.run.options import Options
from roughwave.run.subjects.functions import Named
from roughwave.run.subjects.sources import Sources, sent_along, user_sources


def local_backend(plan: Plan, options: Options, stack: ExitStack) -> Backend:
    """On this machine, and one call at a time."""
    function = getattr(plan.subject, "function", None)
    if options.scheduler or (isinstance(function, Named) and options.model):
        stack.enter_context(sent_along(everything=bool(options.scheduler)))
    if isinstance(function, Named):
        ahead = 1 if options.scheduler or options.executor else min(2, options.worker_count)
        backend = stack.enter_context(closing(Isolated(function, ahead)))
        sources_of(backend)  # a function that cannot be imported is bad input, before any work
        return backend
    if function:
        stack.enter_context(guarded())
    return Here()


def sources_of(local: Backend) -> Sources:
    """The user's files that have been imported so far."""
    return dict(next(local.each([user_sources]))[1]) if isinstance(local, Isolated) else {}


def main_backend(
    plan: Plan,
    options: Options,
    local: Backend,
    stack: ExitStack,
    unsafe: Callable[[], None],
) -> Backend:
    """As many calls at a time as were asked for, and as the user's code can bear."""
    workers, named = options.worker_count, local.named if isinstance(local, Isolated) else None
    if options.scheduler or options.executor:
        job = Job(named, sources_of(local))
        if options.executor:
            remote = OnExecutor(options.executor.submit, workers, local, job)
        else:
            remote = Cluster(str(options.scheduler), local, job)
        return stack.enter_context(closing(remote))
    if workers == 1 or not plan.calls_users_code:
        return Here(workers) if plan.subject.code == "ours" else local
    threads = plan.subject.code == "function" and not named
    safe, faster = side_by_side(plan, local, workers, threads)
    if not safe:
        unsafe()
    return Audited(local, workers) if safe and (faster or not threads or options.workers) else local
