"""Work that is done while the checks run, since later it would leave every core but one idle."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module

from markupsafe import Markup

from roughwave.checks.engine.results import CheckResult
from roughwave.checks.engine.slopes import regression
from roughwave.reports.html.backend import Drawable, draw, import_matplotlib
from roughwave.run.backends.helpers import Helpers


def import_ahead(draws: bool) -> None:
    """Import statsmodels on a thread; and Matplotlib, if this process `draws`."""

    def load() -> None:
        with suppress(Exception):  # its first use imports it again, and reports the error
            regression()
            if draws:
                import_matplotlib()
                import_module("roughwave.reports.html.figures")
                import_module("matplotlib.backends.backend_pdf")

    # Not a daemon: Python can crash if it ends while a thread loads an extension module.
    threading.Thread(target=load, name="imports", daemon=False).start()


class Drawing:
    """The report's figures, drawn in another process: Matplotlib holds the GIL."""

    def __init__(self, helpers: Helpers) -> None:
        self._helpers, self._queue = helpers, ThreadPoolExecutor(1)
        self._drawn: dict[int, tuple[Drawable, Future[Markup]]] = {}  # kept, so no id is reused

    def ahead(self, result: CheckResult) -> None:
        figures: list[Drawable] = [*result.plots, *result.maps]
        for figure in figures:
            self._started(figure)

    def _started(self, figure: Drawable) -> Future[Markup]:
        if id(figure) not in self._drawn:
            drawn = self._queue.submit(self._helpers.aside, lambda stop: draw(figure))
            self._drawn[id(figure)] = figure, drawn
        return self._drawn[id(figure)][1]

    def draw(self, figure: Drawable) -> Markup:
        with suppress(Exception):
            return self._started(figure).result()
        return draw(figure)

    def close(self) -> None:
        self._queue.shutdown(wait=False, cancel_futures=True)
