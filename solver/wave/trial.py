"""The pilot's trial of a wave: the `corrected` scheme on two lattices, driven by one noise.

The search's one level is the number of *doublings* j. Such a lattice has 2^j times the steps of the
job's own, on the same base, and j is negative for a coarser one. As in all of `wave/`, a *level*
is here the index of a time step. Only even levels have nodes at the points of the base.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid
from roughwave.solver.pde import WavePde
from roughwave.solver.pilot.changes import PilotView, Snapshots
from roughwave.solver.pilot.estimate import BOUND
from roughwave.solver.pilot.horizons import HORIZON_RATIO
from roughwave.solver.pilot.rates import typical_slope
from roughwave.solver.pilot.trial import HIGHEST_LEVEL, Levels, Trial
from roughwave.solver.pilot.unseen_noise import UnseenNoise
from roughwave.solver.progress import Progress
from roughwave.solver.terms.features import resolving_intervals
from roughwave.solver.wave.cone import Cone
from roughwave.solver.wave.correction import NEAR_QUARTER
from roughwave.solver.wave.front import Front
from roughwave.solver.wave.schemes import DEFAULT, SCHEMES
from roughwave.solver.wave.stepping import key_of, watch
from roughwave.solver.wave.strips import doubled, doubled_between_walls, strips_of, used_part

# Unasked, a path is not refined beyond so many noise values, which take about half a minute.
_MOST_REFINED = 2 * 10**9
_ALWAYS_ALLOWED = 2  # doublings, however large the job is
_FEWEST_STEPS = 16  # of the first lattice, up to the horizon and across the base
_SHARES = np.arange(8 // HORIZON_RATIO, 9) / 8  # of the horizon, at which u is compared
_LONG_LAG = 1 / 16  # of the distance that waves travel. Increments over it foretell the variance
_STEP_WORK = 3000  # the fixed cost of a step, for a whole batch
_DATA_POINTS = 257  # at which the slopes of f and F are first taken
# Steps from the outputs' range within which a node counts as in it: one, and a margin for rounding.
_NEAR_RANGE = 1.01


@dataclass(frozen=True)
class WaveTrial(Trial):
    pde: WavePde
    cone: Cone  # the job's own lattice
    last: float  # the horizon, in levels of that lattice

    way_out = (
        "Use a shorter time, a smaller theta or a milder drift or damping; or choose the lattice "
        "yourself, with substeps."
    )

    @property
    def horizon(self) -> float:
        return self.last * self.cone.step / self.pde.speed

    @property
    def weak_order(self) -> float:
        """The least weak order that the terms allow. docs/method.md derives each."""
        beta, orders = self.pde.noise.regularity, [1.0]
        if "u" in self.pde.F.depends_on:
            orders.append(6 * max(beta, NEAR_QUARTER) - 1)
        if self.pde.drift.line is None:  # it sees a mean of two nodes, which is smoother than u
            orders.append(2 * beta)
        return min(orders)

    def start(self) -> Levels:
        steps = min(self.last, self.cone.width)
        return (min(0, math.ceil(math.log2(_FEWEST_STEPS / steps))),)

    def _lattice(self, doublings: int) -> Cone:
        """Double the job's lattice so often. It ends at the horizon, or the even level before."""
        job = self.cone
        height = math.ceil(job.height * 2.0**doublings)
        levels = 2 * math.floor(self.last * height / job.height / 2)
        step = job.step * job.height / height
        return replace(job, step=step, x0=job.left, apex=height, height=height, levels=levels)

    def work(self, levels: Levels, count: int) -> float:
        lattice = self._lattice(*levels)
        return count * lattice.noise_values + _STEP_WORK * lattice.levels

    def require_allowed(self, levels: Levels) -> None:
        (doublings,) = levels
        if doublings > _ALWAYS_ALLOWED and self._lattice(doublings).noise_values > _MOST_REFINED:
            most = _ALWAYS_ALLOWED
            while self._lattice(most + 1).noise_values <= _MOST_REFINED:
                most += 1
            raise InputError(
                f"Up to t={self.horizon:.4g}, this equation changes so much from one lattice to "
                f"the next that even {2**most:,} substeps may leave an error over {BOUND:.0%}. "
                f"More would take over {_MOST_REFINED:,} noise values for each path, which is the "
                f"limit of a refinement that you did not ask for. {self.way_out}"
            )

    @np.errstate(all="ignore")
    def resolving(self, levels: Levels, reached: Array | None) -> Levels:
        pde, (doublings,), base = self.pde, levels, (self.cone.left, self.cone.right)
        if reached is None:
            while doublings < HIGHEST_LEVEL and not pde.u0.is_resolved(
                *base, self._lattice(doublings).height
            ):
                doublings += 1
            doublings = self._resolving_the_terms(doublings)
            x = np.linspace(*base, _DATA_POINTS)
            u = np.nan_to_num(pde.u0(x), posinf=0, neginf=0)
        else:
            u, x = reached[:, -1], self._nodes(self._lattice(doublings))
        frequency = typical_slope(pde.drift, u, x, self.horizon) ** 0.5
        # The noise of the first step is not damped. With white noise its variance is about k²,
        # which must be less than the whole of √t / γ^(3/2).
        rate = max(frequency, pde.damping**0.75 / self.horizon**0.25)
        slope = typical_slope(pde.F, u, x, self.horizon)
        interval = Grid(1, 1, 1, base[1] - base[0], boundary=self.cone.boundary, points="centres")

        unseen = UnseenNoise(pde.noise, interval, pde.speed * self.horizon)

        def is_resolved(step: float) -> bool:
            """Whether a step is shorter than 1/rate, its noise changes F by less than F itself, and
            no band of the noise is out of its sight."""
            k = step / pde.speed
            kick = pde.theta * k * (k * pde.noise.smoothed_variance(interval, step)) ** 0.5
            return bool(rate * k <= 1 and slope * kick <= 1 and unseen.is_regular(2 * step))

        while doublings < HIGHEST_LEVEL and not is_resolved(self._lattice(doublings).step):
            doublings += 1
        return (doublings,)

    def _resolving_the_terms(self, doublings: int) -> int:
        """Double until the nodes, which are two steps apart, see how f and F vary in x and t."""
        pde, left, right = self.pde, self.cone.left, self.cone.right
        if not pde.coordinates:
            return doublings
        intervals = resolving_intervals([pde.drift, pde.F], (left, right), self.horizon)
        widest = min((right - left) / intervals.in_x, pde.speed * self.horizon / intervals.in_t)
        while doublings < HIGHEST_LEVEL and 2 * self._lattice(doublings).step > widest:
            doublings += 1
        return doublings

    def _has_outputs(self, lattice: Cone) -> bool:
        """Whether the job's outputs are a grid on that lattice. They are then compared too,
        since one may lie just on a front, where the error is larger than anywhere near it."""
        return self.cone.first is None and lattice.height % self.cone.height == 0

    def _times(self, lattice: Cone) -> tuple[list[int], list[int]]:
        """The levels at which u is compared, and those at which its increments in time start."""
        ratio = lattice.height / self.cone.height
        lag = 2 * max(1, round(self.cone.output_steps[0] * ratio / 2))
        unit = lag if self._has_outputs(lattice) else 2
        first = min(self.cone.first_output * ratio, lattice.levels)
        # Each share of the horizon is rounded down to an output, or else to an even level.
        levels = {unit * int(share * lattice.levels / unit) for share in _SHARES}
        now = sorted(level for level in levels if level >= max(first, 2))
        return now, [max(0, level - lag) for level in now]

    def _nodes(self, lattice: Cone) -> Array:
        """x at the nodes of an even level, across the whole base."""
        return lattice.left + 2 * lattice.step * np.arange(lattice.height + 1)

    def views(self, levels: Levels) -> list[PilotView]:
        lattice = self._lattice(*levels)
        x, spacing = self._nodes(lattice), 2 * lattice.step
        left, right = self.cone.output_range
        margin = _NEAR_RANGE * lattice.step
        in_range = (x > left - margin) & (x < right + margin)
        now = self._times(lattice)[0]
        is_inside = np.zeros((len(now), x.size))
        for row, level in zip(is_inside, now, strict=True):
            span = _span(lattice, level)
            # A coarse lattice may have no node in a narrow range. Its whole level then stands in.
            row[span] = in_range[span] if in_range[span].any() else 1

        own_lag = max(1, round(self.cone.output_steps[1] * self.cone.step / spacing))
        long_lag = max(1, round(_LONG_LAG * min(lattice.levels, lattice.width) / 2))
        data = self.pde.u0.scan(self.cone.left, self.cone.right).mean_square
        everywhere = PilotView(
            is_inside, is_inside, tuple({own_lag, long_lag}), data, oscillates=True
        )
        if not self._has_outputs(lattice):
            return [everywhere]
        # The outputs are the first node in the range, and then one in every `own_lag`.
        is_output = (np.arange(x.size) - in_range.argmax()) % own_lag == 0
        return [everywhere, replace(everywhere, weights=is_inside * is_output)]

    @np.errstate(all="ignore")
    def paths(
        self, levels: Levels, count: int, rng: np.random.Generator, progress: Progress
    ) -> list[Snapshots]:
        lattice, scheme = self._lattice(*levels), SCHEMES[DEFAULT]
        finer, beta, key = lattice.refined(2), self.pde.noise.regularity, key_of(rng)
        # Keys that are far apart give the two fronts independent signs for their kicks.
        coarse, fine = (
            Front(self.pde, c.left, c.step, c.width, c.boundary, scheme, count, each_key)
            for c, each_key in ((lattice, key), (finer, key ^ 2**63))
        )
        now, before = self._times(lattice)
        kept: dict[int, Array] = {}  # for each level: (lattice, path, node)

        def keep() -> None:
            watch(coarse, lattice.levels)
            watch(fine, finer.levels)
            if coarse.level in now or coarse.level in before:
                kept[coarse.level] = both = np.zeros((2, count, lattice.height + 1))
                both[..., _span(lattice, coarse.level)] = coarse.u, fine.u[:, ::2]

        keep()
        noise = strips_of(self.pde.noise, finer, scheme, count, rng)
        for strip in noise:  # two strips at a time. Asking for the second may overwrite the first
            lower = used_part(finer, fine.level, strip).copy()
            upper = used_part(finer, fine.level + 1, next(noise))
            fine.advance(lower)
            fine.advance(upper)
            if lattice.boundary:
                coarse.advance(doubled_between_walls(lower, upper, beta, coarse.level))
            else:
                coarse.advance(doubled(lower, upper, beta))
            keep()
            progress.measuring()
        u, earlier = (np.stack([kept[level] for level in each], axis=2) for each in (now, before))
        return [Snapshots(*pair) for pair in zip(u, earlier, strict=True)]


def _span(lattice: Cone, level: int) -> slice:
    """The nodes of the base above which an even level has its own."""
    lost = 0 if lattice.boundary else level // 2
    return slice(lost, lattice.height + 1 - lost)
