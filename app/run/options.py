"""What a user asked of `verify`, `converge` or `audit`, with the flags and the rerun command.

A new option is a field of `Options`, and a parameter of its function in app/api.py.
"""

import os
import shlex
import subprocess
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import Field, dataclass, field, fields
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from roughwave.reports.baselines import thresholds
from roughwave.solver import magnitudes
from roughwave.solver.ends import POINTS, WALLS, boundary_named, require_points
from roughwave.solver.errors import (
    InputError,
    hurst_index,
    interval,
    positive,
    require_one_noise,
    whole,
)

if TYPE_CHECKING:  # --help does not wait for NumPy
    from roughwave.checks.audit.saved_run import SavedRun
    from roughwave.solver.model import Model

File = str | os.PathLike[str]
Code = Callable[..., Any] | str
Command = str | Sequence[File]
Thresholds = Mapping[str, float]
Verb = Literal["verify", "converge", "audit"]

TERMS = (
    *("equation", "theta", "F", "u0", "v0", "drift", "damping", "speed", "diffusivity"),
    *("flux", "eigenvalues", "covariance"),
)
_NOT_AUDITED = "is accepted as for converge, but not tested: the rows may start at any time"
_DEFAULT_WORKERS = 8  # more threads wait for the GIL, and each worker holds a batch in memory
# Other programs must be able to read a seed back from results.json.
_WHOLE = {"seed": (0, 2**63 - 1), "workers": (1, 256), "effort": (1, 1000)}


def _flag(default: Any, value: str, both: str = "", *, decides: bool = True, **more: Any) -> Any:
    """`value` names the flag's value in --help, and decides its type: see commands/running.py.

    The help is for `both` commands, or is given as `verify=` or `converge=`; without one, that
    command has no such flag. An option that `decides` the numbers is part of the rerun command.
    With `audit=True`, `audit` has the flag of `converge`. A `heading` starts a section of --help.
    """
    helps = {"verify": both, "converge": both}
    if more.get("audit") is True:
        more["audit"] = more.get("converge", both)
    return field(default=default, metadata={"value": value, "decides": decides, **helps, **more})


_aside = partial(_flag, decides=False)


