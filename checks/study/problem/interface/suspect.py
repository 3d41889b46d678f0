"""A suspect is a family of equations with one parameter. It knows how to say what is wrong."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from roughwave.checks.study.results.wording import scaled
from roughwave.solver.arrays import Array
from roughwave.solver.pde import Pde

_NEAR = 0.05  # a factor this near to −1 is a wrong sign


@dataclass(frozen=True)
class Suspect:
    """`changes(p, pde)` is for the equation's plain scheme. The parameter p is a factor of a
    declared term, which is `right` at 1; or the coefficient of an extra term, which is right at 0.
    """

    subject: str  # of a sentence
    changes: Callable[[Array, Pde], Mapping[str, Any]]
    right: float = 1.0
    declared: float = 0.0  # the term's own coefficient, if the message is to give it
    words: Callable[[float], str] | None = None  # in place of the usual sentence
    is_term: bool = True  # so that a power of a step may multiply it
    moves_ends: bool = False
    is_power_of_theta: bool = False  # with one θ alone, that is the same as a wrong amplitude
    is_inverse: bool = False  # `changes` takes 1/p, in which u is more nearly linear

    def with_constant(self, p: float) -> str:
        if self.words and (said := self.words(p)):
            return said
        if not self.right:
            return f"{self.subject}, with the coefficient {p:.3g}."
        if abs(p + 1) < _NEAR:
            return f"{self.subject} has the wrong sign."
        return scaled(self.subject, p, self.declared)

    def vanishes(self) -> str:
        return f"{self.subject} is missing, or tends to 0 with the step."

    def with_factor(self, constant: float, a: Fraction, b: Fraction, is_extra: bool) -> str:
        """The parameter is constant · dx^a · dt^b; or that much more than is right."""
        if not (a or b):
            return self.with_constant(constant)
        above, below = (
            [_power(*p) for p in (("dx", s * a), ("dt", s * b)) if p[1] > 0] for s in (1, -1)
        )
        under = f"/({'·'.join(below)})" if len(below) > 1 else "".join(f"/{x}" for x in below)
        powers = ("·".join(above) or "1") + under
        product = "·".join([f"{constant:.2g}", *above]) + under
        if not self.right:
            return f"{self.subject} whose coefficient has a factor {powers}: it is {product}."
        if is_extra:
            return (
                f"{self.subject} has an extra part with a factor {powers}: {product} times its own."
            )
        rest = f": it is {product} times the declared one" * (constant != 1)
        return f"{self.subject} has a factor {powers}{rest}."


def _power(step: str, exponent: Fraction) -> str:
    return {0.5: f"√{step}", 1: step, 2: f"{step}²"}.get(
        float(exponent), f"{step}^{float(exponent):g}"
    )
