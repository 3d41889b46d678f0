"""Tell the user which problem was posed, and where it departs from the declared one."""

import math

from roughwave.checks.study.problem.compatibility import incompatibility
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.equations import in_words

# Of the time that was asked for. A problem that was shortened has about half of it or less, while
# the rounding to whole steps changes it far less.
_SHORTENED_TIME = 0.6
ENDS_IN_WORDS = {
    "dirichlet": "Dirichlet ends",
    "neumann": "Neumann ends",
    "periodic": "periodic ends",
    None: "judged away from its ends",
}


def problem_in_words(problem: Problem) -> str:
    """Describe the equation, the domain, the ends and the data in one line."""
    equation, data = in_words(problem.model)
    ladder = problem.ladder
    return (
        f"{equation} on [{ladder.left:g}, {ladder.left + ladder.length:g}] up to "
        f"t = {ladder.time:.6g}, {ENDS_IN_WORDS[ladder.boundary]}; {data}"
    )


def notes_on(problem: Problem, asked_time: float, is_default_time: bool) -> list[str]:
    """List what a user may not expect of the noise, of the final time and of the data.

    The rounding of the time is mentioned only if the user chose that time.
    """
    notes = problem.equation.noise.remarks(problem.ladder.grids[0])
    time = problem.ladder.time
    if time < _SHORTENED_TIME * asked_time:
        notes.append(
            f"The final time is {time:.6g}, not {asked_time:g}: the grids of this profile cannot "
            "follow this problem for so long. A wrong term shows at any time."
        )
    elif not is_default_time and not math.isclose(time, asked_time):
        notes.append(
            f"The final time is {time:.6g}, not {asked_time:g}: it is rounded to a whole number of "
            "the coarsest steps. The solver must take dt and nt from the grid."
        )
    how = incompatibility(problem.pde, problem.ladder.domain)
    if how is not None:
        notes.append(
            f"The data do not fit the ends: {how}. That is no fault of the solver, but it lowers "
            "the order without noise."
        )
    return notes