@dataclass(frozen=True, kw_only=True)
class Options:
    verb: Verb
    profile: str = _flag(
        "standard",
        "quick|standard|deep",
        verify="quick runs H = 0.35; standard (default) runs 0.30, 0.35 and 0.45; deep adds 0.26 "
        "and 0.49",
        converge="quick has five grids; standard (default) has six, and more paths; deep has four "
        "times the paths of standard",
        heading="the size of the run",
    )
    hurst: Any = _flag(
        (),
        "H ...",
        verify="Hurst indices in (0.25, 1), in place of those of the profile",
        converge="Hurst indices in (0.25, 1); 0.5 is white noise (default 0.35; for heat 0.5)",
        audit="the noise's Hurst index; 0.5 is white noise (default 0.35; for heat 0.5)",
    )
    seed: int = _flag(0, "N", "the seed of all random numbers (default 0)")
    only: Any = _flag(
        (), "ID ...", "run only these checks or families; see `roughwave list`", audit=True
    )
    effort: int = _flag(1, "N", "draw N times as many paths (at most 1000)")
    solver: Code | None = _flag(
        None,
        "FILE.py:NAME",
        verify="your function (model, mesh, rng) -> v, or a built-in scheme: corrected (default), "
        "triangle or paper. With a baseline of a built-in scheme, that scheme is the default",
        converge="your function (model, grid, dW) -> u, or just (grid, dW); module:name works too",
        heading="what is tested, and how",
    )
    command: Command | None = _flag(
        None, '"PROGRAM ARGS"', converge="your program; the folder of a case is its last argument"
    )
    noise: Code | None = _flag(None, "FILE.py:NAME", converge="your noise (hurst, grid, rng) -> dW")
    exact: bool = _flag(False, "", verify="demand the exact law on every mesh, not convergence")
    courant: float | None = _flag(
        None,
        "NUMBER",
        converge="speed*dt/dx (default 0.5), or for heat diffusivity*dt/dx^2 (default 0.25)",
    )
    order: float | None = _flag(None, "NUMBER", converge="fail if the strong order is below this")
    refine: str = _flag("both", "both|time|space", converge="the steps to refine (default both)")
    functional: Code | None = _flag(
        None, "FORMULA", converge="phi, in u, for the weak error of its integral (default u**2)"
    )
    energy: float | None = _flag(
        None, "TIME", converge="follow the mean energy up to this time, beside the trace formula"
    )
    own_noise: bool = _flag(
        False,
        "",
        converge="your function takes rng in place of dW, and draws its own noise; judge the "
        "law of u",
    )
    batch: bool = _flag(
        False,
        "",
        converge="your function solves many paths in one call: dW and u have a first axis of "
        "paths; with --own-noise it is (grid, rng, paths)",
    )
    points: str = _flag(
        "nodes",
        "|".join(POINTS),
        converge="where u is: nodes (default) include the walls, interior leaves them out, and "
        "centres are the middles of equal cells",
        audit=True,
    )
    boundary: str | None = _flag(
        None,
        "|".join(WALLS),
        converge="the condition at both ends",
        audit=True,
        heading="your own problem, u_tt + damping u_t = speed^2 u_xx + drift(u) + theta F(u) W', "
        "or for heat u_t = diffusivity u_xx - flux(u)_x + drift(u) + theta F(u) W'",
    )
    domain: Any = _flag(
        None,
        "A B",
        converge="the interval (default 0 1)",
        audit="the interval; it gives dx if the file does not",
    )
    time: float | None = _flag(
        None,
        "NUMBER",
        converge="the final time (default 0.75 (B - A)/speed, or (B - A)^2/(16 diffusivity))",
        audit="the time from the first row to the last; it gives dt if the file does not",
    )
    model: "Model | None" = _flag(None, "")
    # The command line makes `model` of these, and they are kept for the rerun command.
    equation: str | None = _flag(
        None, "wave|heat", converge="the equation (default wave)", audit="the equation"
    )
    theta: float | None = _flag(
        None, "NUMBER", "the amplitude of the noise (default 1)", audit=True
    )
    F: str | None = _flag(
        None,
        "FORMULA",
        verify="the noise's coefficient, in u (default 1)",
        converge="the noise's coefficient, in u, x and t (default 1)",
        audit=True,
    )
    u0: str | None = _flag(None, "FORMULA", "u at time 0, in x (default 0)", audit=_NOT_AUDITED)
    v0: str | None = _flag(
        None, "FORMULA", "the initial velocity, in x (default 0)", audit=_NOT_AUDITED
    )
    drift: str | None = _flag(
        None, "FORMULA", converge="the drift, in u, x and t (default 0)", audit=True
    )
    damping: float | None = _flag(
        None, "NUMBER", converge="the coefficient of u_t (default 0)", audit=True
    )
    speed: float | None = _flag(None, "NUMBER", converge="the wave speed c (default 1)", audit=True)
    diffusivity: float | None = _flag(
        None, "NUMBER", converge="of the heat equation (default 1)", audit=True
    )
    flux: str | None = _flag(
        None,
        "FORMULA",
        converge="of the heat equation, in u; u^2/2 gives Burgers' equation (default 0)",
        audit=True,
    )
    eigenvalues: str | None = _flag(
        None,
        "FORMULA",
        converge="of a Q-Wiener noise, in k or in lam, in place of --hurst",
        audit=True,
    )
    covariance: str | None = _flag(
        None,
        "FORMULA",
        converge="of a stationary noise, in the distance r, in place of --hurst",
        audit=True,
    )
    time_limit: float | None = _flag(
        None,
        "SECONDS",
        verify="the limit for one call of your function (default 120)",
        converge="the limit for one call of your function (default 120), or for one case of "
        "your program (600)",
        heading="alerts, processes and files",
    )
    baseline: File | None = _aside(
        None, "FILE", "fail if a slope or an error has moved from this baseline"
    )
    thresholds: Thresholds | None = _aside(None, "ID=VALUE", thresholds.HELP, name="threshold")
    workers: int | None = _aside(
        None, "N", "calls at one time (default: one for each core, up to 8)"
    )
    scheduler: str | None = _aside(None, "ADDRESS", "run on this Dask scheduler")
    executor: Executor | None = _aside(None, "")
    saved: "SavedRun | None" = _aside(None, "")  # the rows of an audit
    verbose: bool = _aside(
        False, "", "print each check's numbers, and why a check does not apply", audit=True
    )
    out: File | None = _aside(
        None, "DIR", "the folder for the report (default roughwave-report)", audit=True
    )
    history: File | None = _aside(None, "FILE", "append slopes here (default DIR/history.jsonl)")

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "hurst": tuple(dict.fromkeys(map(hurst_index, _listed(self.hurst)))),
            "only": tuple(_listed(self.only)),
            "exact": bool(self.exact),
            "own_noise": bool(self.own_noise),
            "batch": bool(self.batch),
            "boundary": boundary_named(self.boundary),
            "domain": None if self.domain is None else interval("domain", self.domain),
        }
        for name, (least, most) in _WHOLE.items():
            if (value := getattr(self, name)) is not None or name != "workers":
                checked[name] = whole(name, value, least)
                if value > most:
                    raise InputError(f"{name}={value} is above the limit of {most}.")
        for name in ("courant", "order", "time", "time_limit", "energy"):
            if (value := getattr(self, name)) is not None:
                checked[name] = positive(name, value)
        for name in ("solver", "command", "noise", "scheduler", "baseline"):
            if isinstance(value := getattr(self, name), str) and not value.strip():
                raise InputError(f"--{name} is empty. Is it from a variable that is not set?")
        given = sum(code is not None for code in (self.solver, self.command, self.noise))
        if self.verb == "converge" and given != 1:
            raise InputError("Give exactly one of --solver, --command and --noise.")
        if self.refine not in ("both", "time", "space"):
            raise InputError(f"refine={self.refine!r} is unknown. Use both, time or space.")
        require_one_noise(
            hurst=checked["hurst"], eigenvalues=self.eigenvalues, covariance=self.covariance
        )
        require_points(self.points, self.boundary)
        is_study = self.order or self.refine != "both" or self.functional is not None
        is_on_grids = self.courant not in (None, 0.5) or self.points != "nodes"
        if self.noise and (
            is_study or self.declares or self.own_noise or self.energy or is_on_grids
        ):
            raise InputError("A noise generator has no order, no Courant number and no problem.")
        if self.batch and self.solver is None:
            raise InputError("--batch is for a --solver. A program gets many paths in any case.")
        if self.own_noise and is_study:
            raise InputError(
                "--own-noise judges a law, so it takes no --order, --refine or --functional."
            )
        if self.scheduler is not None and self.executor is not None:
            raise InputError("Give a scheduler or an executor, not both.")
        if self.thresholds and self.baseline is None:
            raise InputError("A threshold needs a baseline to compare with. Add --baseline FILE.")
        vars(self).update(checked)
        self._require_usable_magnitudes()

    def _require_usable_magnitudes(self) -> None:
        """Refuse a number, among the options or in the `model`, that is too large or too small."""
        scales = {name: getattr(self, name) for name in ("time", "energy", "courant", "order")}
        for name in ("theta", "speed", "diffusivity"):
            scales[name] = getattr(self.model, name, None)
        scales["F"] = getattr(getattr(self.model, "F", None), "constant", None)
        for name, value in scales.items():
            if value is not None:
                magnitudes.require_moderate(f"--{name}", value)
        magnitudes.require_not_huge("--damping", getattr(self.model, "damping", 0.0))
        left, right = self.domain or (0.0, 1.0)
        magnitudes.require_usable_domain(left, right)
        if self.energy and scales["speed"]:
            magnitudes.require_long_enough_energy_run(self.energy, (right - left) / scales["speed"])

    @property
    def code(self) -> Any:
        """The solver, the command or the generator; None for the default built-in scheme."""
        return next((c for c in (self.solver, self.command, self.noise) if c is not None), None)

    @property
    def terms(self) -> dict[str, Any]:
        """The terms that were given as flags."""
        return {name: value for name in TERMS if (value := getattr(self, name)) is not None}

    @property
    def declares(self) -> bool:
        """Whether a study is on a problem of the user's own."""
        return any(x is not None for x in (self.model, self.boundary, self.domain, self.time))

    @property
    def worker_count(self) -> int:
        from roughwave.solver.paths import worker_count

        return self.workers or min(worker_count(None), _DEFAULT_WORKERS)

    @property
    def has_command_line(self) -> bool:
        """Whether flags can say it all: it holds no Python objects."""
        has_functions = callable(self.code) or callable(self.functional)
        return (self.model is None or bool(self.terms)) and not has_functions

    @property
    def is_all_in_flags(self) -> bool:
        """Nor does a term of its equation come from a FILE.py:NAME, which could be edited."""
        texts = (self.functional, *self.terms.values())
        return self.has_command_line and not any(":" in str(text) for text in texts)

    def rerun(self, **changes: Any) -> str:
        """What repeats the run with the same numbers, or with `changes` a part of it."""
        given = {
            each.name: value
            for each in fields(self)
            if each.name in changes or each.metadata.get("decides")
            if each.name != "model" or not self.terms
            if (value := changes.get(each.name, getattr(self, each.name))) != each.default
            or (each.name in ("profile", "seed") and not self.saved)
        }
        if self.has_command_line:
            words = ["roughwave", self.verb, *(self.saved.words if self.saved else ())]
            words += [word for pair in given.items() for word in _words(*pair)]
            return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
        parts = [f"{name}={_in_python(name, v)}" for name, v in given.items() if name != "out"]
        if self.saved:
            parts = ["u", "grid", "model", *(part for part in parts if part.startswith("only="))]
        return f"roughwave.{self.verb}({', '.join(parts)})"


