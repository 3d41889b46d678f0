"""The fingerprints that version 0.1.0 gave a study. Users' baselines and histories hold them.

This module is frozen. It spells that version's experiment out in numbers of its own, so any change
to today's experiment gives a new fingerprint.
"""

import hashlib
import math
from fractions import Fraction

_ZERO_DATA = ["0"] * 10
_MODELS = [
    ["1.3", *["0.85"] * 5, *_ZERO_DATA],
    ["1.3", "-0.0578064", "0.395067", "0.83096", "1.34918", "2.01893", *_ZERO_DATA],
]
_PATHS = {5: 48, 6: 128}


def released_fingerprint(design: list[object], hurst: float, courant: Fraction) -> str | None:
    """None unless `design` is that of the default problems in version 0.1.0."""
    for count, paths in _PATHS.items():
        if design == _design(hurst, courant, count):
            levels = f"Levels(courant=Fraction{courant.as_integer_ratio()}, count={count})"
            text = (
                f"RoughPaths(name='rough paths', hurst={hurst!r}, levels={levels}, paths={paths})"
            )
            return hashlib.sha256(repr([[text], [text]]).encode()).hexdigest()[:12]
    return None


def _design(hurst: float, courant: Fraction, count: int) -> list[object]:
    p, fine = courant.numerator, math.lcm(2, courant.denominator)
    unit = 16 if fine <= 4 else 8 if fine <= 10 else 4
    reach, top = p * round(unit / p), fine << count - 1
    strides = [(int(courant * fine) << k, fine << k) for k in reversed(range(count))]
    lattice = [6 * unit * top, reach * top, (reach + unit // 4) * top]
    models = [[f"{hurst:.6g}", *model] for model in _MODELS]
    return ["rough paths", *models, ["-1.25", "3", "1", None, *lattice, *strides], 3]
