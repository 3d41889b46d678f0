"""Synthetic records of studies, whose errors follow a known power of the step."""

from fractions import Fraction

from roughwave.checks.engine.results import ERRORS_HEADER, Plot, Series, Table
from tests.reports.samples import check, measurement, record

STEPS = [Fraction(1, 16 << k) for k in range(5)]


def errors_table(title, order, refine="both", size=1.0, steps=STEPS, random=True):
    rows = []
    for level, step in enumerate(steps):
        h = Fraction(step)
        dx, dt = {"time": ("1/1024", step), "space": (step, "1/2048")}.get(refine, (step, h / 2))
        error = size * float(h) ** order
        spreads = [f"{error / 50:#.2g}", "0.012"] if random else ["", ""]
        local = [f"{order:.3f}", spreads[1]] if level else ["", ""]
        rows.append([str(dx), str(dt), f"{error:#.4g}", spreads[0], *local])
    return Table(title, list(ERRORS_HEADER), rows)


def measured(name="additive", order=0.35, hurst=0.35, size=1.0, steps=STEPS, fitted=True):
    random = name != "equation"
    title = f"{name.capitalize()} noise: relative RMS error" if random else "Error without noise"
    tables = [errors_table(title, order, name, size, steps, random)]
    if name in ("time", "space"):
        tables = [
            errors_table("Error against the exact solution", order, name, size, steps),
            errors_table("Error against the finest run", order + 0.2, name, size, steps[:-1]),
        ]
    errors = [float(row[2]) for row in tables[0].rows]
    seconds = [1e-3 * 3**k / size**4 for k in range(len(steps))]
    series = [Series("this solver", seconds, errors, error=[e / 25 for e in errors])]
    plot = Plot("Error against run time", "seconds", "error", series, True, True)
    plots = (plot,) if random else ()
    first = measurement("strong order", order, 0.003 if random else 0.0, slope=fitted)
    return check(f"convergence.{name}", hurst, first, tables=tuple(tables), plots=plots)


def study(*checks, solver="mine.py:solve", **changes):
    return record(*(checks or [measured()]), solver=solver, **{"courant": 0.5, **changes})
