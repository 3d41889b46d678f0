"""What `simulate` needs of either equation's solver, and the limits that both share."""

from abc import ABC, abstractmethod

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.progress import Progress

MOST_NOISE_VALUES = 10**12
BATCH_NODES = 1 << 20  # paths × outputs in a batch: it bounds the batch's memory


class SimulationJob(ABC):
    """An equation, its outputs, and a lattice beneath them."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The shape of one path."""

    @property
    @abstractmethod
    def batch_size(self) -> int:
        """How many paths advance together. It does not depend on the workers."""

    @property
    @abstractmethod
    def noise_values(self) -> int:
        """How many values of the noise one path takes. It is the measure of work."""

    @property
    @abstractmethod
    def substeps(self) -> int:
        """What a saved file gives as its `substeps`."""

    @property
    @abstractmethod
    def refinement(self) -> str:
        """A sentence on how far the lattice was refined, or "" if it was not."""

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator, progress: Progress) -> Array:
        """Independent paths, along the first axis."""
