"""Missing and packed values, by the NetCDF User Guide and sections 2.5.1 and 8.1 of CF.

The netCDF4 package is the tests' oracle, and cannot take the place of this file: it ignores a
missing_value in double precision on single-precision data, and any mark that is stored as text. So
it would take such a gap for a value. xarray ignores valid ranges and default fills.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError

# Bytes have none: the User Guide counts all their 256 values as valid.
_DEFAULT_FILLS = {
    "i2": -(2**15) + 1,
    "u2": 2**16 - 1,
    "i4": -(2**31) + 1,
    "u4": 2**32 - 1,
    "i8": -(2**63) + 2,
    "u8": 2**64 - 2,
    "f4": 1.875 * 2.0**122,
    "f8": 1.875 * 2.0**122,
}


@dataclass(frozen=True)
class Gap:
    where: NDArray[np.bool_]
    cause: str
    unwritten: bool = False  # the library puts this mark wherever a program writes nothing


def decoded(
    name: str, stored: NDArray[Any], attributes: Mapping[str, Any], netcdf: bool
) -> tuple[Array, list[Gap]]:
    """The values that are meant, with NaN in each gap. All marks refer to the stored values."""
    stored = stored.astype(stored.dtype.newbyteorder("="), copy=False)

    def numbers(key: str) -> NDArray[Any]:
        found = np.ravel(attributes.get(key, []))
        try:
            return found if found.dtype.kind in "fiu" else found.astype(float)
        except ValueError:
            raise InputError(
                f"{name}: its attribute {key} is {str(found[0])[:40]!r}, which is not a number. "
                "Correct or remove the attribute."
            ) from None

    def marks(key: str) -> NDArray[Any]:
        found = numbers(key)
        if stored.dtype.kind == "f":
            return found.astype(stored.dtype)  # -9.99 in double precision is not -9.99 in single
        if packed.dtype != stored.dtype and found.dtype.kind in "iu":
            return found.astype(stored.dtype).view(packed.dtype)
        return found if (found % 1 == 0).all() else found[:0]

    packed, top = stored, [*numbers("valid_range")[1:], *numbers("valid_max")]
    unsigned = str(attributes.get("_Unsigned", "")).lower()
    if stored.dtype == np.int8 and top and top[0] > 127:
        unsigned = "true"  # the User Guide's older way to say so
    if stored.dtype.kind in "iu" and unsigned in ("true", "false"):
        packed = stored.view(f"{'u' if unsigned == 'true' else 'i'}{stored.itemsize}")

    # Floats before any difference is taken: in unsigned integers, 1 − 3 wraps around.
    with np.errstate(over="ignore", invalid="ignore"):
        gaps = [
            Gap(np.isnan(packed) if np.isnan(fill) else packed == fill, f"{what} {fill:g}", blank)
            for key, what, blank in (
                ("_FillValue", "the fill value", True),
                ("missing_value", "the missing_value", False),
            )
            for fill in marks(key)
        ]
        default = _DEFAULT_FILLS.get(stored.dtype.str[1:])
        if netcdf and default and "_FillValue" not in attributes:
            blank = stored == default
            if packed is not stored:
                # Read as unsigned, it is in the middle of the range: a mark only in whole lines.
                blank &= blank.ndim == 2 and blank.all(axis=0) | blank.all(axis=1, keepdims=True)
            gaps.append(Gap(blank, "NetCDF's default fill value", unwritten=True))
        for low in [*marks("valid_range")[:1], *marks("valid_min")][:1]:
            gaps.append(Gap(packed < low, f"a value below the valid minimum {low:g}"))
        for high in [*marks("valid_range")[1:], *marks("valid_max")][:1]:
            gaps.append(Gap(packed > high, f"a value above the valid maximum {high:g}"))
        values = np.asarray(packed, dtype=np.float64, order="C")
        for scale in numbers("scale_factor")[:1]:
            values = values * float(scale)
        for offset in numbers("add_offset")[:1]:
            values = values + float(offset)
    gaps = [gap for gap in gaps if gap.where.any()]
    for gap in gaps:
        values = np.where(gap.where, np.nan, values)
    return values, gaps
