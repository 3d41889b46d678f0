"""Verification and convergence tests for the 1-D stochastic wave and heat equations.

The mathematics is that of R. Li and R. Wang, "Bi-parameter local linearization for the
stochastic wave equation with rough noise". The names in `__all__` are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from roughwave.api import audit, converge, verify
    from roughwave.checks.estimator.pipeline import estimate
    from roughwave.checks.estimator.result import Estimate
    from roughwave.checks.theory.closed_forms import (
        c_h,
        increment_covariance,
        indicator_energy,
        psi,
    )
    from roughwave.checks.theory.moments import second_moment
    from roughwave.reports.stored.record import Record
    from roughwave.solver.equations import Heat, Wave
    from roughwave.solver.errors import InputError
    from roughwave.solver.grid import Grid
    from roughwave.solver.mesh import Mesh
    from roughwave.solver.model import Model
    from roughwave.solver.noise.correlated import Correlated
    from roughwave.solver.noise.drawing import noise
    from roughwave.solver.noise.qwiener import QWiener
    from roughwave.solver.paths import simulate, solve

__all__ = [
    "Correlated",
    "Estimate",
    "Grid",
    "Heat",
    "InputError",
    "Mesh",
    "Model",
    "QWiener",
    "Record",
    "Wave",
    "audit",
    "c_h",
    "converge",
    "estimate",
    "increment_covariance",
    "indicator_energy",
    "noise",
    "psi",
    "second_moment",
    "simulate",
    "solve",
    "verify",
]

# Each name is imported on first use: numba and SciPy take a second that --help should not.
_HOMES = {
    "Correlated": "solver.noise.correlated",
    "Estimate": "checks.estimator.result",
    "Grid": "solver.grid",
    "Heat": "solver.equations",
    "InputError": "solver.errors",
    "Mesh": "solver.mesh",
    "Model": "solver.model",
    "QWiener": "solver.noise.qwiener",
    "Record": "reports.stored.record",
    "Wave": "solver.equations",
    "audit": "api",
    "c_h": "checks.theory.closed_forms",
    "converge": "api",
    "estimate": "checks.estimator.pipeline",
    "increment_covariance": "checks.theory.closed_forms",
    "indicator_energy": "checks.theory.closed_forms",
    "noise": "solver.noise.drawing",
    "psi": "checks.theory.closed_forms",
    "second_moment": "checks.theory.moments",
    "simulate": "solver.paths",
    "solve": "solver.paths",
    "verify": "api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "testing":
            return import_module("roughwave.testing")
        if name not in _HOMES:
            raise AttributeError(f"module 'roughwave' has no attribute {name!r}")
        return getattr(import_module(f"roughwave.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
