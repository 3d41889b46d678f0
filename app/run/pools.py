"""Where a run's batches go: this thread, other threads, worker processes or somebody's executor."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

from roughwave.checks.engine.plans import Plan
from roughwave.checks.engine.sampler import Sampler
from roughwave.run.cluster import Cluster
from roughwave.run.guard import guarded
from roughwave.run.hosting import Hosts
from roughwave.run.remote import Job, Remote, Task, release
from roughwave.run.request import Request
from roughwave.run.trial import side_by_side
from roughwave.run.user_code import Sources, sent_along

Runner = Callable[[Task, threading.Event], Any]


class _Through(Executor):
    """Hands each batch to `runner`: on one of `threads`, or else at once on this thread."""

    def __init__(self, runner: Runner, threads: Executor | None = None) -> None:
        self._runner, self._threads = runner, threads

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if self._threads:
            return self._threads.submit(self._runner, fn, *args)
        done: Future[Any] = Future()
        done.set_result(self._runner(fn, *args))
        return done


def _directly(task: Task, stop: threading.Event) -> Any:
    return task(stop)


class Pools:
    """All that it starts is ended when `stack` closes."""

    def __init__(self, plan: Plan, request: Request, stack: ExitStack) -> None:
        self._plan, self._request, self._stack = plan, request, stack
        self._named, self._workers = request.named, request.worker_count
        self._is_ours = request.scheduler is None and request.executor is None
        self._is_function = plan.subject.code == "function"
        self._hosts = Hosts(self._named) if self._named else None
        self._runner: Runner = self._hosts.run if self._hosts else _directly
        if self._hosts:
            stack.callback(self._hosts.close)
            self._hosts.start(min(2, self._workers) if self._is_ours else 1)
        elif self._is_function:
            stack.enter_context(guarded())
        self._alone = _Through(self._runner)
        self._cluster = None if request.scheduler is None else Cluster(request.scheduler)
        if self._cluster:
            stack.callback(self._cluster.close)
        if self._cluster or (self._hosts and plan.model):
            stack.enter_context(sent_along(everything=self._cluster is not None))

    def first(self) -> Sampler:
        """For the contract: on this machine, and one call at a time."""
        return Sampler(self._alone, 1, self._request.seed)

    def sources(self) -> Sources:
        return self._hosts.sources() if self._hosts else {}

    def main(self, note: Callable[[str], None], draws: bool) -> Sampler:
        """`draws` is False where the solver will not be called."""
        executor, workers = self._own(note, draws) if self._is_ours else self._foreign()
        return Sampler(executor, workers, self._request.seed, self._plan.total_effort)

    def _own(self, note: Callable[[str], None], draws: bool) -> tuple[Executor, int]:
        plan = self._plan
        if self._workers == 1 or not draws:
            return self._alone, 1
        threads = ThreadPoolExecutor(self._workers)
        # A thread inside a user's function cannot be stopped. One that runs a program stops it.
        wait = plan.subject.code == "program"
        self._stack.callback(threads.shutdown, wait, cancel_futures=True)
        together = _Through(self._runner, threads)
        if self._is_function:
            trial = plan.subject, plan.hursts[0], plan.courant
            safe, faster = side_by_side(*trial, self._alone, together)
            if not safe:
                who = plan.subject.noun
                where = "in one process" if self._hosts else "on one thread"
                note(f"The {who} could not be shown to be safe beside itself, so it ran {where}.")
            if not safe or not (faster or self._hosts or self._request.workers):
                return self._alone, 1
        return together, self._workers

    def _foreign(self) -> tuple[Executor, int | Callable[[], int]]:
        job = Job(self._named, self.sources())
        self._stack.callback(release, job.token)  # an executor's workers may live in this process
        if self._cluster:
            self._stack.callback(self._cluster.everywhere, release, job.token)
            return Remote(self._cluster.submit, job, self._runner), self._cluster.threads
        assert self._request.executor is not None
        return Remote(self._request.executor.submit, job, self._runner), self._workers
