"""The equation as it is typed on the command line."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from roughwave.solver.model import Model


def model_from(
    hurst: float, eigenvalues: str | None = None, covariance: str | None = None, **terms: Any
) -> "Model":
    """Each text is a formula or FILE.py:NAME. The model can be pickled."""
    from roughwave.run.subjects.terms import read_function
    from roughwave.solver.coloured import Correlated, QWiener
    from roughwave.solver.equations import VARIABLES, Wave

    for name in VARIABLES.keys() & terms.keys():
        terms[name] = read_function(f"--{name}", terms[name], VARIABLES[name])
    if eigenvalues is not None:
        return Wave(QWiener(_loaded("--eigenvalues", eigenvalues)), **terms)
    return Wave(
        hurst if covariance is None else Correlated(_loaded("--covariance", covariance)), **terms
    )


def _loaded(flag: str, text: str) -> Any:
    from roughwave.run.subjects.terms import names_a_file, read_function

    return read_function(flag, text, "") if names_a_file(text) else text
