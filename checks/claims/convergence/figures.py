"""The plots and tables of a convergence study."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from roughwave.checks.engine.results import ERRORS_HEADER, Map, Plot, Series, Table
from roughwave.checks.engine.samples import Observed, Sample
from roughwave.checks.engine.slopes import PowerLaw, points
from roughwave.checks.engine.study import Levels
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array


def against_step(
    title: str,
    y: str,
    laws: Sequence[tuple[PowerLaw, Sequence[Observed]]],
    name: str = "dx",
    steps: Sequence[float] = (),
) -> Plot:
    """Every level's point, and each law's line over the levels to which it was fitted.

    `steps` start at the coarsest level. Without them, each law was fitted to its finest levels.
    """
    series = []
    for law, values in laws:
        own = steps or [law.scales[-1] * 2.0**k for k in reversed(range(len(values)))]
        ends = [law.scales[0], law.scales[-1]]
        line = [math.exp(law.intercept) * end**law.slope.value for end in ends]
        series += [
            points(law.label, [1 / step for step in own[: len(values)]], values),
            Series(f"order {law.slope.value:.3f}", [1 / end for end in ends], line, "line"),
        ]
    return Plot(title, f"1 / {name}", y, series, log_x=True, log_y=True)


def against_time(y: str, curves: Mapping[str, tuple[Array, Sequence[Observed]]]) -> Plot:
    series = []
    for label, (seconds, values) in curves.items():
        timed = [(float(s), v) for s, v in zip(seconds, values, strict=True) if s > 0]
        dots = points(label, [s for s, _ in timed], [v for _, v in timed])
        series += [dots, Series("", dots.x, dots.y, "line")]
    return Plot("Error against run time", "seconds for one path", y, series, True, True)


def errors_table(title: str, grids: Sequence[Grid], errors: Sequence[Observed]) -> Table:
    """Each order is that between its own row and the one above."""
    rows = []
    for level, (grid, error) in enumerate(zip(grids, errors, strict=True)):
        order = ["", ""]
        if level:
            local = (errors[level - 1] / error).log() / math.log(2)
            order = [f"{local.value:.3f}", f"{local.error:.3f}" if error.replicates else ""]
        spread = f"{error.error:#.2g}" if error.replicates else ""
        rows.append([_step(grid.dx), _step(grid.dt), f"{error.value:#.4g}", spread, *order])
    return Table(title, list(ERRORS_HEADER), rows)


def _step(step: float) -> str:
    simple = Fraction(step).limit_denominator(1 << 20)
    return str(simple) if simple.numerator < 100 and math.isclose(simple, step) else f"{step:.6g}"


def _short(values: Array, digits: int = 3) -> Any:
    """As lists, with no more digits than a picture shows."""
    size = float(np.abs(values).max())
    return np.round(values, digits - math.ceil(math.log10(size)) if size else 0).tolist()


def path_figures(data: Mapping[str, Array], title: str) -> list[Plot | Map]:
    """The final u beside the true one; and the error over time and space, if there are rows."""
    x, ours, true = data["final"]
    curves = {"this solver": ours, "the reference": true}
    series = [Series(label, _short(x, 5), _short(u, 4), "line") for label, u in curves.items()]
    figures: list[Plot | Map] = [Plot(f"{title}: u at the end", "x", "u", series, of_a_path=True)]
    if min(data["map"].shape) > 1:
        across, up = _short(data["map x"][None], 5), _short(data["map t"][:, None], 5)
        figures.append(Map(f"{title}: the error", "x", "t", across, up, _short(data["map"]), True))
    return figures


def portrait_figures(sample: Sample, levels: Levels) -> list[Plot | Map]:
    data = {name: pair[0] for name, pair in sample.wide.items()}
    step = "dt" if levels.strides[0][1] == levels.strides[1][1] else "dx"
    series = []
    for level, grid in enumerate(levels.grids):
        k, power = ([float(f"{value:.3g}") for value in row] for row in data[f"spectrum {level}"])
        series.append(Series(f"{step} = {_step(getattr(grid, step))}", k, power, "line"))
    title = "One path: the error's spectrum on each grid"
    spectra = Plot(title, "wavenumber", "power", series, True, True, of_a_path=True)
    final, *maps = path_figures(data, "One path")
    return [final, *(replace(m, title=f"{m.title} on the coarsest grid") for m in maps), spectra]
