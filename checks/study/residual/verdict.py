"""Whether the changes that a reading shows are faults, and when finer grids are read.

A right scheme's change falls with the step. Let it be c on the coarse grid and f on the fine one.
If its order is at least 0.42, then no more than 3 (c − f) of f belongs to the scheme. What is left
of f beyond that, and beyond both uncertainties, is *lasting*.

A part is wrong if it has a lasting change. It is also wrong if its change on the grid of the other
ratio is far larger than on the coarse grid. It is proved right if its change, together with its
uncertainty, ends under a fixed bound. A change that is clear must also fall.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from roughwave.checks.engine.inference import Comparison, between, evidence
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.laboratory.solvers import NotFinite
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.parts import Part
from roughwave.checks.study.residual.reading import PartChange, Reading, read, setup_for
from roughwave.checks.study.residual.setup import COARSE, FINE, Setup
from roughwave.checks.study.results.wording import percent

# A change is in the units of `reading.py`. These three bounds are choices.
NEGLIGIBLE_CHANGE = 0.005  # a change that is as small as this need not fall any more
MOST_CHANGE = 0.1  # with its uncertainty, for a pass. The manual promises it
_SHARP_BOUND = 0.03  # a wider bound could hide a small fault, so cheap grids are added

_SAFETY_FACTOR = 3  # 1/(2^p − 1) is about that at the order p = 0.42
MOST_LEFT = _SAFETY_FACTOR / (1 + _SAFETY_FACTOR)  # of a change that falls, after one halving
MOST_GROWTH_AT_HALF_DT = 3  # of a right scheme's change. That of Lax and Friedrichs doubles

# What no column explains, as a share of the noise.
NEGLIGIBLE_SCATTER = 0.01  # a kick that acts a third of a step later moves an average as much
_MOST_SCATTER = 0.25  # for a pass
_MOST_SCATTER_LEFT = 0.8  # after two halvings. The cells of noise allow the order ⅜, and so 0.6

# The budgets of a finer setup. They limit the time that a study takes.
_MOST_SOLVER_STEPS = 8e5
_MOST_CELLS = 6e5  # of the fine grid
_CHEAP_STEPS = 3e4

# After a lead-in on the solver's own noise, no smooth forcing tests the terms more sharply. So a
# weak drift or damping is held against its own size, and more grids are read for a sharp bound.
_LEAST_OWN_SIZE = 0.02  # of the part's unit
_SHARP_QUIET_BOUND = 0.02
_CHEAP_QUIET_STEPS = 1.5e5


@dataclass(frozen=True)
class PartVerdict:
    """The changes of one part on the three grids."""

    part: Part
    coarse: PartChange
    other_ratio: PartChange
    fine: PartChange
    # The fine grid's change on the coarse grid's paths. A fault at the edge of u's range may seem
    # to fall only because the fine paths go there less often.
    fine_on_coarse: PartChange

    @property
    def lasting(self) -> float:
        least = max(self.fine.least, self.fine_on_coarse.least)
        fall = max(0.0, self.coarse.most - least)
        return max(0.0, least - _SAFETY_FACTOR * fall)

    @property
    def from_the_ratio(self) -> float:
        return max(0.0, self.other_ratio.least - MOST_GROWTH_AT_HALF_DT * self.coarse.most)

    @property
    def stalled(self) -> float:
        """The least that the change can be if it does not seem to fall, and else 0."""
        return self.fine.least if self.fine.size > MOST_LEFT * self.coarse.size else 0.0

    @property
    def fault(self) -> float:
        return max(self.lasting, self.from_the_ratio)

    @property
    def bound(self) -> float:
        """The most that the change can be, in the unit in which a fault is given."""
        return self.fine.most

    @property
    def is_proved(self) -> bool:
        return self.fine.most <= MOST_CHANGE and self.stalled <= NEGLIGIBLE_CHANGE

    def comparisons(self, way_out: str) -> list[Comparison]:
        """Give the evidence for a pass, and then the test for a fault."""
        label, bound = self.part.label, self.fine.most
        wide = f"The solver's rows show {label} only to within {percent(bound)}. {way_out}"
        found = [evidence(f"change of {label} with its uncertainty", bound, MOST_CHANGE, wide)]
        if self.stalled > NEGLIGIBLE_CHANGE:
            stalls = f"A change of {percent(self.fine.size)} in {label} does not seem to fall."
            name = f"change of {label} that stalls"
            found.append(evidence(name, self.stalled, NEGLIGIBLE_CHANGE, f"{stalls} {way_out}"))
        which = "at half the dt" if self.from_the_ratio > self.lasting else "that lasts"
        name = f"change of {label} {which}"
        return [*found, between(name, self.fault, high=NEGLIGIBLE_CHANGE, expected=0)]


@dataclass(frozen=True)
class QuietPartVerdict(PartVerdict):
    """The changes of one part, in rows that follow a lead-in on the solver's own noise.

    That noise differs from grid to grid. So a fault is judged on the coarse grid's paths alone,
    with the fit of each grid. It is a share of the declared term, and not of the part's unit.
    """

    reading: Reading

    @property
    def lasting(self) -> float:
        """Without noise, only the scheme's own error is uncertain. The fall already shows that."""
        fall = max(0.0, self.coarse.size - self.fine_on_coarse.size)
        return max(0.0, self.fine_on_coarse.least - _SAFETY_FACTOR * fall)

    @property
    def fault(self) -> float:
        return super().fault / self._own_size(COARSE)

    @property
    def bound(self) -> float:
        return self.fine.most / self._own_size(FINE)

    def _own_size(self, grid: int) -> float:
        return max(self.reading.grids[grid].own_size(self.part), _LEAST_OWN_SIZE)


