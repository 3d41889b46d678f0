"""Few ticks, with plain labels: Matplotlib's own are mathtext on log axes, and slow to lay out."""

import math
from collections.abc import Sequence

from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator, NullLocator

from roughwave.reports.digits import number


def number_ticks(axis: Axis, about: int = 5, log: bool = False, data: Sequence[float] = ()) -> None:
    """On a log axis they are 1, 2, 4, … if all the `data` are such."""
    low, high = sorted(map(float, axis.get_view_interval()))
    decades = math.log10(high) - math.log10(low) if log else 0
    locator: Locator = MaxNLocator(about, steps=[1, 2, 2.5, 5, 10])
    if log and len(set(data)) > 2 and all(x >= 1 and math.log2(x).is_integer() for x in data):
        locator = LogLocator(2, numticks=2 * about - 1)
    elif decades > (0.8 if high > 1e-4 else 0.4):  # the labels of tiny numbers must be short
        leading = (1,) if decades > about / 2 else (1, 3) if decades > about / 3 else (1, 2, 5)
        locator = LogLocator(subs=leading, numticks=about + 2)
    axis.set_major_locator(locator)
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 10)))
