"""A function that is typed as a formula. It has one variable, or else u, x and t.

A formula is parsed and never executed. Only the nodes and names listed here have a meaning, and
all arithmetic is in floating point, so no formula can run code or take long.
"""

import ast
import math
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
from scipy import special

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.terms.calls import (
    COORDINATES,
    Composition,
    Coordinate,
    Function,
    Line,
    Substitutes,
)

_MOST_CHARACTERS = 2000
_MOST_DEPTH = 200  # well inside Python's recursion limit
_FAR = 2.0**200  # at which a line's slope is read. As a power of 2, it adds no rounding
_SMALL_POWERS = (2, 3, 4, 5)
_PREFIXES = ("np", "numpy", "math")
_CONSTANTS = {"pi": math.pi, "e": math.e}
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_PLAIN = ("exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "cbrt", "abs", "sign")
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in (*_TRIGONOMETRIC, *_PLAIN, "floor", "ceil")},
    **{a + name: (getattr(np, "arc" + name), 1) for name in _TRIGONOMETRIC for a in ("a", "arc")},
    **dict.fromkeys(("min", "minimum"), (np.minimum, 2)),
    **dict.fromkeys(("max", "maximum"), (np.maximum, 2)),
    **dict.fromkeys(("pow", "power"), (np.power, 2)),
    "ln": (np.log, 1),
    "sech": (lambda x: 1 / np.cosh(x), 1),
    "erf": (special.erf, 1),
    "erfc": (special.erfc, 1),
    "hypot": (np.hypot, 2),
    "clip": (np.clip, 3),
    "where": (np.where, 3),
}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


@dataclass(frozen=True)
class _Call:
    function: Callable[..., Any]
    arguments: tuple["_Term", ...]


_Term = _Call | float | str | None  # None is the variable, and a text is x or t beside it


@dataclass(frozen=True)
class Formula(Composition):
    """A parsed formula as a vectorised function. It compares, prints and pickles as its text."""

    text: str
    variable: str
    takes_coordinates: bool = False  # whether x and t may occur too
    _root: _Term = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        names = (self.variable, *COORDINATES) if self.takes_coordinates else (self.variable,)
        object.__setattr__(self, "_root", _term(_parse(self.text, self.variable), names, 0))

    @cached_property
    def coordinates(self) -> frozenset[str]:
        return frozenset(part for part in _varying_parts(self._root) if isinstance(part, str))

    @property
    def has_its_variable(self) -> bool:
        return None in _varying_parts(self._root)

    @property
    def constant(self) -> float | None:
        """The value, if the variable does not occur."""
        return self._root if isinstance(self._root, float) else None

    @property
    def line(self) -> Line | None:
        if _degree(self._root) > 1:
            return None
        # Over a step of 1, a small slope would cancel against a large constant.
        at_zero, far_away = self(np.array([0.0, _FAR]))
        return Line(float(at_zero), float(far_away - at_zero) / _FAR)

    def parts(self) -> list[Function]:
        return [partial(_at, part) for part in dict.fromkeys(_varying_parts(self._root))]

    def __call__(self, points: Array, /, *coordinates: Coordinate) -> Array:
        if self.coordinates and len(coordinates) != len(COORDINATES):
            raise InputError(f"{self.text} depends on x or t, so call it with u, x and t")
        return _at(self._root, points, *coordinates)

    def using(self, substitutes: Substitutes) -> Callable[..., Array]:
        return partial(_at, _substituted(self._root, substitutes))

    def __reduce__(self) -> tuple[type["Formula"], tuple[str, str, bool]]:
        return Formula, (self.text, self.variable, self.takes_coordinates)


def read_formula(label: str, text: str, variable: str, takes_coordinates: bool = False) -> Formula:
    """For text from anywhere. `label` says where, in messages."""
    try:
        return Formula(text, variable, takes_coordinates)
    except InputError as error:
        raise InputError(f"{label} {text[:80]!r}: {error}") from None


def _parse(text: str, variable: str) -> ast.expr:
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"it is over {_MOST_CHARACTERS} characters long. Use FILE.py:NAME.")
    # Replaced before parsing, because Python's own ^ binds more loosely than + and *.
    source = re.sub(r"\.(?=[*/^])", "", text).replace("^", "**").replace("−", "-").strip()
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            "this is not a formula. Close every bracket and write every product with *, "
            f"as in 2*{variable}*(1 - {variable}^2)."
        ) from None


