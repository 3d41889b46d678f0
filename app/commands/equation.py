"""The equation as it is typed on the command line."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from roughwave.solver.model import Function, Model


def model_from(
    hurst: float,
    theta: float = 1.0,
    F: str = "1",
    u0: str = "0",
    v0: str = "0",
    drift: str = "0",
    damping: float = 0.0,
    speed: float = 1.0,
) -> "Model":
    """Each text is a formula or FILE.py:NAME. The model can be pickled."""
    from roughwave.data.formula import Formula, read_function
    from roughwave.solver.model import Model

    def unless_zero(function: "Function") -> "Function | None":
        return None if isinstance(function, Formula) and function.constant == 0 else function

    return Model(
        hurst=hurst,
        theta=theta,
        F=read_function("--F", F, "u"),
        u0=read_function("--u0", u0, "x"),
        v0=unless_zero(read_function("--v0", v0, "x")),
        drift=unless_zero(read_function("--drift", drift, "u")),
        damping=damping,
        speed=speed,
    )
