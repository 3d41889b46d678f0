"""Batches on a Dask cluster, behind the interface of `concurrent.futures`."""

import pickle
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from roughwave.checks.engine.runner import RunAborted
from roughwave.run.provenance import source_modules
from roughwave.solver.errors import InputError

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 30


def _run(payload: bytes) -> tuple[Any, Exception | None]:
    """On a worker. The batch's own exception is returned, to tell it from the cluster's."""
    task = pickle.loads(payload)
    try:
        return task(), None
    except Exception as error:
        return None, error


def _installed() -> str:
    return version("roughwave")


class Cluster(Executor):
    """Workers need roughwave and the solver's packages; the user's own modules are sent along."""

    def __init__(self, address: str) -> None:
        try:
            import cloudpickle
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
            found = set(self._client.run(_installed).values())
            if found != {_installed()}:
                raise ValueError(f"they have roughwave {', '.join(sorted(found))}")
        except Exception as error:
            self._client.close()
            raise InputError(
                f"The scheduler at {address} has no usable workers ({error}). "
                f"Start some with `dask worker`, with roughwave {_installed()} installed."
            ) from error
        self.workers = sum(self._client.nthreads().values())
        self._pickler = cloudpickle
        already = cloudpickle.list_registry_pickle_by_value()
        self._modules = [m for m in source_modules() if m.__name__ not in already]
        for module in self._modules:
            with suppress(ValueError):  # imported under another name than its own
                cloudpickle.register_pickle_by_value(module)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            payload = self._pickler.dumps(fn)
        except Exception as error:
            raise RunAborted(
                f"The solver or the model cannot be sent to the workers: {error}. "
                "Move it into a package that they have installed."
            ) from error
        try:
            return _Remote(self._client.submit(_run, payload, pure=False))
        except Exception as error:
            raise _lost(error) from error

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for module in self._modules:
            with suppress(ValueError):
                self._pickler.unregister_pickle_by_value(module)
        self._client.close()


class _Remote(Future[Any]):
    def __init__(self, future: Any) -> None:
        super().__init__()
        self._future = future

    def result(self, timeout: float | None = None) -> Any:
        try:
            value, raised = self._future.result(timeout)
        except Exception as error:
            raise _lost(error) from error
        if raised:
            raise raised
        return value

    def cancel(self) -> bool:
        self._future.release()
        return True


def _lost(error: Exception) -> RunAborted:
    return RunAborted(
        f"The cluster could not run a batch ({type(error).__name__}: {error}). "
        "Mend it and repeat the command: finished checks are kept."
    )
