"""The log-log figure of errors, on Matplotlib's axes. Curves may be added in several calls."""

import math
from collections.abc import Sequence
from fractions import Fraction
from numbers import Real
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.container import Container, ErrorbarContainer
from matplotlib.transforms import ScaledTranslation

from roughwave.reports.digits import number
from roughwave.reports.error_curves import Curve, ErrorPoint
from roughwave.reports.error_legend import captions
from roughwave.reports.html.ticks import number_ticks
from roughwave.solver.errors import InputError

# Okabe and Ito's colours, with black and grey for their yellow. The markers serve in print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#888888")
_MARKERS = "os^Dv<>P"
_GUIDE = "roughwave-guide"
_GUIDE_SPAN = (0.15, 0.75)  # of the x range: the rest is for the guide's label
_GUIDE_GAP = 0.045  # of the y range, between the labels of two guides and below the curves
_MOST_INSIDE = (3, 40)  # lines and their length, of a legend that still fits beside the curves
_MOST_TICKS, _STEEPEST = 6, 20

_drawn: WeakKeyDictionary[Artist, Curve] = WeakKeyDictionary()  # by each curve's line


def new_axes() -> Axes:
    """On a figure that a notebook and `pyplot.show` know of."""
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def draw_curves(axes: Axes, curves: Sequence[Curve], slopes: Sequence[float] = ()) -> None:
    """Add the curves, and renew the labels, the legend and the guides for all on these axes. The
    guides have the given `slopes`, or else the curves' own."""
    if not isinstance(axes, Axes):
        raise InputError(f"ax is a {type(axes).__name__}. Give one Axes of Matplotlib, or None.")
    earlier = list(_curves_on(axes).values())
    if earlier and earlier[0].against != curves[0].against:
        raise InputError(
            f"These axes show errors against {earlier[0].against}, not {curves[0].against}. "
            "Give the same `against`, or other axes."
        )
    if slopes and curves[0].exact:
        raise InputError("The energy is drawn on linear axes, so it takes no slope.")
    if not all(isinstance(slope, Real) and abs(slope) <= _STEEPEST for slope in slopes):
        raise InputError(f"A slope must be a number from −{_STEEPEST} to {_STEEPEST}.")
    if not curves[0].exact:
        axes.set(xscale="log", yscale="log")
    for index, curve in enumerate(curves, len(earlier)):
        _drawn[_draw_curve(axes, curve, index).lines[0]] = curve
    every = [*earlier, *curves]
    for old in [each for each in axes.get_children() if each.get_gid() == _GUIDE]:
        old.remove()
    if curves[0].exact:
        _draw_theory(axes, every)
    else:
        _draw_guides(axes, every, slopes)
    _draw_words(axes)
    _draw_ticks(axes, every)


def _curves_on(axes: Axes) -> dict[Container, Curve]:
    bars = [each for each in axes.containers if isinstance(each, ErrorbarContainer)]
    return {each: _drawn[each[0]] for each in bars if each[0] in axes.lines and each[0] in _drawn}


def _below(point: ErrorPoint) -> float:
    """The lower half of the error bar. On a log axis a bar that reaches 0 would have no end."""
    return min(abs(point.bar), 0.9 * point.error) if math.isfinite(point.bar) else 0.0


def _draw_curve(axes: Axes, curve: Curve, index: int) -> ErrorbarContainer:
    x, y, bar = np.array([(p.x, p.error, p.bar) for p in curve.points]).T
    bar = np.where(np.isfinite(bar), np.abs(bar), 0)
    rounds, colour = divmod(index, len(_COLOURS))
    return axes.errorbar(
        x,
        y,
        [bar if curve.exact else np.array([*map(_below, curve.points)]), bar]
        if bar.any()
        else None,
        color=_COLOURS[colour],
        marker=_MARKERS[(colour + rounds) % len(_MARKERS)],
        markersize=4.5,
        markerfacecolor="none",  # a narrow bar stays visible
        markeredgewidth=1.0,
        linewidth=1.1,
        elinewidth=0.8,
        capsize=2,
    )


def _slope(curve: Curve) -> float:
    """Against run time nothing was fitted, so the slope is that over the three longest runs."""
    if curve.against == "step":
        return curve.order[0] if curve.order else math.nan
    first, last = curve.points[-3:][0], curve.points[-1]
    run = math.log(last.x / first.x)
    return math.log(last.error / first.error) / run if run else math.nan