def _term(node: ast.expr, variables: tuple[str, ...], depth: int) -> _Term:
    if depth > _MOST_DEPTH:
        raise InputError("it is nested too deeply. Use FILE.py:NAME.")
    if isinstance(node, ast.Name) and node.id in variables:
        return None if node.id == variables[0] else node.id
    if (name := _name(node)) in _CONSTANTS:
        return _CONSTANTS[name]
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        return _finite(float(ast.unparse(node)), node)
    function, operands = _operation(node, variables)
    call = _Call(function, tuple(_term(operand, variables, depth + 1) for operand in operands))
    if all(isinstance(argument, float) for argument in call.arguments):
        return _finite(float(_at(call, np.zeros(()))), node)
    if function is np.power and call.arguments[1] in _SMALL_POWERS:
        return _Call(_whole_power, call.arguments)
    return call


def _operation(
    node: ast.expr, variables: tuple[str, ...]
) -> tuple[Callable[..., Any], list[ast.expr]]:
    variable, listed = variables[0], ", ".join(variables)
    match node:
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)], [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)], [operand]
        case ast.Compare(left, [relation], [right]) if type(relation) in _OPERATORS:
            return _OPERATORS[type(relation)], [left, right]
        case ast.Compare(left, [first, *later], [middle, *rest]) if later:
            # a < x < b means (a < x) * (x < b).
            factors = [ast.Compare(left, [first], [middle]), ast.Compare(middle, later, rest)]
            return np.multiply, [*factors]
        case ast.Call(callee, arguments, []) if (name := _name(callee)) in _FUNCTIONS:
            function, count = _FUNCTIONS[name]
            if len(arguments) != count:
                raise InputError(f"{name} takes {count} argument(s), not {len(arguments)}.")
            return function, arguments
        case ast.Call(callee) if (name := _name(callee)) not in ("", *variables, *_FUNCTIONS):
            raise InputError(
                f"{name} is not a known function. Use FILE.py:NAME, or one of: "
                f"{', '.join(sorted(_FUNCTIONS))}."
            )
    if (name := _name(node)) in _FUNCTIONS:
        raise InputError(f"{name} needs its argument, as in {name}({variable}).")
    if name:
        known = f"variables are {listed}" if variables[1:] else f"variable is {variable}"
        raise InputError(f"{name} is unknown. The {known}; constants are pi and e.")
    raise InputError(
        f"a formula holds only numbers, {listed}, + - * / ^, the comparisons < <= > >= == != "
        "and mathematical functions. For anything else use FILE.py:NAME."
    )


def _name(node: ast.expr) -> str:
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(ast.Name(prefix), name) if prefix in _PREFIXES:
            return name
    return ""


def _finite(number: float, node: ast.expr) -> float:
    if not math.isfinite(number):
        raise InputError(f"{ast.unparse(node)[:60]} is not a finite real number.")
    return number


def _whole_power(base: Array, exponent: Array) -> Array:
    """NumPy's power takes ten times as long as these products, and cubic drifts are common."""
    return reduce(np.multiply, [base] * int(exponent))


def _degree(term: _Term) -> float:
    """The degree of a polynomial that is written with + − * /. For anything else it is infinite."""
    if isinstance(term, str):
        return math.inf
    if not isinstance(term, _Call):
        return 1 if term is None else 0
    degrees = [_degree(argument) for argument in term.arguments]
    if term.function in (np.add, np.subtract, np.positive, np.negative):
        return max(degrees)
    if term.function is np.multiply or (term.function is np.divide and degrees[1] == 0):
        return sum(degrees)
    return math.inf


def _varying_parts(term: _Term) -> Iterator[_Term]:
    """A term and all terms inside it, apart from the numbers."""
    if not isinstance(term, float):
        yield term
    if isinstance(term, _Call):
        for argument in term.arguments:
            yield from _varying_parts(argument)


def _substituted(term: _Term, substitutes: Substitutes) -> _Term:
    if not isinstance(term, _Call):
        return term
    arguments = tuple(_substituted(argument, substitutes) for argument in term.arguments)
    return _Call(substitutes.get(term.function, term.function), arguments)


def _at(term: _Term, points: Array, *coordinates: Coordinate) -> Array:
    """Evaluate a term. The result is a new array, of the shape that all the arguments have."""
    given = [np.asarray(each, dtype=float) for each in (points, *coordinates)]
    with np.errstate(all="ignore"):  # callers refuse what is not finite, and can say where
        value = _value(term, dict(zip((None, *COORDINATES), given, strict=False)))
    shape = np.broadcast(*given).shape if coordinates else given[0].shape
    return value if isinstance(term, _Call) and value.shape == shape else np.full(shape, value)


def _value(term: _Term, variables: dict[str | None, Array]) -> Array:
    if isinstance(term, float):
        return np.asarray(term)
    if not isinstance(term, _Call):
        return variables[term]
    arguments = [_value(argument, variables) for argument in term.arguments]
    return np.asarray(term.function(*arguments), dtype=float)
