"""Batches on an executor that is not ours, where nothing about the other end is taken on trust."""

import multiprocessing.util
import os
import pickle
import secrets
import shutil
import sys
import tempfile
import threading
import traceback
import weakref
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from roughwave.checks.designs.scenarios import general, square
from roughwave.checks.engine.faults import Missing, RunAborted
from roughwave.run.hosting import Hosts, Named
from roughwave.run.provenance import code_digest
from roughwave.run.user_code import Sources
from roughwave.solver.paths import solve
from roughwave.solver.schemes import SCHEMES

Task = Callable[[threading.Event], Any]
_Reply = tuple[Any, Exception | None]  # a batch's own exception must not pass for the executor's

_LIBRARIES = ("numpy", "scipy", "numba")
_IDLE_SECONDS = 30  # an executor does not tell its workers when a run is over
_ROUNDING = 1e-9  # between kinds of processor


@dataclass(frozen=True)
class Installation:
    """What decides a batch's numbers. Sample paths show a change that is only in memory."""

    versions: dict[str, str]
    samples: list[float]

    @staticmethod
    def here() -> "Installation":
        versions = {"roughwave's code": code_digest(), "Python": "{}.{}".format(*sys.version_info)}
        versions |= {name: import_module(name).__version__ for name in _LIBRARIES}
        model, mesh = general(0.35), square(3, 0.2, wait=1)
        paths = [solve(model, mesh, np.random.default_rng(0), scheme=name) for name in SCHEMES]
        return Installation(versions, [float(path[-1, -1]) for path in paths])

    def require_on(self, worker: "Installation") -> None:
        differences = [
            f"{name} is {worker.versions.get(name)} there and {ours} here"
            for name, ours in self.versions.items()
            if worker.versions.get(name) != ours
        ]
        if not differences and not np.allclose(self.samples, worker.samples, _ROUNDING, 0):
            differences = ["roughwave's solver gives other paths there"]
        if differences:
            raise RunAborted(
                f"A worker differs from this installation: {'; '.join(differences)}. "
                "Install the same on all, and restart the workers."
            )


@dataclass(frozen=True)
class Job:
    """What all batches of one run need at the other end."""

    named: Named | None
    sources: Sources
    installation: Installation = field(default_factory=Installation.here)
    token: str = field(default_factory=secrets.token_hex)


class Remote(Executor):
    """`local` runs a batch where the executor turns out to stay in this process."""

    def __init__(
        self, submit: Callable[..., Any], job: Job, local: Callable[[Task, threading.Event], Any]
    ) -> None:
        self._submit, self._job, self._local = submit, job, local

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        parcel = _Parcel(self._job, fn, lambda: self._local(fn, *args))
        try:
            return _Answer(self._submit(parcel))
        except Exception as error:
            raise _lost(error) from error


@dataclass(frozen=True, eq=False)
class _Parcel:
    job: Job
    task: Task
    local: Callable[[], Any]

    def __call__(self) -> _Reply:
        return _reply(self.local)

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            payload = cloudpickle.dumps(self.task)
        except Exception as error:
            payload = _by_reference(self.task, error)
        return _Delivered, (self.job, payload)


def _by_reference(task: Task, first: Exception) -> bytes | str:
    """Or else the reason why it cannot be sent, which comes back as the answer."""
    try:
        return pickle.dumps(task)
    except Exception:
        return f"{type(first).__name__}: {first}"


class _Answer(Future[Any]):
    def __init__(self, future: Any) -> None:
        super().__init__()
        self._future = future

    def result(self, timeout: float | None = None) -> Any:
        try:
            value, raised = self._future.result(timeout)
        except Exception as error:
            raise _lost(error) from error
        if raised is not None:
            raise raised
        return value

    def cancel(self) -> bool:
        with suppress(Exception):
            self._future.cancel()
        return True


def _lost(error: Exception) -> RunAborted:
    return RunAborted(
        f"The workers could not run a batch ({type(error).__name__}: {error}). They need this "
        "very roughwave. A solver that ends its process also does this: name it as FILE.py:NAME "
        "to find out."
    )


def _reply(work: Callable[[], Any]) -> _Reply:
    try:
        return work(), None
    except Exception as error:
        error.add_note("".join(traceback.format_tb(error.__traceback__)))  # pickle drops it
        return None, error


# All below runs at the other end.

_lock = threading.Lock()
_current: dict[tuple[int, str], Hosts | None] = {}  # by process, since a fork copies it


@dataclass(frozen=True, eq=False)
class _Delivered:
    job: Job
    payload: bytes | str

    def __call__(self) -> _Reply:
        return _reply(self._run)

    def _run(self) -> Any:
        hosts = _admitted(self.job)
        try:
            if isinstance(self.payload, str):
                raise pickle.PicklingError(self.payload)
            task = pickle.loads(self.payload)
        except Exception as error:
            raise RunAborted(
                f"The solver or the model cannot be sent to the workers ({error}). Name the "
                "solver as FILE.py:NAME, or move it into a package that they have installed."
            ) from None
        try:
            return hosts.run(task, threading.Event()) if hosts else task(threading.Event())
        except Missing as fault:  # its contract was tried before, where the run started
            raise RunAborted(f"A worker lacks a module or a file. {fault}") from None


def _admitted(job: Job) -> Hosts | None:
    key = os.getpid(), job.token
    with _lock:
        if key not in _current:
            job.installation.require_on(Installation.here())
            _current[key] = _hosts(job.named, job.sources) if job.named else None
            # Unlike atexit, this runs before a pool's process waits for its children.
            multiprocessing.util.Finalize(None, release, (job.token,), exitpriority=100)
        return _current[key]


def release(token: str) -> None:
    """End the processes that served this run."""
    if hosts := _current.pop((os.getpid(), token), None):
        hosts.close()


def _hosts(named: Named, sources: Sources) -> Hosts:
    """The user's files are used where they are if they are the same there, and else a copy."""
    with suppress(OSError):
        same = all(Path(path).read_bytes() == file.content for path, file in sources.items())
        if same and os.path.isdir(named.folder):
            return Hosts(named, _IDLE_SECONDS, spare=1)
    folder = tempfile.mkdtemp(prefix="roughwave-solver-")
    for file in sources.values():
        Path(folder, file.name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, file.name).write_bytes(file.content)
    where, _, name = named.reference.rpartition(":")
    if where.endswith(".py"):
        where = sources[named.file].name
    hosts = Hosts(replace(named, reference=f"{where}:{name}", folder=folder), _IDLE_SECONDS, 1)
    weakref.finalize(hosts, shutil.rmtree, folder, ignore_errors=True)
    return hosts
