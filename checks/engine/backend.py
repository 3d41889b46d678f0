"""The interface behind which a run's batches are carried out. app/run/backends has its kinds."""

import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

Task = Callable[[threading.Event], Any]  # the event asks it to stop
T = TypeVar("T", bound=Task)

_GRACE = 3.0  # seconds for tasks to clean up after Ctrl-C; a user's function may never return


class Backend(ABC):
    """Where tasks run, and how many at a time."""

    def __init__(self, workers: int = 1) -> None:
        self.workers = workers

    @abstractmethod
    def run(self, task: Task, stop: threading.Event) -> Any:
        """Carry out one task. Several threads may call this at once."""

    def backlog(self) -> int:
        """How many tasks may be under way or waiting, so that memory does not grow with them."""
        return 4 * self.workers

    def close(self) -> None:  # noqa: B027
        """End all that it has started."""

    def each(self, tasks: Iterable[T], width: int = 0) -> Iterator[tuple[T, Any]]:
        """The results in order. `width` takes the place of `workers`."""
        stop, width = threading.Event(), width or self.workers
        if width == 1:  # on this thread, which a user's function may need
            yield from ((task, self.run(task, stop)) for task in tasks)
            return
        threads, patience = ThreadPoolExecutor(width), _GRACE
        window: deque[tuple[T, Future[Any]]] = deque()
        try:
            for task in tasks:
                window.append((task, threads.submit(self.run, task, stop)))
                while len(window) >= self.backlog():
                    yield window[0][0], window[0][1].result()
                    window.popleft()
            while window:
                yield window[0][0], window[0][1].result()
                window.popleft()
        except Exception:
            patience = threading.TIMEOUT_MAX  # what runs next must not meet these tasks
            raise
        finally:
            stop.set()
            threads.shutdown(wait=False, cancel_futures=True)
            wait([future for _, future in window if not future.cancelled()], patience)
