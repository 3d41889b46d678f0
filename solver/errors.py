"""The error for bad input, and the argument checks that raise it."""

import inspect
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from numbers import Integral, Real


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the way out.

    Attributes:
        name: Where `estimate` refuses data, the name of the diagnosis. Otherwise None.

    Example:
        >>> try:
        ...     rw.estimate(np.ones((3, 3)), l1=0.5, l2=0.5, F=np.tanh)
        ... except rw.InputError as error:
        ...     print(error.name)
        small-grid
    """

    name: str | None = None


class PathNotFinite(InputError):
    """A path of the built-in solver became NaN or infinite. A finer lattice may prevent that."""


class Unstable(PathNotFinite):
    """A step is too long for the drift, so the path would grow without bound."""


def shortened(text: object, most: int = 6000) -> str:
    """The start and the end of a text that may be a user's."""
    if len(whole := str(text)) <= most:
        return whole
    return f"{whole[: most // 2]} [{len(whole) - most:,} characters left out] {whole[-most // 2 :]}"


def refusal(name: str, message: str) -> InputError:
    error = InputError(f"{name}: {message}")
    error.name = name
    return error


def finite(name: str, value: object) -> float:
    with suppress(OverflowError):  # an int beyond the range of floats
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    raise InputError(f"{name}={value!r} is not a finite number.")


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name}={number:g} must be greater than 0.")
    return number


def whole(name: str, value: object, least: int | None = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name}={value!r} is not a whole number.")
    if least is not None and int(value) < least:
        raise InputError(f"{name}={value} must be at least {least}.")
    return int(value)


def accepts(function: Callable[..., object], count: int) -> bool:
    """Whether it can be called with that many arguments, as far as its signature tells."""
    try:
        inspect.signature(function, follow_wrapped=hasattr(function, "py_func")).bind(
            *[None] * count
        )
    except TypeError:
        return False
    except ValueError:  # a compiled function may have no signature
        pass
    return True


def parameters_of(function: Callable[..., object]) -> list[str]:
    """The names of its parameters; none for a compiled function that has no signature."""
    try:
        return list(inspect.signature(function).parameters)
    except ValueError:
        return []


def interval(name: str, value: object) -> tuple[float, float]:
    ends = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else []
    if len(ends) != 2:
        raise InputError(f"{name}={value!r} is not a pair of numbers, such as (0, 1).")
    left, right = (finite(name, end) for end in ends)
    if not left < right:
        raise InputError(
            f"The {name} from {left:g} to {right:g} is empty. Give its left end first."
        )
    return left, right


def require_within(*limits: tuple[int, int, str], way_out: str) -> None:
    """Refuse a job that passes a limit. Each of `limits` is a size, its limit and their unit."""
    for size, limit, unit in limits:
        if size > limit:
            raise InputError(
                f"This job needs {size:,} {unit}, and the limit is {limit:,}. {way_out}"
            )


def require_one_noise(**given: object) -> None:
    if len(flags := [f"--{name}" for name, value in given.items() if value not in (None, ())]) > 1:
        raise InputError(f"{' and '.join(flags)} each declare a noise. Give only one of them.")


def hurst_index(value: object) -> float:
    hurst = finite("hurst", value)
    if not 0.25 < hurst < 1:
        why = "the paper's solution theory needs H > 1/4" if hurst < 1 else "the noise needs H < 1"
        raise InputError(f"hurst={hurst:g} is outside (0.25, 1): {why}.")
    return hurst
