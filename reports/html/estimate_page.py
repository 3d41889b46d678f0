"""An estimate as one HTML page that needs no other file."""

import math
from importlib.resources import files

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from scipy.special import ndtr, ndtri

from roughwave.checks.engine.results import Map, Plot, Series
from roughwave.checks.estimator.observed_field import Observation
from roughwave.checks.estimator.result import Diagnostics, Estimate
from roughwave.checks.estimator.tiling import Tiling
from roughwave.reports.estimate_output import mesh_words, result_rows
from roughwave.reports.html.backend import draw
from roughwave.solver.arrays import Array

_MOST_NODES_DRAWN = 130  # on a side: about one to every two pixels of the map
_QUANTILES = 100


def as_page(seen: Observation, found: Estimate) -> str:
    nodes, tiling = seen.cells
    figures: list[Plot | Map] = [
        _map("The field", tiling, nodes, residuals=False),
        _scaling(found.diagnostics),
        _map("Residuals", tiling, found.diagnostics.residuals, residuals=True),
        _quantiles(found.diagnostics.residuals),
    ]
    templates = Environment(
        loader=PackageLoader("roughwave.reports.html"), autoescape=True, undefined=StrictUndefined
    )
    style = files("roughwave.reports.html").joinpath("templates/style.css").read_text("utf-8")
    return templates.get_template("estimate.html").render(
        seen=seen,
        mesh=mesh_words(seen).replace(" x ", " × "),
        rows=result_rows(seen, found),
        warnings=found.warnings,
        figures=[draw(figure) for figure in figures],
        style=Markup(style),
    )


def _map(title: str, tiling: Tiling, values: Array, residuals: bool) -> Map:
    """Thinned, not averaged: an average would make rough data look smooth."""
    strides = [math.ceil(size / _MOST_NODES_DRAWN) for size in values.shape]
    rows, columns = np.mgrid[: len(values) : strides[0], : values.shape[1] : strides[1]]
    centre = (tiling.stride or (0.5, 0.5)) if residuals else (0, 0)
    di, dj = tiling.lag(rows + centre[0], columns + centre[1])
    back, forth = di * tiling.h1 / math.sqrt(2), dj * tiling.h2 / math.sqrt(2)
    origin = "the first value" if tiling.stride else "the mesh's lowest corner"
    return Map(
        title if max(strides) == 1 else f"{title} (one value in {strides[0]} × {strides[1]})",
        f"x, from {origin}",
        f"t, from {origin}",
        (forth - back).tolist(),
        (forth + back).tolist(),
        values[:: strides[0], :: strides[1]].tolist(),
        signed=residuals,
    )


def _scaling(diagnostics: Diagnostics) -> Plot:
    scales = diagnostics.scales.tolist()
    return Plot(
        "Scaling of the mixed increments",
        "side of a block, in cells",
        "mean square, relative to one cell",
        [
            Series("observed", scales, diagnostics.mean_squares.tolist()),
            Series("model: slope 2H + 1", scales, diagnostics.fitted.tolist(), "dashed"),
        ],
        log_x=True,
        log_y=True,
    )


def _quantiles(residuals: Array) -> Plot:
    values = np.sort(residuals[np.isfinite(residuals)])
    count = len(values)
    reach = ndtri(1 - 0.5 / max(count, 1))
    # Even steps on the normal scale, so that the tails and both extremes are drawn.
    ranks = np.unique(
        (ndtr(np.linspace(-reach, reach, min(count, _QUANTILES))) * count).astype(int)
    )
    normal = ndtri((ranks + 0.5) / max(count, 1)).tolist()
    return Plot(
        "Residuals against the normal law",
        "normal quantile",
        "residual",
        [
            Series("observed", normal, values[ranks].tolist()),
            Series("standard normal", normal, normal, "dashed"),
        ],
    )
