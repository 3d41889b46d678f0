"""Plots and maps as self-contained HTML figures.

Title and legend are HTML beside the picture: they wrap on a phone, never cover the data, and
spare Matplotlib its slowest work, which is laying out text.
"""

import base64
import io
import re
import threading
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib.style
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from roughwave.checks.engine.results import Map, Plot, Series
from roughwave.reports.digits import number
from roughwave.reports.html.mathml import prose_html, with_indices
from roughwave.reports.html.ticks import number_ticks

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_MARKERS = (("o", "●"), ("s", "■"), ("^", "▲"), ("D", "◆"), ("v", "▼"))
_THEORY = "#222222"
_INCHES, _SMALL_INCHES = (4.4, 3.0), (2.15, 1.6)
_MARGINS = (0.75, 0.48)  # inches for the ticks and the label, left and below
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
# dy, because not every browser has baseline-shift; the empty-looking tspan steps back to the line.
_INDICES = [
    f'<tspan dy="{dy}" font-size="7">{{}}</tspan><tspan dy="{-dy}">\u200b</tspan>' for dy in (2, -3)
]
STYLE_LOCK = threading.Lock()  # Matplotlib's settings are global


def figure_html(figure: Plot | Map, small: bool = False) -> Markup:
    """A <figure> that needs no other file. Its classes are those of templates/style.css."""
    with STYLE_LOCK, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The reader's browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Figure(figsize=(inches := _SMALL_INCHES if small else _INCHES))
        if isinstance(figure, Plot):
            legend = _draw_plot(canvas, figure, 3 if small else 5)
            shown = "; ".join(series.label for series in figure.series if series.label)
        else:
            legend, shown = [], _draw_map(canvas, figure)
        svg = io.StringIO()
        canvas.savefig(svg, format="svg", dpi=110, metadata=_NO_METADATA)
    return Markup(
        '<figure><img src="data:image/svg+xml;base64,{}" alt="{}" width="{:.0f}" height="{:.0f}">'
        '<figcaption><b>{}</b><span class="legend">{}</span></figcaption></figure>'
    ).format(
        base64.b64encode(_finished(svg.getvalue()).encode()).decode(),
        f"{figure.title}: {figure.y_label} against {figure.x_label}. {shown}",
        *(100 * side for side in inches),
        prose_html(figure.title),
        Markup(" ").join(legend),
    )


def _finished(svg: str) -> str:
    """Without what only takes room, and with the indices of Ψ_H and M^H in their places."""
    svg = re.sub(r">\s+<", "><", svg[svg.index("<svg") :])
    svg = re.sub(r' id="(?:[a-z0-9]+|matplotlib\.axis)_\d+"', "", svg)
    return re.sub(r">([^<>]+)</text>", lambda m: f">{with_indices(m[1], *_INDICES)}</text>", svg)


def _text(label: str) -> str:
    return _NOT_XML.sub("\ufffd", label)


def _frame(canvas: Figure, figure: Plot | Map, right: float) -> Axes:
    left, below = np.divide(_MARGINS, canvas.get_size_inches()).tolist()
    axes = canvas.add_axes((left, below, right - left, 0.96 - below))
    canvas.text((left + right) / 2, below / 6, _text(figure.x_label), ha="center")
    canvas.text(0.005, (0.96 + below) / 2, _text(figure.y_label), va="center", rotation="vertical")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_label_coords(0, 0)  # or the empty label is placed by measuring every tick
    return axes


def _draw_plot(canvas: Figure, plot: Plot, ticks: int) -> list[Markup]:
    axes = _frame(canvas, plot, 0.96)
    if plot.log_x:
        axes.set_xscale("log")
    if plot.log_y:
        axes.set_yscale("log")
    legend = []
    for series, (colour, index) in zip(plot.series, _styles(plot.series), strict=True):
        key = _draw_series(axes, plot, series, colour, index)
        if series.label and series.label not in (plot.x_ticks or ()):
            entry = Markup('<span><i style="color:{}">{}</i>{}</span>')
            legend.append(entry.format(colour, key, prose_html(series.label)))
    number_ticks(axes.yaxis, ticks, plot.log_y)
    if plot.x_ticks:
        axes.set_xticks(range(len(plot.x_ticks)), [_text(name) for name in plot.x_ticks])
    else:
        levels = [x for series in plot.series if series.style == "points" for x in series.x]
        number_ticks(axes.xaxis, ticks, plot.log_x, levels)
    axes.grid(color="#e8e8e8", linewidth=0.6)
    axes.set_axisbelow(True)
    return list(dict.fromkeys(legend))


def _styles(every: Sequence[Series]) -> list[tuple[str, int]]:
    """Colour and marker. A line straight after points is their fit; last dashes are theory."""
    dashed = [series.style == "dashed" for series in every]
    shared_theory = sum(dashed) == 1 or dashed == sorted(dashed)
    styles: list[tuple[str, int]] = []
    index, before = -1, ""
    for series in every:
        follows = (series.style == "line" and before == "points") or (
            series.style == "dashed" and before in ("points", "line")
        )
        if series.style == "dashed" and shared_theory:
            styles.append((_THEORY, 0))
        else:
            index += not (follows or series.style == before == "box")
            styles.append((_COLOURS[index % len(_COLOURS)], index))
        before = series.style
    return styles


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


def _draw_map(canvas: Figure, field: Map) -> str:
    """Draw the map and return its range in words."""
    axes = _frame(canvas, field, 0.81)
    values = np.ma.masked_invalid(np.array(field.values, dtype=float))
    if not values.count():
        return "No values."
    least, most = float(values.min()), float(values.max())
    reach = max(abs(least), abs(most)) or 1.0
    mesh = axes.pcolormesh(
        *(_corners(np.broadcast_to(nodes, values.shape)) for nodes in (field.x, field.y)),
        values,
        cmap="RdBu_r" if field.signed else "viridis",
        vmin=-reach if field.signed else least,
        vmax=reach if field.signed else most,
        rasterized=True,
    )
    number_ticks(axes.xaxis)
    number_ticks(axes.yaxis)
    scale = canvas.colorbar(mesh, cax=canvas.add_axes((0.83, 0.16, 0.025, 0.8)))
    number_ticks(scale.ax.yaxis)
    scale.ax.tick_params(labelsize=8, length=2, pad=1.5)
    return f"Values from {number(least)} to {number(most)}."


def _corners(nodes: NDArray[np.float64]) -> NDArray[np.float64]:
    """The corners of cells centred on the nodes of a grid, which may be rotated."""
    grid = np.array(nodes, dtype=float)
    padded = np.pad(grid, 1, mode="reflect", reflect_type="odd")
    around = (padded[:-1, :-1], padded[1:, :-1], padded[:-1, 1:], padded[1:, 1:])
    return np.asarray(np.mean(around, axis=0))
