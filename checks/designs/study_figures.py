"""The plots and tables of a convergence study."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from roughwave.checks.engine.results import ERRORS_HEADER, Plot, Series, Table
from roughwave.checks.engine.samples import Observed
from roughwave.checks.engine.slopes import PowerLaw, points
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array

YARDSTICK = "reference scheme"


def against_step(title: str, y: str, laws: Sequence[tuple[PowerLaw, Sequence[Observed]]]) -> Plot:
    """Every level's point, and each law's line over the finest levels, to which it was fitted."""
    series = []
    for law, values in laws:
        cells = [2.0**-k / law.scales[-1] for k in reversed(range(len(values)))]
        ends = [law.scales[0], law.scales[-1]]
        line = [math.exp(law.intercept) * end**law.slope.value for end in ends]
        series += [
            points(law.label, cells, values),
            Series(f"order {law.slope.value:.3f}", [1 / end for end in ends], line, "line"),
        ]
    return Plot(title, "1 / dx", y, series, log_x=True, log_y=True)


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
            order = [f"{local.value:.3f}", f"{local.error:.3f}"]
        steps = [str(Fraction(step).limit_denominator(1 << 20)) for step in (grid.dx, grid.dt)]
        rows.append([*steps, f"{error.value:#.4g}", f"{error.error:#.2g}", *order])
    return Table(title, list(ERRORS_HEADER), rows)
