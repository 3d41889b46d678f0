"""The times up to which the pilot measures.

A job may have outputs at very early and at very late times, and no one lattice serves both
cheaply. So each horizon has a search of its own, which judges the last three quarters of its time.
"""

HORIZON_RATIO = 4


def horizons(first: float, last: float) -> list[float]:
    """List the horizons, from the last output's time down to the first one's."""
    found = [last]
    while found[-1] > first:
        found.append(max(first, found[-1] / HORIZON_RATIO))
    return found
