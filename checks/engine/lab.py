"""What a check works with: an H, a grade, and samples on demand."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from roughwave.checks.engine.experiments import Sampled, fingerprint
from roughwave.checks.engine.sampler import Sampler
from roughwave.checks.engine.samples import Sample
from roughwave.checks.engine.subjects import Subject

T = TypeVar("T")

# Noise values in one check's sample, in the quick profile and in the others. A count, and no time,
# so that a verdict does not depend on the machine. The built-in schemes take 60 million a second.
_MOST_VALUES = (3e9, 1e10)
_LONG_MEMORY = 0.75  # above this H nearly every check would go to the bound, so it is lower


@dataclass(frozen=True)
class Lab:
    """One round of one check. A check that is left unsettled is called again with more paths."""

    hurst: float
    sampler: Sampler
    subject: Subject
    exact: bool = True  # False: the solver need only converge
    thorough: bool = False  # False in the quick profile
    doublings: int = 0  # of the first round's sample
    used: list[Sampled] = field(default_factory=list)

    def pick(self, quick: T, thorough: T) -> T:
        return thorough if self.thorough else quick

    def sample(self, experiment: Sampled) -> Sample:
        return self.samples([experiment])[0]

    def samples(self, experiments: Sequence[Sampled]) -> list[Sample]:
        self.used.extend(experiments)
        return self.sampler.draw(experiments, self.subject, self.doublings)

    def once(self, experiment: Sampled) -> Sample:
        """An experiment of one replicate, the same in every round."""
        return self.each_once([experiment])[0]

    def each_once(self, experiments: Sequence[Sampled]) -> list[Sample]:
        self.used.extend(experiments)
        return self.sampler.draw(experiments, self.subject, 0)

    def pilot(self, experiment: Sampled) -> Sample:
        """The first round's sample in every round: for choices that later ones must not undo."""
        return self.sampler.draw([experiment], self.subject, 0)[0]

    def can_double(self) -> bool:
        """Whether the next round is within the bound on work. `--effort` raises the bound too."""
        drawn = {e.key: e.cost * e.replicates for e in self.used if e.replicates > 1}
        most = self.pick(*_MOST_VALUES) / (1 if self.hurst <= _LONG_MEMORY else 4)
        return sum(drawn.values()) * 2.0 ** (self.doublings + 1) <= most

    def fingerprint(self, as_drawn: bool = False) -> str:
        """Changes with the experiments; not with the solver, the seed or the sample's size.

        `as_drawn` also counts how the lattices were refined for this solver.
        """
        used = self.used if as_drawn else [getattr(e, "nominal", None) or e for e in self.used]
        return fingerprint([experiment.design() for experiment in used])
