"""The history as small charts. Plain SVG: there may be hundreds, too many for Matplotlib."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from roughwave.reports.digits import number, resolved
from roughwave.reports.stored.history import Benchmarks, History, Run

SHOWN = 30  # the latest runs; more would not be told apart in a chart this small
_COLOURS = ("#0072b2", "#009e73", "#cc79a7", "#e69f00", "#555555", "#56b4e9")
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 232, 9, 63


@dataclass(frozen=True)
class _Mark:
    entry: Run | Benchmarks
    value: float
    interval: tuple[float, float]
    alert: bool
    line: tuple[str, str]  # only marks of one solver and one experiment are joined
    colour: str = _COLOURS[0]


@dataclass(frozen=True)
class Chart:
    title: str
    svg: Markup
    alert: bool


def solver_colours(history: History) -> dict[str, str]:
    solvers = dict.fromkeys(run.solver for run in history.runs[-SHOWN:])
    return {solver: _COLOURS[index % len(_COLOURS)] for index, solver in enumerate(solvers)}


def slope_charts(history: History) -> dict[str, list[Chart]]:
    """For each check, one chart to each slope or error, and each H."""
    colours = solver_colours(history)
    tracks: dict[str, dict[tuple[str, float], list[_Mark]]] = {}
    for run in history.runs[-SHOWN:]:
        for point in run.slopes:
            if not math.isfinite(point.estimate):
                continue
            line = (run.solver, point.experiment)
            mark = _Mark(
                run, point.estimate, point.interval, point.alert, line, colours[run.solver]
            )
            tracks.setdefault(point.id, {}).setdefault((point.label, point.hurst), []).append(mark)
    return {
        name: [_chart(f"H = {h:g}: {label}", slopes[label, h]) for label, h in sorted(slopes)]
        for name, slopes in tracks.items()
    }


def speed_charts(history: History) -> list[Chart]:
    colours, marks = solver_colours(history), []
    for run in history.runs[-SHOWN:]:
        if run.speed:
            ratio, line = run.speed.ratio, (run.solver, run.design)
            marks.append(_Mark(run, ratio, (ratio, ratio), run.is_slow, line, colours[run.solver]))
    return [_chart("time for a path, over that of the fixed work", marks)] if marks else []


def benchmark_charts(history: History) -> list[Chart]:
    tracks: dict[str, list[_Mark]] = {}
    for entry in history.benchmarks[-SHOWN:]:
        for name, ratio in entry.ratios.items():
            if math.isfinite(ratio):
                mark = _Mark(entry, ratio, (ratio, ratio), name in entry.alerts, ("", ""))
                tracks.setdefault(name, []).append(mark)
    return [_chart(name, marks) for name, marks in tracks.items()]


def _when(entry: Run | Benchmarks) -> str:
    return entry.commit[:7] or entry.created[:10]


def _chart(title: str, marks: Sequence[_Mark]) -> Chart:
    values = [v for mark in marks for v in (mark.value, *mark.interval) if math.isfinite(v)]
    low, high = min(values), max(values)
    if high - low < 1e-3 * (size := max(abs(low), abs(high)) or 1e-3):
        low, high = low - 0.05 * size, high + 0.05 * size

    def y(value: float) -> str:
        return f"{_BOTTOM - (value - low) / (high - low) * (_BOTTOM - _TOP):.1f}"

    shapes = [
        Markup(f'<path class="grid" d="M{_LEFT} {y(end)}H{_RIGHT}"/>')
        + _label(_LEFT - 4, float(y(end)) + 3, "end", resolved(end, high - low))
        for end in (low, high)
    ]
    shapes.append(_label(_RIGHT, 79, "end", _when(marks[-1].entry)))
    if len(marks) > 1:
        shapes.append(_label(_LEFT, 79, "start", _when(marks[0].entry)))
    lines: dict[tuple[str, str, str], list[str]] = {}
    dots = []
    for index, mark in enumerate(marks):
        x = f"{_LEFT + (index + 0.5) / len(marks) * (_RIGHT - _LEFT):.1f}"
        lines.setdefault((mark.colour, *mark.line), []).append(f"{x},{y(mark.value)}")
        dot = Markup('<g stroke="{0}" fill="{0}"><title>{1} {2}: {3}{4}</title>').format(
            mark.colour,
            mark.entry.commit[:7],
            mark.entry.created[:10],
            number(mark.value),
            ", alert" if mark.alert else "",
        )
        if math.isfinite(sum(mark.interval)) and mark.interval[0] < mark.interval[1]:
            dot += Markup(f'<path d="M{x} {y(mark.interval[0])}V{y(mark.interval[1])}"/>')
        if mark.alert:
            dot += Markup(f'<circle class="ring" cx="{x}" cy="{y(mark.value)}" r="5.5"/>')
        dots.append(dot + Markup(f'<circle cx="{x}" cy="{y(mark.value)}" r="1.7"/></g>'))
    shapes += [
        Markup(f'<polyline stroke="{colour}" points="{" ".join(points)}"/>')
        for (colour, *_), points in lines.items()
    ]
    alerts = sum(mark.alert for mark in marks)
    words = f"{title}. Runs: {len(marks)}; latest: {number(marks[-1].value)}; alerts: {alerts}."
    svg = Markup('<svg viewBox="0 0 240 84" role="img" aria-label="{}">{}</svg>')
    return Chart(title, svg.format(words, Markup("").join(shapes + dots)), alerts > 0)


def _label(x: float, y: float, anchor: str, text: str) -> Markup:
    return Markup('<text x="{:g}" y="{:g}" text-anchor="{}">{}</text>').format(x, y, anchor, text)
