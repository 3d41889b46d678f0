"""Processes that take roughwave's own work off this one, whose threads wait for the GIL."""

import math
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from roughwave.checks.engine.backend import Backend, Task
from roughwave.run.processes.worker import Lost, Worker, new_worker


class Helpers(Backend):
    """A task goes to a free helper, or else runs here. So a run never waits for one to start, and
    one that is lost costs only time. No user's code may be sent: a helper is not prepared for it.
    """

    def __init__(self, workers: int, count: int, prepare: Task) -> None:
        super().__init__(workers)
        self._all: list[Worker] = []
        self._free: SimpleQueue[Worker] = SimpleQueue()
        with suppress(OSError):
            for _ in range(count):
                self._start(prepare)

    def _start(self, prepare: Task) -> None:
        self._all.append(helper := new_worker())
        helper.submit(prepare).add_done_callback(lambda _: self._free.put(helper))

    def run(self, task: Task, stop: threading.Event) -> Any:
        with suppress(Empty, Lost):
            return self.apart(task, stop, wait=False)
        if stop.is_set():
            raise InterruptedError
        return task(stop)

    def apart(self, task: Task, stop: threading.Event, wait: bool = True) -> Any:
        """Never here. It raises `Empty` or `Lost` if no helper can take the task."""
        helper = self._free.get(block=wait and bool(self._all))
        try:
            if helper.closed:
                raise Empty
            return helper.run(task, stop, math.inf)
        finally:
            self._free.put(helper)

    def close(self) -> None:
        for helper in self._all:
            helper.close(at_once=True)
