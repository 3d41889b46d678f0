"""Few ticks, with plain labels: Matplotlib's own are mathtext on log axes, and slow to lay out."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from roughwave.reports.digits import number

_MOST = 6
_CHARACTERS = 46  # as many as fit side by side under a plot


def number_ticks(axis: Axis, log: bool = False, levels: Iterable[float] = ()) -> None:
    """Round numbers; or on a log axis the data's own `levels`, where they are few and short."""
    low, high = sorted(map(float, axis.get_view_interval()))
    ticks = (_level_ticks(levels, low, high) or _log_ticks(low, high)) if log else []
    if len(ticks) < 3:
        even = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
        ticks = [float(tick) for tick in even if low <= tick <= high]
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 10)))


def _level_ticks(levels: Iterable[float], low: float, high: float) -> list[float]:
    ticks = sorted({float(level) for level in levels if low <= level <= high})
    if len(ticks) < 3:
        return []
    room = min(math.log(b / a) for a, b in pairwise(ticks)) / math.log(high / low) * _CHARACTERS
    return ticks if max(len(number(tick, 10)) for tick in ticks) < min(room, 9) else []


def _log_ticks(low: float, high: float) -> list[float]:
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    for leading in ((1,), (1, 3), (1, 2, 5)):
        ticks = [m * 10.0**e for e in range(first, min(last, 307) + 1) for m in leading]
        ticks = [tick for tick in ticks if low <= tick <= high]
        if len(ticks) >= 4:
            break
    return ticks[:: math.ceil(len(ticks) / _MOST) or 1]


def named_ticks(axes: Axes, names: Sequence[str]) -> None:
    """Names at x = 0, 1, 2, …, slanted if they would collide."""
    stride = math.ceil(len(names) / (2 * _MOST))
    shown = names[::stride]
    axes.set_xlim(-0.6, len(names) - 0.4)
    axes.set_xticks(range(0, len(names), stride), shown)
    longest = max(len(line) for name in shown for line in name.split("\n"))
    if longest * len(shown) > _CHARACTERS:
        frame = axes.get_position()
        bottom = min(0.45, 0.13 + 0.015 * longest)
        axes.set_position((frame.x0, bottom, frame.width, frame.y1 - bottom))
        for label in axes.get_xticklabels():
            label.set(rotation=35, ha="right", rotation_mode="anchor", fontsize=8)
