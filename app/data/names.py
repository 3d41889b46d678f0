"""What the name of a variable or a column says: its quantity and its units."""

import re
from typing import Literal

Role = Literal["t", "x"]
ROLES: tuple[Role, Role] = ("t", "x")

# The units of time of UDUNITS, which CF follows. Only a symbol's case matters: S is the siemens.
_TIME = (
    r"[mnpuµμ]?s|h|d|"
    r"(?i:(?:[mnuµμ]|milli|micro|nano|pico)?sec(?:ond)?s?|min(?:ute)?s?|hrs?|hours?|days?|weeks?"
    r"|months?|yrs?|years?)"
)
UNIT = rf"{_TIME}|[kcmuµμn]?m|(?:kilo|centi|milli|micro)?met(?:er|re)s?|ft"
VALUE = rf"([-+]?\.?\d+\.?\d*(?:e[-+]?\d+)?)(?: ?({UNIT})\b(?! *[=:]))?"  # a number and its unit
STEP = r"(?:d|delta[ _]?|[Δδ])([tx])"
# What a file may state of its run: how many steps or points, how long, and how often it saved.
EXTENTS = {
    "nt": r"(?:n|num)_?(?:t|times?|(?:time_?)?steps?)|steps",
    "nx": r"(?:n|num)_?(?:x|points|cells)",
    "Lt": r"t(?:_?(?:end|final|max|stop)|f)?|(?:final|end|total)_?time|duration",
    "Lx": r"l_?x?|length",
    "kt": r"(?:(?:t|time|save|out|output|plot|snap)_?)?(?:stride|every|skip|thin|thinning)(?:_?t)?",
    "kx": r"(?:(?:x|space)_?)?(?:stride|skip|thin|thinning)(?:_?x)?",
}
_SUFFIX = r"([ _-]?(grid|mesh|vec|vals|values|axis|span|eval|out|coords?|points)|[ _/][a-z]{1,2})?"
_WITH_UNITS = re.compile(rf"(.*?)(?:\s*[(\[](.*?)[)\]].*|(?: in |\s*/\s*|[ _])({UNIT}))")
_NUMBERING = re.compile(
    r"(time[ _]?)?(steps?|iter\w*|frames?|cycles?)|index|idx|nodes?|cells?|[ijkn]|[in][tx]"
)


def without_units(name: str) -> tuple[str, str]:
    """The two parts of "Time (s)", "x [m]", "t/ms" or "t_ms". Most names have no second part."""
    if not (found := _WITH_UNITS.fullmatch(name := name.strip())):
        return name, ""
    units = found[2] or found[3] or ""
    return found[1], "" if re.fullmatch(r"[tx, ]+", units) else units  # as in u(t, x)


def role_of(name: str) -> Role | None:
    """Whether a name such as "Time (s)", "run.x_grid" or "times" is that of a coordinate."""
    word = _word(name)
    if re.fullmatch(rf"(t{{1,2}}s?|times?){_SUFFIX}", word):
        return "t"
    space = rf"(x{{1,2}}s?|pos|positions?|space|distance|location){_SUFFIX}"
    return "x" if re.fullmatch(space, word) else None


def step_of(name: str) -> Role | None:
    """Whether a name such as "dt", "delta_x" or "dt_out" is that of a step."""
    found = re.fullmatch(rf"{STEP}(_?(out|output|saved?|plot|snap|snapshot|sample))?", _word(name))
    return ROLES[found[1] == "x"] if found else None


def extents_of(name: str) -> list[str]:
    return [kind for kind, names in EXTENTS.items() if re.fullmatch(names, _word(name))]


def is_numbering(name: str) -> bool:
    """Whether a name such as "step" or "j" is that of a counter."""
    return bool(_NUMBERING.fullmatch(_word(name)))


def is_unit_of_time(units: str) -> bool:
    """Whether units such as "ms" or CF's "hr since 2020-01-01" are those of a time."""
    return bool(re.fullmatch(rf"{_TIME}|\w+\s+(?i:since)\s+\d.*", units.strip()))


def _word(name: str) -> str:
    return without_units(name)[0].rpartition(".")[2].lower()
