"""Batches on an executor that is not ours, where nothing about the other end is taken on trust."""

import multiprocessing.util
import os
import pickle
import secrets
import shutil
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from roughwave.checks.engine.backend import Backend, Task
from roughwave.checks.engine.faults import Missing, RunAborted
from roughwave.checks.paper.experiments.scenarios import general, square
from roughwave.run.backends.here import Here
from roughwave.run.backends.isolated import Isolated
from roughwave.run.processes.worker import Reply, packed, unpacked
from roughwave.run.provenance import code_digest
from roughwave.run.subjects.functions import Named
from roughwave.run.subjects.sources import Sources
from roughwave.solver.paths import solve
from roughwave.solver.wave.schemes import SCHEMES

_LIBRARIES = ("numpy", "scipy", "numba")
_IDLE_SECONDS = 30  # an executor does not tell its workers when a run is over
_BETWEEN_PROCESSORS = 1e-9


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
        if not (differences or np.allclose(self.samples, worker.samples, _BETWEEN_PROCESSORS, 0)):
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


class OnExecutor(Backend):
    """`local` runs a batch where the executor turns out to stay in this process."""

    def __init__(self, submit: Callable[..., Any], size: int, local: Backend, job: Job) -> None:
        self._submit, self._local, self._job = submit, local, job
        super().__init__(1 if size == 1 else 2 * size)  # a batch is on its way while another runs

    def run(self, task: Task, stop: threading.Event) -> Any:
        try:
            future = self._submit(_Parcel(self._job, task, partial(self._local.run, task, stop)))
            woken = threading.Semaphore(0)  # Dask's result(timeout) can crash as it times out
            future.add_done_callback(lambda _: woken.release())
            while not (future.done() or (stop.is_set() and future.cancel() is not False)):
                woken.acquire(timeout=0.2)
            reply = future.result()
        except Exception as error:
            raise RunAborted(
                f"The workers could not run a batch ({type(error).__name__}: {error}). They need "
                "this very roughwave. A solver that ends its process also does this: name it as "
                "FILE.py:NAME to find out."
            ) from error
        return unpacked(reply)

    def close(self) -> None:
        release(self._job.token)  # an executor's workers may live in this process


@dataclass(frozen=True, eq=False)
class _Parcel:
    job: Job
    task: Task
    local: Callable[[], Any]

    def __call__(self) -> Reply:
        return packed(self.local)

    def __reduce__(self) -> tuple[Any, ...]:
        """If the task cannot be sent, the reason is sent, and comes back as the answer."""
        payload: bytes | str = ""
        for module in (cloudpickle, pickle):
            try:
                payload = module.dumps(self.task)
                break
            except Exception as error:
                payload = payload or f"{type(error).__name__}: {error}"
        return partial, (packed, partial(_delivered, self.job, payload))


# All below runs at the other end.

_lock = threading.Lock()
_current: dict[tuple[int, str], Backend] = {}  # by process, since a fork copies it


def _delivered(job: Job, payload: bytes | str) -> Any:
    backend = _admitted(job)
    try:
        if isinstance(payload, str):
            raise pickle.PicklingError(payload)
        task = pickle.loads(payload)
    except Exception as error:
        raise RunAborted(
            f"The solver or the model cannot be sent to the workers ({error}). Name the "
            "solver as FILE.py:NAME, or move it into a package that they have installed."
        ) from None
    try:
        return backend.run(task, threading.Event())
    except Missing as fault:  # its contract was tried before, where the run started
        raise RunAborted(f"A worker lacks a module or a file. {fault}") from None


def _admitted(job: Job) -> Backend:
    key = os.getpid(), job.token
    with _lock:
        if key not in _current:
            job.installation.require_on(Installation.here())
            _current[key] = _isolated(job.named, job.sources) if job.named else Here()
            multiprocessing.util.Finalize(None, release, (job.token,), exitpriority=100)
        return _current[key]


def release(token: str) -> None:
    """End the processes that served this run."""
    if backend := _current.pop((os.getpid(), token), None):
        backend.close()


def _isolated(named: Named, sources: Sources) -> Isolated:
    """The user's files are used where they are if they are the same there, and else a copy."""
    isolated = partial(Isolated, spare=1, idle=_IDLE_SECONDS)
    with suppress(OSError):
        same = all(Path(path).read_bytes() == file.content for path, file in sources.items())
        if same and os.path.isdir(named.folder):
            return isolated(named)
    folder = tempfile.mkdtemp(prefix="roughwave-solver-")
    for file in sources.values():
        Path(folder, file.name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, file.name).write_bytes(file.content)
    where, _, name = named.reference.rpartition(":")
    if where.endswith(".py"):
        where = sources[named.file].name
    backend = isolated(replace(named, reference=f"{where}:{name}", folder=folder))
    weakref.finalize(backend, shutil.rmtree, folder, ignore_errors=True)
    return backend
