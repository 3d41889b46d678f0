"""A Dask cluster: reaching it, and how many threads it has now."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from roughwave.checks.engine.faults import RunAborted
from roughwave.run.remote import Installation
from roughwave.solver.errors import InputError

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 30
_COUNT_SECONDS = 0.5  # for which a count of the workers is good


class Cluster:
    """Workers need roughwave and the solver's packages; the user's own modules are sent along."""

    def __init__(self, address: str) -> None:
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
            ours = Installation.here()
            for theirs in self._client.run(Installation.here).values():
                ours.require_on(theirs)
        except Exception as error:
            self._client.close()
            if isinstance(error, RunAborted):
                raise
            raise InputError(
                f"The scheduler at {address} has no usable workers ({error}). "
                "Start some with `dask worker`, with this very roughwave installed."
            ) from error
        self._threads, self._counted = 1, -_COUNT_SECONDS

    def threads(self) -> int:
        if time.monotonic() - self._counted > _COUNT_SECONDS:
            with suppress(Exception):  # a lost scheduler shows in the batches
                self._threads = max(1, sum(self._client.nthreads().values()))
            self._counted = time.monotonic()
        return self._threads

    def submit(self, parcel: Callable[[], Any]) -> Any:
        return self._client.submit(parcel, pure=False)

    def everywhere(self, function: Callable[..., object], *arguments: object) -> None:
        with suppress(Exception):
            if self._client.status == "running":
                self._client.run(function, *arguments)

    def close(self) -> None:
        self._client.close()
