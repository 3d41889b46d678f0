"""Refuse numbers that are finite, but too large or too small to compute with."""

from roughwave.solver.errors import InputError

# Variances and their errors hold products of up to ten such numbers, and floating point ends at
# 1e308. Every physical problem fits into this range, even in SI units.
SMALLEST, LARGEST = 1e-30, 1e30
# Of the size of a domain's ends. A ten-thousandth of such a length still has two correct digits.
_SHORTEST_DOMAIN = 1e-10
_FINEST_STEP = 1e-14  # of |x|, for the same reason
# Of the time in which a wave crosses the domain: far below one step of the finest grid.
_SHORTEST_ENERGY_RUN = 1e-6


def require_not_huge(name: str, value: float) -> None:
    if abs(value) > LARGEST:
        raise _out_of_range(name, value, f"large: the limit is {LARGEST:g}")


def require_moderate(name: str, value: float) -> None:
    """Refuse a huge or a tiny value. Whether it may be 0 or negative is for the caller to say."""
    require_not_huge(name, value)
    if 0 < abs(value) < SMALLEST:
        raise _out_of_range(name, value, f"small: the limit is {SMALLEST:g}")


def require_usable_domain(left: float, right: float) -> None:
    require_moderate("the length of --domain", right - left)
    if right - left < _SHORTEST_DOMAIN * max(abs(left), abs(right)):
        raise InputError(
            f"--domain {left!r} {right!r} is too short for its distance from 0: floating point "
            "cannot tell the points of its grids apart. Shift the domain towards 0."
        )


def require_distinct_points(x0: float, step: float) -> None:
    if step < _FINEST_STEP * abs(x0):
        raise InputError(
            f"At x0={x0:g}, floating point cannot tell points apart whose distance is {step:g}. "
            "Shift x, so that x0 is nearer to 0."
        )


def require_long_enough_energy_run(time: float, crossing: float) -> None:
    """Refuse a time that is far below `crossing`, in which a wave crosses the domain."""
    if time < _SHORTEST_ENERGY_RUN * crossing:
        raise InputError(
            f"--energy {time:g} is too short: it is the time up to which the energy is followed, "
            f"and a wave needs {crossing:.3g} to cross the domain. Give at least such a time."
        )


def _out_of_range(name: str, value: float, why: str) -> InputError:
    return InputError(
        f"{name} is {value:g}, which is too {why}. Beyond it, the powers of this number do not fit "
        "into floating point. Check the number, or choose other units."
    )
