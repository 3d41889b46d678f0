"""The report's figures, drawn in another process while the checks run.

Matplotlib holds the GIL, so at the end of a run it would leave every core but one idle.
"""

import math
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from markupsafe import Markup

from roughwave.checks.engine.results import CheckResult
from roughwave.reports.html.backend import Drawable, draw
from roughwave.run.processes.worker import Worker


def _task(figure: Drawable, stop: threading.Event) -> Markup:
    return draw(figure)


class Drawing:
    def __init__(self) -> None:
        self._worker, self._queue = Worker(), ThreadPoolExecutor(1)
        self._drawn: dict[int, tuple[Drawable, Future[Markup]]] = {}  # kept, so no id is reused

    def ahead(self, result: CheckResult) -> None:
        figures: list[Drawable] = [*result.plots, *result.maps]
        for figure in figures:
            self._started(figure)

    def _started(self, figure: Drawable) -> Future[Markup]:
        if id(figure) not in self._drawn:
            task = partial(self._worker.run, partial(_task, figure), threading.Event(), math.inf)
            self._drawn[id(figure)] = figure, self._queue.submit(task)
        return self._drawn[id(figure)][1]

    def draw(self, figure: Drawable) -> Markup:
        with suppress(Exception):
            return self._started(figure).result()
        return draw(figure)

    def close(self) -> None:
        self._queue.shutdown(wait=False, cancel_futures=True)
        self._worker.close(at_once=True)
