"""One observed field, with all that its file and the flags say of it."""

from dataclasses import dataclass, field
from typing import Literal

from roughwave.checks.estimator.admission import mesh_cells
from roughwave.checks.estimator.diagnosis import Diagnosis
from roughwave.checks.estimator.grid_cells import grid_cells
from roughwave.checks.estimator.tiling import Tiling
from roughwave.solver.arrays import Array
from roughwave.solver.terms.calls import Function


@dataclass(frozen=True)
class Observation:
    name: str
    v: Array
    lengths: dict[str, float]  # l1 and l2 of a null mesh, or dt and dx of a grid
    F: Function
    F_text: str
    hurst: float | None
    hurst_source: Literal["estimated", "given", "file"]
    notes: tuple[str, ...]
    warnings: tuple[Diagnosis, ...] = ()  # from what the file says of its origin
    units: dict[str, str] = field(default_factory=dict)  # of t, x and u, where the file has them
    speed: float = 1.0
    is_oriented: bool = False  # the file or a flag says along which axis time runs
    paths: Array | None = None  # all that are pooled, of which `v` is the first

    @property
    def cells(self) -> tuple[Array, Tiling]:
        """The values that the estimate rests on, and their cells."""
        if "dt" in self.lengths:
            return grid_cells(self.v, self.speed * self.lengths["dt"], self.lengths["dx"])
        return self.v, mesh_cells(self.v.shape, **self.lengths)

    @property
    def values_used(self) -> int:
        nodes, tiling = self.cells
        return nodes.size - (2 * tiling.layers if tiling.stride else 0)  # less a grid's corners

    @property
    def remarks(self) -> tuple[str, ...]:
        _, tiling = self.cells
        used = (
            f"The estimate has {tiling.rows * tiling.columns:,} overlapping cells, and uses "
            f"{self.values_used:,} of the {self.v.size:,} values."
        )
        return (*self.notes, used) if tiling.stride else self.notes
