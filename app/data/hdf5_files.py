"""HDF5 and what is built on it: NetCDF-4, MAT version 7.3, and Octave's `save -hdf5`."""

import re
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roughwave.data.array_files import matlab_content
from roughwave.data.fields import matrix_of
from roughwave.data.matrix import Choices, Matrix, escaped, missing_extra
from roughwave.data.variables import REAL, TEXT, Header, Variables, attribute
from roughwave.solver.errors import InputError

_NO_VALUES = "This is a netCDF dimension but not a netCDF variable"
_NETCDF_MARKS = {"_Netcdf4Dimid", "_Netcdf4Coordinates"}
_OCTAVE_RANGE = ("base", "limit", "increment")


def read_hdf5(path: Path, name: str, choices: Choices, matlab: bool) -> Matrix:
    """MATLAB and Octave are column-major and HDF5 row-major, so their axes are reversed."""
    try:
        import h5py
    except ImportError:
        kind = "a MAT v7.3 file (-v7 needs nothing)" if matlab else "HDF5 or NetCDF-4"
        raise missing_extra(name, kind, "h5py") from None
    items, groups = {}, {}

    def visit(key: str, item: Any) -> None:
        if key.startswith("#"):
            return
        if isinstance(item, h5py.Dataset):
            items[key] = item
        elif isinstance(item, h5py.Group):
            groups[key] = _attributes(item)
            # h5py visits a dataset once, though runs that share a coordinate each have a link.
            for child in item:
                if not isinstance(item.get(child, getlink=True), h5py.ExternalLink):
                    member = item.get(child)
                    place = f"{key}/{child}".lstrip("/")
                    is_wanted = str(choices.variable).strip("/") in (place, child)
                    if isinstance(member, h5py.Dataset) and (member.ndim < 2 or is_wanted):
                        items[place] = member

    def load(key: str) -> NDArray[Any]:
        item, header = items[key], headers[key]
        _require_filters(f"{name}, variable {key!r}", item)
        values = np.asarray(item[()]).T if matlab else np.asarray(item[()])
        if item.dtype.names:
            return np.asarray(values["base"] + values["increment"] * np.arange(header.shape[0]))
        if header.content == TEXT and values.dtype.kind in "iu":
            return np.array("".join(chr(code % 65536) for code in values.ravel().tolist()))
        if values.shape != header.shape:
            ends = [(0, full - size) for size, full in zip(values.shape, header.shape, strict=True)]
            return np.pad(values, ends, constant_values=item.fillvalue)
        return values

    with h5py.File(path, "r", locking=False) as file:
        visit("", file)
        file.visititems(visit)
        if any("OCTAVE_NEW_FORMAT" in attributes for attributes in groups.values()):
            items = {re.sub("/value(?=/|$)", "", key): item for key, item in items.items()}
            items, matlab = {k: v for k, v in items.items() if not k.endswith("/type")}, True
        matlab = matlab or any("MATLAB_class" in item.attrs for item in items.values())
        netcdf = "_NCProperties" in file.attrs or any(
            _NETCDF_MARKS & set(item.attrs) for item in items.values()
        )
        headers = {
            key: _header(item, -1 if matlab else 1, netcdf)
            for key, item in items.items()
            if _NO_VALUES not in str(item.attrs.get("NAME"))
        }
        return matrix_of(Variables(name, headers, load, matlab, netcdf, groups), choices)


def _attributes(item: Any) -> dict[str, Any]:
    found = {}
    for key in item.attrs:
        with suppress(OSError, TypeError):  # a type that NumPy lacks
            found[key] = attribute(item.attrs[key])
    return {key: value for key, value in found.items() if value is not None}


def _header(item: Any, order: int, netcdf: bool) -> Header:
    attributes, shape = _attributes(item), list(item.shape or ())
    content = matlab_content(str(attributes.get("MATLAB_class", "double")))
    if item.dtype == np.int8 and "OCTAVE_NEW_FORMAT" in item.parent.attrs:
        content = TEXT if item.parent["type"][()].endswith(b"string") else content
    if item.external or item.is_virtual:
        content = "a link to another file"
    elif item.shape is None:
        content = "no values"
    elif item.dtype.names == _OCTAVE_RANGE and not shape:
        base, limit, step = item[()].tolist()
        return Header((int((limit - base) / step + 1e-9) + 1 if step else 1,), REAL)
    elif content == REAL and item.dtype.kind not in "fiu":
        content = TEXT if item.dtype.kind in "SO" else "complex or compound values"
    elif content == REAL and not netcdf and item.fillvalue != 0:
        attributes.setdefault("_FillValue", item.fillvalue)
    axes, scales = [], dict[str, int]()
    for k, dimension in enumerate(item.dims if shape else ()):
        if len(dimension):
            tied = dimension.values()
        elif netcdf and item.is_scale:
            tied = [item]  # a coordinate variable is the scale of its own axis
        else:
            tied = []
        axes.append(tied[0].name.lstrip("/") if tied else dimension.label)
        scales |= {scale.name.lstrip("/"): range(len(shape))[::order][k] for scale in tied}
        if netcdf and tied and item.maxshape[k] is None:
            shape[k] = max(shape[k], len(tied[0]))  # NetCDF does not store the unwritten end
    return Header(tuple(shape[::order]), content, tuple(axes[::order]), attributes, scales)


def _require_filters(name: str, item: Any) -> None:
    """HDF5 reports a compression filter that it lacks as it reports damage."""
    from h5py.h5z import filter_avail

    settings = item.id.get_create_plist()
    for number, _, _, label in map(settings.get_filter, range(settings.get_nfilters())):
        if not filter_avail(number):
            with suppress(ImportError):
                import_module("hdf5plugin")  # the import registers its filters
        if not filter_avail(number):
            known_as = escaped(label.decode(errors="replace").partition(";")[0])
            raise InputError(
                f"{name} is compressed with the HDF5 filter {number} ({known_as or 'no name'}), "
                "which is not installed. The common filters come with pip install hdf5plugin. Or "
                "save the file with gzip (deflate) compression."
            )
