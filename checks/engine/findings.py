"""What a check hands back to the runner, before it is judged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from roughwave.checks.engine.inference import Comparison
from roughwave.checks.engine.results import Map, Measurement, Plot, Table, Tracked


class NotApplicable(Exception):
    """Raised by a check, with the reason, where its claim says nothing."""


class Undecided(Exception):
    """Raised by a check, with the reason, where it cannot measure what the user demands."""


class Convergence(Protocol):
    """Errors against a step. A check that returns them has its tables and its alerts."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def label(self) -> str: ...

    @property
    def title(self) -> str: ...

    def tables(self) -> list[Table]: ...

    def tracked(self, judged: Sequence[Comparison]) -> list[Tracked]: ...


@dataclass(frozen=True)
class Finding:
    """What a check returns. Its first comparison is its headline.

    `explain` may put a failure into better words than the runner's, or return "" to leave it.
    `answer` is what the check found out besides its verdict. It is shown unless the check fails.
    `remarks` follow the answer. They need the user's attention, so the terminal shows them too.
    `imprecise` asks for more paths even after a pass, while rounds are left.
    `fingerprint` is that of the experiment on which its slopes rest, where it has others too.
    """

    comparisons: Sequence[Comparison]
    figures: Sequence[Plot | Map | Table] = ()
    explain: Callable[[Sequence[Measurement]], str] | None = None
    answer: str = ""
    imprecise: bool = False
    fingerprint: str = ""
    repeatable: bool = True
    errors: Sequence[Convergence] = ()
    remarks: str = ""
