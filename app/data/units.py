"""The units that a file gives, and how θ depends on them."""

from roughwave.data.matrix import Matrix, escaped
from roughwave.data.names import ROLES, seconds_in


def units_of(table: Matrix, time_axis: int) -> dict[str, str]:
    """For those of t, x and u that have any."""
    found = {}
    for quantity in (*ROLES, "u"):
        sources = table.sources_of(ROLES[quantity == "x"], time_axis) if quantity != "u" else []
        named = [source.units for source in sources] + [u for q, u in table.units if q == quantity]
        if distinct := dict.fromkeys(filter(None, named)):
            found[quantity] = escaped(" or ".join(distinct))
    return found


def units_notes(units: dict[str, str], dt: float | None) -> list[str]:
    """`dt` is the file's own step, where that was used."""
    if not units:
        return []
    listed = ", ".join(f"{quantity} in {unit!r}" for quantity, unit in units.items())
    notes = [f"The file gives {listed}. No units were converted, and theta depends on them."]
    if dt is not None:
        speed = (
            "Waves are taken to travel one unit of x in one unit of t. If they travel c units, "
            f"multiply {dt:.10g} by c and give the product as --dt."
        )
        if (seconds := seconds_in(units.get("t", ""))) not in (None, 1):
            speed += f" For one unit of x in a second, that is --dt {dt * (seconds or 1):.10g}."
        notes.append(speed)
    notes.append(
        "If other units make all lengths and times k times as large, divide theta by k^(H + 1/2). "
        "If they make u k times as large, and F keeps its values, multiply theta by k."
    )
    return notes
