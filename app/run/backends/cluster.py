"""Batches on a Dask cluster."""

import time
from contextlib import suppress
from functools import partial

from roughwave.checks.engine.backend import Backend
from roughwave.checks.engine.faults import RunAborted
from roughwave.run.backends.executor import Installation, Job, OnExecutor, release
from roughwave.solver.errors import InputError

_CONNECT_SECONDS, _WORKER_SECONDS, _COUNT_SECONDS = 4, 30, 0.5
_MOST_THREADS = 1024


class Cluster(OnExecutor):
    """Workers need roughwave and the solver's packages; the user's own modules are sent along."""

    def __init__(self, address: str, local: Backend, job: Job) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError(
                "--scheduler needs Dask. Install roughwave with its dask extra: "
                'pip install ".[dask]" in a clone.'
            ) from error
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address}: {error}. "
                "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT."
            ) from error
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            for theirs in self._client.run(Installation.here).values():
                job.installation.require_on(theirs)
        except Exception as error:
            self._client.close()
            if isinstance(error, RunAborted):
                raise
            raise InputError(
                f"The scheduler at {address} has no usable workers ({error}). "
                "Start some with `dask worker`, with this very roughwave installed."
            ) from error
        super().__init__(partial(self._client.submit, pure=False), _MOST_THREADS, local, job)
        self._threads, self._counted = 1, -_COUNT_SECONDS

    def backlog(self) -> int:
        """It follows the cluster's size, which may change."""
        if time.monotonic() - self._counted > _COUNT_SECONDS:
            with suppress(Exception):  # a lost scheduler shows in the batches
                self._threads = max(1, sum(self._client.nthreads().values()))
            self._counted = time.monotonic()
        return 4 * self._threads

    def close(self) -> None:
        with suppress(Exception):
            if self._client.status == "running":
                self._client.run(release, self._job.token)
        self._client.close()
