"""Processes that take roughwave's own work off this one, whose threads wait for the GIL."""

import math
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from roughwave.checks.engine.backend import Backend, Task
from roughwave.run.processes.worker import Lost, Worker


class Helpers(Backend):
    """`count` of the workers are processes, and the others are threads here.

    A helper takes batches only once it has started. If it is lost, a thread takes its place.
    No user's code may be sent, for a helper has neither its modules nor a time limit.
    """

    def __init__(self, workers: int, count: int, prepare: Task) -> None:
        super().__init__(workers)
        self._all: list[Worker] = []
        self._free: SimpleQueue[Worker | None] = SimpleQueue()
        with suppress(OSError):
            for _ in range(count):
                self._start(prepare)
        for _ in range(workers - len(self._all)):
            self._free.put(None)

    def _start(self, prepare: Task) -> None:
        self._all.append(helper := Worker())
        helper.submit(prepare).add_done_callback(lambda _: self._free.put(helper))

    def run(self, task: Task, stop: threading.Event) -> Any:
        helper = self._free.get()
        try:
            if helper:
                with suppress(Lost):
                    return helper.run(task, stop, math.inf)
            if stop.is_set():
                raise InterruptedError
            return task(stop)
        finally:
            self._free.put(helper)

    def close(self) -> None:
        for helper in self._all:
            helper.close(at_once=True)
