"""The equation as it is typed on the command line."""

from typing import TYPE_CHECKING, Any

from roughwave.solver.errors import InputError

if TYPE_CHECKING:
    from roughwave.solver.model import Model

HURSTS = {"wave": 0.35, "heat": 0.5}  # the defaults
OWN_TERMS = {"wave": ("v0", "damping", "speed"), "heat": ("diffusivity", "flux")}


def model_from(
    hurst: float | None,
    equation: str = "wave",
    eigenvalues: str | None = None,
    covariance: str | None = None,
    **terms: Any,
) -> "Model":
    """Each text is a formula or FILE.py:NAME. The model can be pickled."""
    from roughwave.run.subjects.terms import read_function
    from roughwave.solver.equations import Heat, Wave
    from roughwave.solver.model import VARIABLES, WITH_COORDINATES
    from roughwave.solver.noise.correlated import Correlated
    from roughwave.solver.noise.qwiener import QWiener

    for other, names in OWN_TERMS.items():
        for name in (name for name in names if name in terms and other != equation):
            raise InputError(
                f"--{name} belongs to the {other} equation, and this is the {equation} equation. "
                f"Leave it out, or give --equation {other}."
            )
    for name in VARIABLES.keys() & terms.keys():
        takes_coordinates = name in WITH_COORDINATES
        terms[name] = read_function(f"--{name}", terms[name], VARIABLES[name], takes_coordinates)
    noise: Any = HURSTS[equation] if hurst is None else hurst
    if eigenvalues is not None:
        noise = QWiener(_loaded("--eigenvalues", eigenvalues))
    elif covariance is not None:
        noise = Correlated(_loaded("--covariance", covariance))
    return (Heat if equation == "heat" else Wave)(noise, **terms)


def _loaded(flag: str, text: str) -> Any:
    from roughwave.run.subjects.terms import names_a_file, read_function

    return read_function(flag, text, "") if names_a_file(text) else text