@dataclass(frozen=True)
class Verdict:
    """The readings of one problem, each on finer grids than the one before."""

    readings: Sequence[Reading]

    @property
    def reading(self) -> Reading:
        return self.readings[-1]

    @cached_property
    def parts(self) -> list[PartVerdict]:
        return [self._verdict_on(part) for part in self.reading.grids[FINE].parts]

    def _verdict_on(self, part: Part) -> PartVerdict:
        coarse, other_ratio, fine = self.reading.grids
        if not self.reading.setup.has_lead_in:
            return PartVerdict(
                part,
                coarse.change(part),
                other_ratio.change(part),
                fine.change(part),
                coarse.change(part, fine.fit),
            )
        return QuietPartVerdict(
            part,
            coarse.change(part),
            coarse.change(part, other_ratio.fit),
            fine.change(part),
            coarse.change(part, fine.fit),
            self.reading,
        )

    def part(self, name: str) -> PartVerdict:
        (found,) = (each for each in self.parts if each.part.name == name)
        return found

    @property
    def is_wrong(self) -> bool:
        return any(part.fault > NEGLIGIBLE_CHANGE for part in self.parts)

    @property
    def way_out(self) -> str:
        """Say how the user can get a sharper reading."""
        if self.reading.setup.has_all_rows:
            return "Use a lower --courant or a shorter --time."
        return "Let the solver return all rows of u."

    @property
    def scatters(self) -> list[float]:
        """What no column explains, on each grid of the study's Courant number."""
        coarsest = self.readings[0].grids[COARSE]
        return [coarsest.unexplained, *(each.grids[FINE].unexplained for each in self.readings)]

    @property
    def lasting_scatter(self) -> float:
        """The fine grid's scatter if it has not fallen over two halvings, and else 0."""
        scatters = self.scatters
        if len(scatters) > 2 and scatters[-1] > _MOST_SCATTER_LEFT * scatters[-3]:
            return scatters[-1]
        return 0.0

    def scatter_comparisons(self) -> list[Comparison]:
        """Demand that what no column explains is negligible, or else that it falls."""
        label = "part of the noise that no term explains"
        last = self.scatters[-1]
        most = _MOST_SCATTER if len(self.scatters) > 2 else NEGLIGIBLE_SCATTER
        large = f"No term explains {percent(last)} of the noise's averages. {self.way_out}"
        return [
            between(
                f"{label}, if it stays", self.lasting_scatter, high=NEGLIGIBLE_SCATTER, expected=0
            ),
            evidence(label, last, most, large),
        ]


def verdict_of(lab: StudyLab, problem: Problem) -> Verdict:
    """Read the solver's equation, on ever finer grids until the verdict is settled."""
    return verdict_from(lab, setup_for(lab, problem))


def verdict_from(lab: StudyLab, setup: Setup) -> Verdict:
    verdict = Verdict([_finite_reading(lab, setup)])
    while _needs_finer(verdict):
        finer = _finite_reading(lab, verdict.reading.setup.finer())
        verdict = Verdict([*verdict.readings, finer])
    return verdict


def _finite_reading(lab: StudyLab, setup: Setup) -> Reading:
    try:
        return read(lab, setup)
    except NotFinite as fault:
        # Together, the noise and the forcing may push even the true solution into a blow-up.
        fault.discard()
        return read(lab, setup.weaker())


def _is_affordable(setup: Setup) -> bool:
    fine = setup.grids[FINE]
    return setup.solver_steps <= _MOST_SOLVER_STEPS and fine.nt * fine.nx <= _MOST_CELLS


def _needs_finer(verdict: Verdict) -> bool:
    finer = verdict.reading.setup.finer()
    parts = verdict.parts
    if not _is_affordable(finer) or any(part.fault > MOST_CHANGE for part in parts):
        return False
    is_cheap = finer.solver_steps <= (_CHEAP_QUIET_STEPS if finer.has_lead_in else _CHEAP_STEPS)
    is_first = len(verdict.readings) == 1
    if verdict.is_wrong:
        # The first grids are coarse, so a small fault is confirmed. Twice seen, it is certain.
        return is_first and is_cheap
    if not all(part.is_proved for part in parts):
        return True
    if finer.has_lead_in:
        return is_cheap and any(part.bound > _SHARP_QUIET_BOUND for part in parts)
    if _scatter_is_unsettled(verdict):
        return True
    return is_cheap and any(part.bound > _SHARP_BOUND for part in parts)


def _scatter_is_unsettled(verdict: Verdict) -> bool:
    problem = verdict.reading.setup.problem
    scatter = verdict.scatters[-1]
    if problem.is_multiplicative and problem.has_smooth_limit:
        return False  # the response to a short noise judges it
    if len(verdict.readings) == 1:  # it takes two halvings to show whether it falls
        return scatter > NEGLIGIBLE_SCATTER
    return scatter > _MOST_SCATTER and not verdict.lasting_scatter
