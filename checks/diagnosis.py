"""Whether the data fit the model, and if not, why."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Diagnosis:
    """A way in which the data do not fit the model."""

    name: str
    message: str
