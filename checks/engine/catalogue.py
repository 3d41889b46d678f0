"""The register of claims. Adding a check takes one decorated function in its suite's claims."""

import difflib
import importlib
import inspect
import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.results import SuiteName, suite_of
from roughwave.checks.engine.suites import SUITES, Suite
from roughwave.solver.errors import InputError

# The order of a run and of its report. A family that is not named here comes last.
_FAMILIES = (
    *("solver", "closed-form", "variance", "covariance", "linearization", "estimator"),
    *("solution", "holder", "array", "kernel", "energy", "geometry", "beyond"),
    *("convergence", "noise", "audit"),
)

About = Literal["solver", "theory", "roughwave"]

Check = Callable[[Any], Finding]  # it takes the Lab of its suite


@dataclass(frozen=True)
class Claim:
    id: str
    title: str
    formula: str
    source: str
    check: Check
    about: About
    in_paper: bool
    quick: bool
    beyond: bool
    rests_on: str
    needs: Callable[[Any], str]
    brief: str

    @property
    def family(self) -> str:
        return self.id.partition(".")[0]


_REGISTER: dict[str, Claim] = {}


def claim(
    id: str,
    *,
    source: str,
    formula: str,
    about: About = "solver",
    in_paper: bool = True,
    quick: bool = True,
    beyond: bool = False,
    rests_on: str = "",
    needs: Callable[[Any], str] = lambda setting: "",
    brief: str = "",
) -> Callable[[Check], Check]:
    """Register a check. The first paragraph of its docstring states the claim; `formula` is LaTeX.

    about:  "solver" tests the solver at hand. "theory" draws no paths. "roughwave" tests
            our own estimator or schemes; it is run on an outside solver only by name.
    quick:  False leaves it out of the quick profile, unless it is asked for by name.
    beyond: the standard and deep profiles also run it at H = ½ and at an H above.
    rests_on: the id of a check whose failure would explain this one's.
    needs:  the flags without which a plan leaves it out, or "" if its setting has them.
    brief:  what a pass says on the terminal; by default the claim. It may hold its {estimate}.
    """

    def register(check: Check) -> Check:
        if id in _REGISTER:
            first = _REGISTER[id].check
            raise ValueError(f"the id {id!r} is taken by {first.__module__}.{first.__name__}")
        title = " ".join((inspect.getdoc(check) or id).split("\n\n")[0].split())
        said = brief or title.partition(" (The paper")[0].removesuffix(".")
        marks = about, in_paper, quick, beyond, rests_on, needs, said
        _REGISTER[id] = Claim(id, title, formula, source, check, *marks)
        return check

    return register


@cache
def catalogue(suite: SuiteName | None = None) -> tuple[Claim, ...]:
    """All claims, or one suite's: those of the paper take most of a second to import."""
    modules = []
    for name in (each.claims for each in SUITES.values() if suite in (None, each.name)):
        package = importlib.import_module(name)  # they build on the engine
        found = (module.name for module in pkgutil.iter_modules(getattr(package, "__path__", [])))
        for part in getattr(package, "MODULES", found):
            modules.append(importlib.import_module(f"{name}.{part}").__name__)

    def place(entry: Claim) -> tuple[int, bool, int, int]:
        family = (*_FAMILIES, entry.family).index(entry.family)
        module = (*modules, entry.check.__module__).index(entry.check.__module__)
        return family, not entry.in_paper, module, entry.check.__code__.co_firstlineno

    return tuple(
        sorted((c for c in _REGISTER.values() if suite in (None, suite_of(c.id))), key=place)
    )


def require_known(names: Sequence[str], suite: Suite) -> None:
    own = {name for entry in catalogue(suite.name) for name in (entry.id, entry.family)}
    for name in (name for name in names if name not in own):
        known = sorted({name for entry in catalogue() for name in (entry.id, entry.family)})
        if name in known:
            command = SUITES[suite_of(name)].command
            raise InputError(f"{name!r} belongs to {command}, not to this run.")
        close = difflib.get_close_matches(str(name), known, n=1)
        guess = f" Did you mean {close[0]}?" if close else ""
        raise InputError(
            f"{name!r} is an unknown check or family.{guess} `roughwave list` shows them all."
        )
