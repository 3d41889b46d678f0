"""Plots and maps as self-contained HTML figures.

Title and legend are HTML beside the picture: they wrap on a phone, never cover the data, and
spare Matplotlib its slowest work, which is laying out text.
"""

import base64
import io
import math
import re
import threading
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib.style
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import NDArray

from roughwave.checks.findings import Map, Plot, Series
from roughwave.reports.digits import number

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_MARKERS = (("o", "●"), ("s", "■"), ("^", "▲"), ("D", "◆"), ("v", "▼"))
_THEORY = "#222222"
_INCHES = (4.4, 3.0)
_STYLE: dict[str, Any] = {
    "axes.edgecolor": "#777777",
    "axes.linewidth": 0.6,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titley": 1.0,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "roughwave",
    "text.parse_math": False,
}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_STYLE_LOCK = threading.Lock()  # Matplotlib's settings are global


def figure_html(figure: Plot | Map) -> Markup:
    """A <figure> that needs no other file. Its classes are those of templates/style.css."""
    with _STYLE_LOCK, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The reader's browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Figure(figsize=_INCHES)
        if isinstance(figure, Plot):
            legend = _draw_plot(canvas, figure)
            shown = "; ".join(series.label for series in figure.series if series.label)
        else:
            legend, shown = [], _draw_map(canvas, figure)
        svg = io.StringIO()
        canvas.savefig(svg, format="svg", dpi=110, metadata=_NO_METADATA)
    return Markup(
        '<figure><img src="data:image/svg+xml;base64,{}" alt="{}" width="440" height="300">'
        '<figcaption><b>{}</b><span class="legend">{}</span></figcaption></figure>'
    ).format(
        base64.b64encode(_compact(svg.getvalue()).encode()).decode(),
        f"{figure.title}: {figure.y_label} against {figure.x_label}. {shown}",
        figure.title,
        Markup(" ").join(legend),
    )


def _compact(svg: str) -> str:
    svg = re.sub(r">\s+<", "><", svg[svg.index("<svg") :])
    return re.sub(r' id="(?:[a-z0-9]+|matplotlib\.axis)_\d+"', "", svg)


def _text(label: str) -> str:
    return _NOT_XML.sub("\ufffd", label)


def _frame(canvas: Figure, figure: Plot | Map, width: float) -> Axes:
    axes = canvas.add_axes((0.17, 0.16, width, 0.8))
    canvas.text(0.17 + width / 2, 0.025, _text(figure.x_label), ha="center")
    canvas.text(0.005, 0.56, _text(figure.y_label), va="center", rotation="vertical")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_label_coords(0, 0)  # or the empty label is placed by measuring every tick
    return axes


def _draw_plot(canvas: Figure, plot: Plot) -> list[Markup]:
    axes = _frame(canvas, plot, 0.79)
    if plot.log_x:
        axes.set_xscale("log")
    if plot.log_y:
        axes.set_yscale("log")
    legend = []
    for series, (colour, index) in zip(plot.series, _looks(plot.series), strict=True):
        key = _draw_series(axes, plot, series, colour, index)
        if series.label:
            entry = Markup('<span><i style="color:{}">{}</i>{}</span>')
            legend.append(entry.format(colour, key, series.label))
    _ticks(axes.yaxis, axes.get_ylim(), plot.log_y)
    if plot.x_ticks:
        axes.set_xlim(-0.6, len(plot.x_ticks) - 0.4)
        _named_ticks(axes, plot.x_ticks)
    else:
        _ticks(axes.xaxis, axes.get_xlim(), plot.log_x)
    axes.grid(color="#e8e8e8", linewidth=0.6)
    axes.set_axisbelow(True)
    return list(dict.fromkeys(legend))


def _looks(every: Sequence[Series]) -> list[tuple[str, int]]:
    """Colour and marker. A line straight after points is their fit; a lone dashed one is theory."""
    lone_dashed = sum(series.style == "dashed" for series in every) == 1
    looks: list[tuple[str, int]] = []
    index, before = -1, ""
    for series in every:
        follows = (series.style == "line" and before == "points") or (
            series.style == "dashed" and before in ("points", "line")
        )
        if series.style == "dashed" and lone_dashed:
            looks.append((_THEORY, 0))
        else:
            index += not (follows or series.style == before == "box")
            looks.append((_COLOURS[index % len(_COLOURS)], index))
        before = series.style
    return looks


def _drawable(values: Sequence[float], log: bool) -> NDArray[np.float64]:
    array = np.array(values, dtype=float)
    return np.where(np.isfinite(array) & ((array > 0) | (not log)), array, np.nan)


