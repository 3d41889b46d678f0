"""The steps and units that the words above a table give, such as "# dt = 0.01 s"."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from roughwave.data.matrix import Matrix, Source
from roughwave.data.names import ROLES, STEP, UNIT, extents_of, role_of, without_units
from roughwave.data.text_cells import number

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[ed][-+]?\d+)?"
# Only a whole setting counts: not "solver dt = 0.1", "dt = 2^-6" or "dt = 0.5 dx".
_SETTING = re.compile(
    rf"(?:^|(?<=[#%!/,;:(\t\"])|(?<=\d )|(?<=\d [sm] )|(?<=\d .[sm] )) *+{STEP}"
    rf"(?: *[(\[](\w+)[)\]])?\"?(?: *[=:,;\t]| )\s*+((?>{_NUMBER}))(?: */ *((?>{_NUMBER})))?"
    rf"(?:[ \t,;]*+({UNIT})\b(?! *[=:]))?(?= *(?:$|[;)\t\"#]|,(?!\d)|\w+ *[=:]))",
    re.I,
)
_NAMED = re.compile(rf"\b(\w{{1,20}})\"?\s*[=:,;\t ]\s*({_NUMBER})", re.I)
_QUANTITY = re.compile(rf"\w+(?: *[(\[][^\d\s)\]]{{1,20}}[)\]]| in (?:{UNIT})\b)")
_LONGEST_QUOTE = 120


def stated_steps(origin: str, text: str, decimal: str) -> list[Source]:
    found = []
    for letter, before, size, divisor, after in _SETTING.findall(text.strip()):
        top, bottom = (number(n, decimal if "," in n else ".") for n in (size, divisor or "1"))
        if top > 0 and bottom > 0:
            role = ROLES[letter.lower() == "x"]
            found.append(Source(origin, np.array(top / bottom), role, units=before or after))
    return found


def with_settings(table: Matrix, lines: Iterable[tuple[int, str]], decimal: str) -> Matrix:
    sources, units, notes = [*table.sources], [*table.units], [*table.notes]
    extents = []
    for row, line in lines:
        for word, value in _NAMED.findall(line):
            extents += [
                (k, f"{word} in row {row}", number(value, decimal)) for k in extents_of(word)
            ]
        sources += stated_steps(f"row {row}", line, decimal)
        for word, unit in map(without_units, _QUANTITY.findall(line)):
            if quantity := "u" if word.lower() == "u" else role_of(word):
                units.append((quantity, unit))
        if re.search(r"(?i)(?<![a-z])units?\b", line):
            notes.append(f"Row {row} speaks of units: {' '.join(line.split())[:_LONGEST_QUOTE]!r}.")
    table = replace(table, sources=tuple(sources), extents=tuple(extents))
    return replace(table, units=tuple(units), notes=tuple(notes))
