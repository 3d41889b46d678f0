"""The equation as it is typed on the command line."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from roughwave.solver.model import Model


def model_from(hurst: float, **terms: Any) -> "Model":
    """Each text is a formula or FILE.py:NAME. The model can be pickled."""
    from roughwave.run.subjects.terms import read_function
    from roughwave.solver.equations import VARIABLES, Wave

    for name in VARIABLES.keys() & terms.keys():
        terms[name] = read_function(f"--{name}", terms[name], VARIABLES[name])
    return Wave(hurst, **terms)