def flags_of(verb: Verb) -> Iterator[tuple[str, Field[Any]]]:
    for each in fields(Options):
        if each.metadata.get(verb):
            yield f"--{each.metadata.get('name', each.name).replace('_', '-')}", each


def heading_of(flag: Field[Any]) -> str:
    """Give the heading of the section of --help in which a flag stands."""
    up_to_it = fields(Options)[: fields(Options).index(flag) + 1]
    return [str(each.metadata["heading"]) for each in up_to_it if "heading" in each.metadata][-1]


def name_of(code: Any) -> str:
    if isinstance(code, list | tuple):
        return shlex.join(map(str, code))
    return code if isinstance(code, str) else str(getattr(code, "__name__", type(code).__name__))


def _words(name: str, value: Any) -> list[str]:
    """argparse takes what starts with "-" for a flag, unless it is a plain decimal."""
    if name == "thresholds":
        return [word for id, limit in value.items() for word in ("--threshold", f"{id}={limit!r}")]
    flag, value = f"--{name.replace('_', '-')}", name_of(value) if name == "command" else value
    if isinstance(value, str):
        return [f"{flag}={value}"] if value.startswith("-") else [flag, value]
    values = [] if value is True else _listed(value)
    return [flag, *(v if isinstance(v, str) else f"{Decimal(repr(v)):f}" for v in values)]


def _in_python(name: str, value: Any) -> str:
    if name == "model" or callable(value):
        return name if name == "model" else name_of(value)
    return repr(value[0] if name in ("hurst", "only") and len(value) == 1 else value)


def _listed(values: Any) -> list[Any]:
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(values)
    return [] if values is None else [values]
