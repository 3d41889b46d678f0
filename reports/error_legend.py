"""The words on a figure of errors. What all curves share is said once; the rest is said of each."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from roughwave.reports.error_curves import Curve
from roughwave.reports.outline import printable

_LEGEND_WIDTH, _AXIS_WIDTH = 60, 36  # characters


@dataclass(frozen=True)
class Captions:
    x: str
    y: str
    heading: str  # of the legend
    entries: list[str]


def captions(curves: Sequence[Curve]) -> Captions:
    problems = list(dict.fromkeys(curve.problem for curve in curves))
    measures = {curve.measure for curve in curves}
    settings = [[curve.noise, curve.other_step] for curve in curves]
    shared = [each for each in settings[0] if all(each in other for other in settings)]
    has_bars = any(point.bar for curve in curves for point in curve.points)
    heading = [", ".join([*shared, "95% error bars"] if has_bars else shared)]
    if len(problems) == 1:
        heading += problems
    else:
        heading += [f"Problem {k}: {text or 'the default'}" for k, text in enumerate(problems, 1)]
    entries = []
    for curve, setting in zip(curves, settings, strict=True):
        own = [each for each in setting if each not in shared]
        if len(problems) > 1:
            own.append(f"problem {problems.index(curve.problem) + 1}")
        if len(measures) > 1:
            own.append(curve.measure)
        name = f"{curve.label} ({', '.join(own)})".strip() if own else curve.label
        entries.append(_wrapped(": ".join(filter(None, (name, _order(curve))))))
    steps = " or ".join(sorted({curve.step for curve in curves}))
    return Captions(
        steps if curves[0].against != "time" else "Run time of one path (s)",
        _wrapped(curves[0].measure, _AXIS_WIDTH) if len(measures) == 1 else "Error",
        "\n".join(_wrapped(line) for line in heading if line),
        entries,
    )


def _order(curve: Curve) -> str:
    """Beside run times, an order in the step would be read as the curve's slope."""
    if curve.order is None or curve.against == "time":
        return ""
    order, error = curve.order
    words = f"order {order:z.3f}"
    if error:
        words += f" ± {2 * error:.3f}"
    return words.replace("-", "−")


def _wrapped(text: str, width: int = _LEGEND_WIDTH) -> str:
    tied = printable(text).replace(" = ", "\0=\0")  # no line breaks there
    return textwrap.fill(tied, width, break_on_hyphens=False).replace("\0", " ")
