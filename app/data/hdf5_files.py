"""HDF5 and what is built on it: NetCDF-4, MAT version 7.3, and Octave's `save -hdf5`."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roughwave.data.array_files import matlab_content
from roughwave.data.matrix import Choices, Matrix, missing_extra
from roughwave.data.variables import REAL, Header, Variables, matrix_of

_NO_VALUES = "This is a netCDF dimension but not a netCDF variable"


def read_hdf5(path: Path, name: str, choices: Choices, matlab: bool) -> Matrix:
    """MATLAB and Octave are column-major and HDF5 row-major, so their axes are reversed."""
    try:
        import h5py
    except ImportError:
        kind = "a MAT v7.3 file (-v7 needs nothing)" if matlab else "HDF5 or NetCDF-4"
        raise missing_extra(name, kind, "h5py") from None
    headers, items = {}, {}

    def list_item(path: str, item: Any) -> None:
        key = _key(path)
        if not path.startswith("#"):
            list_steps(key, item)
            if isinstance(item, h5py.Dataset) and _NO_VALUES not in _text(item.attrs.get("NAME")):
                items[key] = item

    def list_steps(key: str, item: Any) -> None:
        for step in ("dt", "dx"):
            value = np.asarray(item.attrs.get(step))
            if value.dtype.kind in "fiu" and value.size == 1:
                headers[f"{key}.{step}".lstrip(".")] = Header((), REAL)
                steps[f"{key}.{step}".lstrip(".")] = value

    def load(key: str) -> NDArray[Any]:
        if key not in items:
            return steps[key]
        values = _unpacked(np.asarray(items[key][()]), items[key].attrs)
        return values.T if matlab else values

    steps: dict[str, NDArray[Any]] = {}
    with h5py.File(path, "r", locking=False) as file:
        list_steps("", file)
        file.visititems(list_item)
        if any("OCTAVE_NEW_FORMAT" in item.parent.attrs for item in items.values()):
            items = {key.replace(".value", ""): item for key, item in items.items()}
            items, matlab = {k: v for k, v in items.items() if not k.endswith(".type")}, True
        matlab = matlab or any("MATLAB_class" in item.attrs for item in items.values())
        headers |= {key: _header(item, -1 if matlab else 1) for key, item in items.items()}
        return matrix_of(Variables(name, headers, load, matlab), choices)


def _header(item: Any, order: int) -> Header:
    content = matlab_content(_text(item.attrs.get("MATLAB_class", "double")))
    if item.external or item.is_virtual:
        content = "a link to another file"
    elif content == REAL and item.dtype.kind not in "fiu":
        content = "text, complex or compound values"
    axes = [_key(dim[0].name) if len(dim) else dim.label for dim in item.dims] if item.shape else []
    return Header((item.shape or ())[::order], content, tuple(axes[::order]))


def _unpacked(values: NDArray[Any], attributes: Any) -> NDArray[Any]:
    """By the CF conventions, which NetCDF files follow."""
    for mark in ("_FillValue", "missing_value"):
        if mark in attributes and (missing := np.isin(values, attributes[mark])).any():
            values = np.where(missing, np.nan, values)
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        values = values.astype(float) * np.squeeze(scale) + np.squeeze(offset)
    return values


def _key(path: str) -> str:
    return path.strip("/").replace("/", ".")


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
