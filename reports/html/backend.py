"""Matplotlib, imported when a figure is first drawn, and whatever MPLBACKEND says."""

import os
import sys
from contextlib import suppress
from dataclasses import dataclass

from markupsafe import Markup

from roughwave.checks.engine.results import Map, Plot


@dataclass(frozen=True)
class Thumbnail:
    plot: Plot


Drawable = Plot | Map | Thumbnail


def draw(figure: Drawable) -> Markup:
    import_matplotlib()
    from roughwave.reports.html.figures import figure_html

    if isinstance(figure, Thumbnail):
        return figure_html(figure.plot, small=True)
    return figure_html(figure)


def import_matplotlib() -> None:
    """A notebook names a backend that our environment may lack. We use none, but the caller may."""
    if "matplotlib" in sys.modules or (wanted := os.environ.pop("MPLBACKEND", None)) is None:
        return
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = wanted
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = wanted
