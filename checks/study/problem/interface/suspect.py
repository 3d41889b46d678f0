"""A suspect is a family of wrong equations with one parameter p, and the words for its fault.

The diagnosis fits p to a solver's error. p is either a factor of a declared term, and is right at
1; or it is the coefficient of an extra term, and is right at 0. It may be a constant, or have the
form C · dx^a · dt^b.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from roughwave.checks.study.results.wording import scaled
from roughwave.solver.arrays import Array
from roughwave.solver.pde import Pde

_WRONG_SIGN_TOLERANCE = 0.05  # a factor this near to −1 is called a wrong sign. It is a choice


@dataclass(frozen=True)
class Suspect:
    """One way in which a solver's equation may differ from the declared one."""

    subject: str  # of the sentence that names the fault
    changes: Callable[[Array, Pde], Mapping[str, Any]]  # for the plain scheme, from values of p
    right: float = 1.0  # the p of the declared equation: 1 for a factor, and 0 for an extra term
    declared: float = 0.0  # the term's own coefficient, if the message is to give it
    words: Callable[[float], str] | None = None  # replaces the usual sentence, unless it gives ""
    is_term: bool = True  # so that a power of a step may multiply it
    moves_ends: bool = False
    is_power_of_theta: bool = False  # with one θ alone, that is the same as a wrong amplitude
    is_inverse: bool = False  # `changes` takes 1/p, in which u is more nearly linear

    def with_constant(self, p: float) -> str:
        """Describe the fault for a p that is the same on every grid."""
        own_sentence = self.words(p) if self.words else ""
        if own_sentence:
            return own_sentence
        if self.right == 0:
            return f"{self.subject}, with the coefficient {p:.3g}."
        if abs(p + 1) < _WRONG_SIGN_TOLERANCE:
            return f"{self.subject} has the wrong sign."
        return scaled(self.subject, p, self.declared)

    def vanishes(self) -> str:
        """Describe the fault for a p that cannot be told from 0."""
        return f"{self.subject} is missing, or tends to 0 with the step."

    def with_factor(self, constant: float, a: Fraction, b: Fraction, is_extra: bool) -> str:
        """Describe the fault for p = constant · dx^a · dt^b.

        With `is_extra`, that product is not p itself, but what p has beyond its right value.
        """
        if a == 0 and b == 0:
            return self.with_constant(constant)
        powers = _product_in_words([], a, b)
        product = _product_in_words([f"{constant:.2g}"], a, b)
        if self.right == 0:
            return f"{self.subject} whose coefficient has a factor {powers}: it is {product}."
        if is_extra:
            return (
                f"{self.subject} has an extra part with a factor {powers}: {product} times its own."
            )
        if constant == 1:
            return f"{self.subject} has a factor {powers}."
        return f"{self.subject} has a factor {powers}: it is {product} times the declared one."


def _product_in_words(leading: list[str], a: Fraction, b: Fraction) -> str:
    """Write the `leading` factors times dx^a · dt^b as a fraction, such as 2·dt/dx²."""
    above = list(leading)
    below = []
    for step, exponent in (("dx", a), ("dt", b)):
        if exponent > 0:
            above.append(_power_in_words(step, exponent))
        elif exponent < 0:
            below.append(_power_in_words(step, -exponent))
    numerator = "·".join(above) if above else "1"
    if not below:
        return numerator
    if len(below) == 1:
        return f"{numerator}/{below[0]}"
    return f"{numerator}/({'·'.join(below)})"


def _power_in_words(step: str, exponent: Fraction) -> str:
    if exponent == Fraction(1, 2):
        return f"√{step}"
    if exponent == 1:
        return step
    if exponent == 2:
        return f"{step}²"
    return f"{step}^{float(exponent):g}"
