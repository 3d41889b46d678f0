"""The heat equation, as a study sees it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from roughwave.checks.study.equations import suspects as shared
from roughwave.checks.study.equations.heat.exponential import exponential
from roughwave.checks.study.equations.heat.ladders import HeatLadders
from roughwave.checks.study.equations.heat.reference import Eigenbasis
from roughwave.checks.study.equations.plain import solved
from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.interface.equation import Driven, Equation, Rngs
from roughwave.checks.study.problem.interface.suspect import Suspect
from roughwave.checks.study.problem.ladder import Domain, Ladder, Refined
from roughwave.checks.study.problem.scales import steepest
from roughwave.checks.study.results.wording import scaled
from roughwave.solver.arrays import Array
from roughwave.solver.equations import Heat
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid
from roughwave.solver.heat.paths import HeatPaths
from roughwave.solver.model import Model
from roughwave.solver.terms.calls import evaluate

_COURANTS = 0.01, 1024  # the least and the most


@dataclass(frozen=True, eq=False)
class HeatEquation(Equation):
    """u_t = ν u_xx + f(u) + θ F(u) Ẇ."""

    model: Heat

    derivatives, default_courant, paths_at_once, lone_rows = 1, 0.25, 32, 1
    early_times = (1 / 16,)
    on_the_edge = (
        "At Courant number ½ an explicit scheme is on the edge of stability. Use --courant 0.25."
    )

    @property
    def marks(self) -> list[float]:
        return [self.model.diffusivity]

    def default_time(self, length: float, boundary: str | None) -> float:
        if boundary is None:
            raise InputError(
                "In the heat equation the ends are felt everywhere at once. Say what holds there, "
                "with --boundary dirichlet, neumann or periodic."
            )
        return self.crossing(length)

    def crossing(self, length: float) -> float:
        return length**2 / (16 * self.model.diffusivity)

    def reach(self, time: float) -> float:
        return float(4 * (self.model.diffusivity * time) ** 0.5)

    def frequency(self, k: Array) -> Array:
        return self.model.diffusivity * k**2

    def impulse(self, k: Array, age: Array) -> Array:
        return np.asarray(np.exp(-self.frequency(k) * age))

    def rate(self, stiffness: float) -> float:
        return stiffness

    def courant(self, grid: Grid) -> float:
        return self.model.diffusivity * grid.dt / grid.dx**2

    @staticmethod
    def usable_courant(courant: float) -> Fraction:
        if not _COURANTS[0] <= courant <= _COURANTS[1]:
            raise InputError(
                "For the heat equation --courant is ν·dt/dx², from {:g} to {:g}, and not "
                "{:g}.".format(*_COURANTS, courant)
            )
        return Fraction(courant).limit_denominator(10**13)

    def _ladders(self, domain: Domain, thorough: bool, rate: float) -> HeatLadders:
        """With a varying F or a smooth noise, the reference needs shorter steps than any grid."""
        x = domain.left + domain.length * np.linspace(0, 1, 257)
        u0 = evaluate("u0", self.model.u0 or np.zeros_like, x)
        is_enough = not steepest(self.model.F, np.r_[u0, -1, 1]) and self.noise.regularity <= 0.75
        rate = max(rate, steepest(self.model.drift, u0))
        return HeatLadders(domain, self.model.diffusivity, thorough, 1 if is_enough else 4, rate)

    def ladder(self, domain: Domain, courant: Fraction, thorough: bool, rate: float) -> Ladder:
        return self._ladders(domain, thorough, rate).both_steps(float(courant))

    def one_step_ladder(self, domain: Domain, refined: Refined, thorough: bool) -> Ladder:
        ladders = self._ladders(domain, thorough, 0.0)
        return ladders.in_time() if refined == "time" else ladders.in_space()

    def best_order(self, ladder: Ladder) -> float:
        return self.noise.regularity / (2 if ladder.refined == "dt" else 1)

    def least_order(self, multiplicative: bool) -> float:
        """An order in dt is half of that in dx."""
        least = super().least_order(False)
        return min(least, self.best_multiplicative_order / 4) if multiplicative else least

    @property
    def anticipation(self) -> str:
        if not self.noise.has_trace:
            return "With so rough a noise, that adds a drift which grows as the grid is refined."
        return (
            "With a share of ½ that is Stratonovich's integral, which adds the drift "
            "½ θ² F F′ q(x, x), where q is the noise's covariance."
        )

    @property
    def may_be_corrected(self) -> bool:
        return self.noise.has_trace

    def attenuation(self, k: Array, grid: Grid) -> Array:
        """The relative error of a mode, on a grid that is four times as coarse."""
        return np.asarray(16 * k**2 * max(self.model.diffusivity * grid.dt, grid.dx**2 / 6) / 2)

    def kicks(self, modes: Array, k: Array, dt: float) -> Array:
        return np.asarray(modes[1:] - np.exp(-self.frequency(k) * dt) * modes[:-1])

    @property
    def plain(self) -> Callable[..., Array]:
        scheme = partial(exponential, self.model.diffusivity, self.is_corrected)
        return partial(solved, scheme, self.model)

    def smooth(self, forcing: Forcing, grid: Grid) -> Array:
        return forcing.on(grid)

    def settling(self, ladder: Ladder) -> list[Grid]:
        return ladder.grids[-2:]

    def suspects(self, domain: Domain) -> list[Suspect]:
        def diffusivity(p: float) -> str:
            if p <= 0:
                return ""
            said = scaled("The diffusivity", p, self.model.diffusivity)
            return said + shared.same_length(domain, p)

        def timed(p: Array, m: Model) -> dict[str, Array]:
            p = np.clip(p, *shared.SCALES)
            return {"mass": 1 / p, "amplitude": 1 / p}

        def twice(said: str, step: float) -> str:
            return f"The solver takes two steps in one{said}." * (abs(step - 2) < 0.05)

        mass, same = shared.mass("u_t"), ", both with the same row of dW"
        return [
            *shared.leading(self.model, diffusivity),
            replace(mass, words=lambda p: twice(same, 1 / p if p else 0)),
            *shared.lower_terms(self.model, "u_t"),
            shared.whole(
                "The solver's own final time", timed, declared=domain.time, words=partial(twice, "")
            ),
            *shared.lengths(domain),
        ]

    @property
    def is_free(self) -> bool:
        return False

    def reference(self, ladder: Ladder, levels: Sequence[int]) -> Eigenbasis:
        return Eigenbasis(self.model, ladder, levels, self.is_corrected)

    def driven(
        self, ladder: Ladder, levels: Sequence[int], rngs: Rngs, gain: float = 1.0
    ) -> Iterator[Driven]:
        return self.reference(ladder, levels).driven(rngs, gain)

    def reference_errors(self, ladder: Ladder, gain: float, rngs: Rngs) -> Array:
        return self.reference(ladder, [ladder.height]).own_errors(rngs, gain)

    def final_rows(
        self, ladder: Ladder, dx: float, count: int, rng: np.random.Generator, frozen: bool
    ) -> tuple[Grid, Array]:
        nodes = ladder.nodes.grids[0].divided(max(16, round(ladder.length / dx)))
        grid = replace(nodes, nt=1, dt=ladder.time)
        paths = HeatPaths.of(self.model, grid)
        paths = replace(paths, across=1, is_corrected=False) if frozen else paths
        return grid, paths(count, rng)[:, -1]
