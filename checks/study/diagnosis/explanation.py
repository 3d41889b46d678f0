"""What a diagnosis returns."""

from dataclasses import dataclass

from roughwave.checks.study.residual.terms import DRIFT_CURVE, FLUX_CURVE, NOISE_CURVE


@dataclass(frozen=True)
class Fault:
    """One term, or one datum, in which the solver differs from the declared problem."""

    name: str  # of its candidate in `residual/terms.py`, or of the datum
    words: str  # whole sentences, for the user
    # How the solver's equation is written: a number, or a product such as "2·dx". It is the factor
    # of a declared term, and the coefficient of another. None where it is not known.
    value: float | str | None = None
    is_sharp: bool = True  # False if shorter steps may tell more than its words do
    is_mild: bool = True  # the term keeps its sign and its size, but for a constant factor
    grows: bool = False  # without bound, as the grid is refined


@dataclass(frozen=True)
class Cause:
    """Why a solver has another equation."""

    words: str  # whole sentences, for the user
    faults: tuple[Fault, ...] = ()
    moves_ends: bool = False  # the ends are of another kind, or in another place
    equations: str = ""  # two lines: the declared equation, and the solver's
    is_sharp: bool = False  # True if shorter steps can tell no more

    def __str__(self) -> str:
        return f"{self.words}\n{self.equations}" if self.equations else self.words

    @property
    def has_a_curve(self) -> bool:
        """Whether it calls f, F or the flux another function."""
        return any(fault.name in (DRIFT_CURVE, FLUX_CURVE, NOISE_CURVE) for fault in self.faults)
