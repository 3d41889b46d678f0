"""Along which axis of a grid time runs. The noise is white along that axis only."""

import numpy as np

from roughwave.checks.estimator.admission import weights_at
from roughwave.checks.estimator.correlogram import NODES, near_model
from roughwave.checks.estimator.grid_cells import grid_cells
from roughwave.checks.estimator.weighting import mean_products, weigh
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.terms.calls import Function

CLEAR_LEAD = 9  # in χ². At any H and size, about 1 right field in 1,000 has a larger one at most
_MOST_CELLS = 20_000  # count in χ²: with more, F's roughness would outweigh the sampling error


def lead_of_columns(
    u: Array, steps: tuple[float, float], F: Function, given: float | None
) -> float:
    """By how much χ² is smaller if the columns are the times, and not the rows."""
    f = weights_at(u, F)
    try:
        return _misfit(u, f, steps, given) - _misfit(
            u.swapaxes(1, 2), f.swapaxes(1, 2), steps, given
        )
    except InputError:  # one of the two ways has too few cells
        return 0.0


def _misfit(u: Array, f: Array, steps: tuple[float, float], given: float | None) -> float:
    """The least χ² of the nearest correlations, over θ and over H unless that is given."""
    nodes, tiling = grid_cells(u, *steps)
    cells = weigh(nodes, grid_cells(f, *steps)[0], tiling)
    offsets, mean, precision = near_model((given,) if given else NODES[19:], tiling)
    products = mean_products(cells.increment, np.sqrt(cells.power), offsets.tolist())
    shape, count = (
        (products / products[:, :1]).mean(axis=0),
        cells.power.sum() ** 2 / (cells.power**2).sum(),
    )
    pull = np.einsum("hab,hb->ha", precision, mean)
    left = shape @ precision @ shape - (pull @ shape) ** 2 / (pull * mean).sum(axis=1)
    return float(left.min() * min(count, _MOST_CELLS))
