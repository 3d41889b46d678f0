"""The units that a file gives, and how θ depends on them."""

from roughwave.data.matrix import Matrix, escaped
from roughwave.data.names import ROLES


def units_of(table: Matrix, time_axis: int) -> dict[str, str]:
    """For those of t, x and u that have any."""
    found = {}
    for quantity in (*ROLES, "u"):
        sources = table.sources_of(ROLES[quantity == "x"], time_axis) if quantity != "u" else []
        named = [source.units for source in sources] + [u for q, u in table.units if q == quantity]
        if distinct := dict.fromkeys(filter(None, named)):
            found[quantity] = escaped(" or ".join(distinct))
    return found


def units_notes(units: dict[str, str]) -> list[str]:
    if not units:
        return []
    listed = ", ".join(f"{quantity} in {unit!r}" for quantity, unit in units.items())
    notes = [f"The file gives {listed}. No units were converted, and theta depends on them."]
    if "t" in units:
        notes.append("The speed of the waves, --speed, is in these units. By default it is 1.")
    notes.append(
        "If other units make all lengths and times k times as large, divide theta by k^(H + 1/2). "
        "If they make u k times as large, and F keeps its values, multiply theta by k."
    )
    return notes
