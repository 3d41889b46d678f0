"""The columns that take up a right scheme's own error. Their coefficients mean nothing.

Right schemes differ from the simplest one in where they take a term, and in how they spread it
over neighbouring steps and points. Each such difference is a column here. It is scaled so that its
coefficient is of the size 1, and it vanishes in the limit. Without these columns, BDF2 would seem
to have too low a diffusivity, and Crank–Nicolson would seem to have damping.
"""

from dataclasses import replace

import numpy as np

from roughwave.checks.study.residual.averaging import Averaging, Orders
from roughwave.checks.study.residual.steps import Steps
from roughwave.checks.study.residual.terms import declared_terms, products_add_a_drift
from roughwave.solver.arrays import Array

# Differences by their orders in t and in x. Those of the noise are all up to the fourth order that
# do not favour one direction in x.
_OF_THE_NOISE: list[Orders] = [(1, 0), (2, 0), (3, 0), (4, 0), (0, 2), (1, 2), (2, 2), (0, 4)]
# Those of u_xx leave out (0, 2), and the mixed ones. For heat, δ²u_t − ν δ²u_xx − δ²(noise) is the
# second difference of the residual itself. With all three columns, a fit could explain any scatter.
_OF_U_XX: list[Orders] = [(1, 0), (2, 0), (3, 0), (4, 0), (0, 4)]
_OF_THE_FLUX: list[Orders] = [(1, 0), (2, 0), (0, 2), (0, 4)]
_OF_A_MASS_MATRIX: list[Orders] = [(0, 2)]  # of the highest derivative in time
_DIFFERENCES_IN_X: list[Orders] = [(0, 2), (0, 4)]
_ITSELF: list[Orders] = [(0, 0)]
_ONE_CELL_OFF: Orders = (0, 1)  # a noise that acts one cell off still converges

_Differences = list[tuple[Array, list[Orders]]]  # values, each with the differences to take of them


def absorbers_of(steps: Steps, average: Averaging, has_noise: bool) -> list[Array]:
    """Give the averages of all absorbing columns."""
    problem = steps.places.problem
    fields = [viscosity(steps.rows) for viscosity in problem.linear_part.viscosities]
    if not problem.pde.flux.is_zero:
        fields += [steps.flux.backward, steps.flux.centred_product]
        if not (has_noise and products_add_a_drift(problem)):  # or else they are faults
            fields += [steps.flux.backward_product, steps.flux.upwind_product]
    if problem.pde.coordinates:
        fields += _other_times_and_places(steps)
    if not problem.scales.is_linear:
        fields += _other_places_of_the_drift(steps)
    if problem.is_multiplicative:
        fields += _other_places_of_F(steps)
    found = [average(values) for values in fields]

    u_xx = problem.linear_part.terms[0]
    differences = [
        (u_xx.coefficient * u_xx.difference(steps.rows), _OF_U_XX),
        (problem.linear_part.difference(steps.rows), _OF_A_MASS_MATRIX),
        (steps.noise_term, [*_OF_THE_NOISE, _ONE_CELL_OFF]),
        *_differences_of_lower_terms(steps),
    ]
    for values, orders in differences:
        found += average.of_differences(values, orders)
    return found


def _differences_of_lower_terms(steps: Steps) -> _Differences:
    """Give the differences of the damping, of the drift and of the flux.

    Their differences in time would hold the highest derivative itself, with which a fit could
    explain any residual. So the declared right-hand side stands in for that derivative.
    """
    rows, places, problem = steps.rows, steps.places, steps.places.problem
    derivatives = problem.equation.time_scales.derivatives
    # What the declared terms add to u in one step. A wave's velocity moves u as well.
    rise = rows.grid.dt**derivatives * np.sum(declared_terms(steps), axis=0)

    found = []
    risen = replace(rows, after=rows.after + rise, before=rows.before - rise)
    for term in problem.linear_part.terms[1:]:
        if term.coefficient:
            values = term.coefficient * term.difference(rows)
            change = term.coefficient * term.difference(risen) - values
            found += [(values, _DIFFERENCES_IN_X), (change, _ITSELF)]
    if not problem.pde.drift.is_zero:
        change = places.drift_at(rows.now + rise) - places.drift
        lower_in_t = [(order, 0) for order in range(1, derivatives)]
        found += [(places.drift, _DIFFERENCES_IN_X + lower_in_t), (change, _ITSELF)]
    if not problem.pde.flux.is_zero:
        found.append((steps.flux.centred, _OF_THE_FLUX))
    return found


def _other_times_and_places(steps: Steps) -> list[Array]:
    """Give the changes of f and of the noise's term, if taken a step later or a cell off."""
    places, grid = steps.places, steps.rows.grid
    moved = {
        "t": replace(places, t=places.t + grid.dt),
        "x": replace(places, x=places.x + grid.dx),
    }
    pde = places.problem.pde
    found = [moved[each].drift - places.drift for each in sorted(pde.drift.coordinates)]
    weights = (moved[each].weight - places.weight for each in sorted(pde.F.coordinates))
    return found + [change * steps.rate for change in weights]


def _other_places_of_the_drift(steps: Steps) -> list[Array]:
    """Give the changes of a curved f if it is taken between two values of u, or after a substep."""
    rows, places = steps.rows, steps.places

    def at_the_midpoint(other: Array) -> Array:
        """f of the mean, less the mean of f."""
        return places.drift_at((rows.now + other) / 2) - (places.drift + places.drift_at(other)) / 2

    displacement = places.problem.equation.time_scales.displacement(rows.grid.dt)
    after_the_kick = rows.now + places.kick * steps.increments
    after_the_drift = rows.now + displacement * places.drift
    return [
        at_the_midpoint(rows.after),
        at_the_midpoint(rows.right),
        places.drift_at(after_the_kick) - places.drift,
        places.drift_at(after_the_drift) - places.drift,
    ]


def _other_places_of_F(steps: Steps) -> list[Array]:
    """Give the changes of the noise's term if F or the noise is taken a little to one side."""
    rows, places = steps.rows, steps.places

    def with_F_at(u: Array) -> Array:
        return (places.weight_at(u) - places.weight) * steps.rate

    smoothed_noise = np.pad(np.diff(steps.rate, 2), ((0, 0), (1, 1))) / 4
    return [
        with_F_at(rows.before),
        with_F_at(rows.now + rows.bend / 4),
        with_F_at((rows.now + rows.right) / 2),
        places.weight * smoothed_noise,
    ]