def _draw_theory(axes: Axes, curves: Sequence[Curve]) -> None:
    for index, exact in enumerate(dict.fromkeys(curve.exact for curve in curves)):
        label = "" if index else "the trace formula"
        axes.plot(*exact, "--", color="#555555", linewidth=0.8, gid=_GUIDE, label=label, zorder=1)


def _draw_guides(axes: Axes, curves: Sequence[Curve], chosen: Sequence[float]) -> None:
    """A fan of dashed lines under the error bars, with one line for slopes that look alike."""
    logs = [np.log([(p.x, p.error - _below(p)) for p in curve.points]).T for curve in curves]
    (left, _), (width, height) = np.hstack(logs).min(axis=1), np.ptp(np.hstack(logs), axis=1)
    start, end = left + width * np.array(_GUIDE_SPAN)
    gap = _GUIDE_GAP * height
    slopes, fitted = list(dict.fromkeys(chosen)), () if chosen else map(_slope, curves)
    for slope in (round(found, 2) for found in fitted if math.isfinite(found)):
        if all(abs(slope - other) * (end - start) > gap for other in slopes):
            slopes.append(slope)
    if slopes and width:
        x = np.linspace(start, left + width)
        floor = np.min([np.interp(x, log[0], log[1], np.inf, np.inf) for log in logs], axis=0)
        level = np.min(floor - max(slopes) * (np.minimum(x, end) - start)) - gap
        for slope in slopes:
            ends = np.exp([[start, end], [level, level + slope * (end - start)]])
            axes.plot(*ends, "--", color="#555555", linewidth=0.8, gid=_GUIDE)
            text = f" slope {_written(slope) if chosen else f'{slope:z.2f}'}".replace("-", "−")
            axes.text(ends[0, 1], ends[1, 1], text, size="small", va="center", gid=_GUIDE)
    axes.relim()
    axes.autoscale_view()


def _written(slope: float) -> str:
    simple = Fraction(slope).limit_denominator(12)
    return str(simple) if math.isclose(simple, slope) else f"{slope:g}"


def _draw_words(axes: Axes) -> None:
    curves = _curves_on(axes)
    words = captions(list(curves.values()))
    axes.set_xlabel(words.x, usetex=False)
    axes.set_ylabel(_literal(words.y), usetex=False, parse_math=True)
    for bars, entry in zip(curves, words.entries, strict=True):
        bars.set_label(_literal(entry))
    lines = "\n".join([words.heading, *words.entries]).splitlines()
    style: dict[str, Any] = {"fontsize": "small", "title_fontsize": "small", "alignment": "left"}
    if len(lines) > _MOST_INSIDE[0] or max(map(len, lines)) > _MOST_INSIDE[1]:
        style |= _under(axes)
    legend = axes.legend(title=_literal(words.heading), **style)
    ours = {bars.get_label() for bars in curves}
    for text in (legend.get_title(), *(t for t in legend.get_texts() if t.get_text() in ours)):
        text.set(usetex=False, parse_math=True)  # only then is \$ shown as $


def _under(axes: Axes) -> dict[str, Any]:
    """The place for a legend below the ticks and the label of the x axis."""
    inches = 3.6 * float(axes.xaxis.label.get_fontsize()) / 72
    down = ScaledTranslation(0, -inches, axes.figure.dpi_scale_trans)
    anchor = {"bbox_to_anchor": (0, 0), "bbox_transform": axes.transAxes + down}
    return {"loc": "upper left", "borderaxespad": 0, "frameon": False, **anchor}


def _literal(text: str) -> str:
    """Matplotlib reads $…$ as a formula, and leaves a label out if it starts with "_"."""
    if text.startswith("_"):
        text = "\N{ZERO WIDTH SPACE}" + text
    return text.replace("$", r"\$")


def _draw_ticks(axes: Axes, curves: Sequence[Curve]) -> None:
    """The steps are their own ticks, as far as their labels have room."""
    number_ticks(axes.xaxis, log=not curves[0].exact)
    number_ticks(axes.yaxis, log=not curves[0].exact)
    if curves[0].against != "step":
        return
    steps, ticks = sorted({point.x for curve in curves for point in curve.points}), list[float]()
    # The exponent is a little short, so that `_MOST_TICKS` evenly spaced steps all get a tick.
    room = (steps[-1] / steps[0]) ** (0.99 / (_MOST_TICKS - 1))
    for step in steps:
        if not ticks or step > room * ticks[-1]:
            ticks.append(step)
    simple = all(math.isclose(1 / step, round(1 / step)) and step < 1 for step in ticks)
    axes.set_xticks(
        ticks, [f"1/{round(1 / step)}" if simple else number(step, 3) for step in ticks]
    )
