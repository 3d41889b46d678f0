"""The steps in time of the heat equation. They need not be equal."""

# Two modes that share a noise have nearly their true correlation after a step, if the time that is
# left after it is not much shorter than the step itself. This ratio leaves under 1% of a variance.
_APPROACH = 1.5


def graded(time: float, fineness: int) -> list[float]:
    """Steps from 0 to `time`, of which the last is time / fineness. That is a power of 2.

    Rough or narrow data change fastest at first, so the steps shrink like √t towards the start: the
    first quarter of the time is again graded, with half the fineness. The steps of twice the
    fineness cut each of these into two or more.
    """
    if fineness <= 4:
        return [time / fineness] * fineness
    return graded(time / 4, fineness // 2) + [time / fineness] * (3 * fineness // 4)


def first_step(fineness: int) -> float:
    """The first of the graded steps, as a share of their time."""
    return min(4 / fineness**2, 1 / fineness)


def last_step(fineness: int) -> float:
    """The last of the graded steps, as a share of their time."""
    return 1 / fineness


def approaching(step: float, shortest: float) -> list[float]:
    """Cut the last step before an output into ever shorter ones, down to `shortest`."""
    steps = []
    while step > shortest:
        steps.append(step - step / _APPROACH)
        step /= _APPROACH
    return [*steps, step]
