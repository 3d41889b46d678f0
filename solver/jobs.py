"""What `simulate` needs of either equation's solver, and the limits that both share."""

from abc import ABC, abstractmethod

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.progress import Progress

MOST_NOISE_VALUES = 10**12
BATCH_NODES = 1 << 20  # paths × outputs in a batch: it bounds the batch's memory
_SCALES = 1e-60, 1e60  # of steps and coefficients, so that a product of four does not overflow
_FINEST_STEP = 1e-13  # of |x|. A finer step is lost in the rounding of x


class Job(ABC):
    """An equation, its outputs, and a lattice beneath them."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """Of one path."""

    @property
    @abstractmethod
    def batch_size(self) -> int:
        """How many paths advance together. It does not depend on the workers."""

    @property
    @abstractmethod
    def noise_values(self) -> int:
        """The work for one path."""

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


def require_usual_scales(**numbers: float) -> None:
    """Refuse a step or a coefficient with which the arithmetic would overflow."""
    least, most = _SCALES
    for name, number in numbers.items():
        if not least <= number <= most:
            raise InputError(
                f"{name}={number:g} is outside the range from {least:g} to {most:g}, in which the "
                "solver can compute. Use other units."
            )


def require_distinct_points(x0: float, step: float) -> None:
    if step < _FINEST_STEP * abs(x0):
        raise InputError(
            f"At x0={x0:g}, points that are {step:g} apart are lost in rounding. Shift x, so that "
            "x0 is nearer to 0."
        )