def _draw_series(axes: Axes, plot: Plot, series: Series, colour: str, index: int) -> str:
    """Draw one series and return the character that stands for it in the legend."""
    x, y = _drawable(series.x, plot.log_x), _drawable(series.y, plot.log_y)
    if series.style == "box":
        if np.isfinite(y).any():
            _draw_box(axes, float(x[0]), y[np.isfinite(y)], colour)
        return "▯"
    if series.style != "points":
        dashed = series.style == "dashed"
        axes.plot(x, y, "--" if dashed else "-", color=colour, linewidth=1.1)
        return "╌╌" if dashed else "──"
    if series.error is not None:
        error = np.abs(_drawable(series.error, False))
        # On a log axis a bar that reaches zero has no end; it stops a decade down.
        low = np.where(y > error, y - error, y / 10) if plot.log_y else y - error
        bars = np.column_stack([low, y + error, np.full_like(y, np.nan)])
        axes.plot(np.repeat(x, 3), bars.ravel(), "_-", color=colour, linewidth=1, markersize=5)
    marker, key = _MARKERS[index % len(_MARKERS)]
    axes.plot(x, y, marker, color=colour, markersize=3.5 if len(x) < 60 else 2, zorder=3)
    return key


def _draw_box(axes: Axes, x: float, values: NDArray[np.float64], colour: str) -> None:
    line = {"color": colour, "linewidth": 1}
    axes.boxplot(
        values,
        positions=[x],
        widths=0.5,
        manage_ticks=False,
        boxprops=line,
        whiskerprops=line,
        capprops=line,
        medianprops={"color": _COLOURS[1], "linewidth": 1.4},
        flierprops={"marker": ".", "markersize": 2, "markeredgecolor": colour},
    )


def _ticks(axis: Axis, limits: tuple[float, float], log: bool) -> None:
    low, high = limits
    ticks: list[float] = []
    if log:
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        for leading in ((1,), (1, 3), (1, 2, 5)):
            ticks = [m * 10.0**e for e in range(first, min(last, 307) + 1) for m in leading]
            ticks = [tick for tick in ticks if low <= tick <= high]
            if len(ticks) >= 4:
                break
        ticks = ticks[:: math.ceil(len(ticks) / 6) or 1]
    if len(ticks) < 3:
        even = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
        ticks = [float(tick) for tick in even if low <= tick <= high]
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 10)))


def _named_ticks(axes: Axes, names: Sequence[str]) -> None:
    stride = math.ceil(len(names) / 12)
    shown = [_text(name) for name in names[::stride]]
    axes.set_xticks(range(0, len(names), stride), shown)
    longest = max(len(line) for name in shown for line in name.split("\n"))
    if longest * len(shown) > 46:  # the characters that fit side by side
        height = min(0.45, 0.13 + 0.015 * longest)
        axes.set_position((0.17, height, 0.79, 0.96 - height))
        for label in axes.get_xticklabels():
            label.set(rotation=35, ha="right", rotation_mode="anchor", fontsize=8)


def _draw_map(canvas: Figure, field: Map) -> str:
    """Draw the map and return its range in words."""
    axes = _frame(canvas, field, 0.64)
    values = np.ma.masked_invalid(np.array(field.values, dtype=float))
    if not values.count():
        return "No values."
    least, most = float(values.min()), float(values.max())
    reach = max(abs(least), abs(most)) or 1.0
    mesh = axes.pcolormesh(
        _corners(field.x),
        _corners(field.y),
        values,
        cmap="RdBu_r" if field.signed else "viridis",
        vmin=-reach if field.signed else least,
        vmax=reach if field.signed else most,
        rasterized=True,
    )
    _ticks(axes.xaxis, axes.get_xlim(), False)
    _ticks(axes.yaxis, axes.get_ylim(), False)
    scale = canvas.colorbar(mesh, cax=canvas.add_axes((0.83, 0.16, 0.025, 0.8)))
    _ticks(scale.ax.yaxis, scale.ax.get_ylim(), False)
    scale.ax.tick_params(labelsize=8, length=2, pad=1.5)
    return f"Values from {number(least)} to {number(most)}."


def _corners(nodes: list[list[float]]) -> NDArray[np.float64]:
    """The corners of cells centred on the nodes of a grid, which may be rotated."""
    grid = np.array(nodes, dtype=float)
    padded = np.pad(grid, 1, mode="reflect", reflect_type="odd")
    around = (padded[:-1, :-1], padded[1:, :-1], padded[:-1, 1:], padded[1:, 1:])
    return np.asarray(np.mean(around, axis=0))
