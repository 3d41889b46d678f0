"""Strict, versioned JSON: what results.json, baselines and the history have in common."""

import json
import math
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from roughwave.solver.errors import InputError

T = TypeVar("T")


def encode(value: object) -> str:
    """One line of JSON. A number that is not finite becomes null."""
    plain = msgspec.to_builtins(value, enc_hook=_from_numpy)
    return msgspec.json.encode(_valid_text(plain)).decode()


def _from_numpy(value: Any) -> Any:
    return value.tolist()


def _valid_text(value: Any) -> Any:
    """A file name that is not UTF-8 reaches Python as lone surrogates, which JSON cannot hold."""
    if isinstance(value, str):
        return value.encode("utf-8", "backslashreplace").decode()
    if isinstance(value, dict):
        return {_valid_text(key): _valid_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_valid_text(item) for item in value]
    return value


def read_document(path: Path, newest: int, way_out: str) -> dict[str, Any]:
    """The JSON object in `path`, if its `format` is one that this version reads."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. {way_out}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged or not JSON: {error}. {way_out}") from error
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(
            f'{path} is damaged or not a file of roughwave: it has no "format" number. {way_out}'
        )
    if version > newest:
        raise InputError(
            f"{path} has format {version}, which is newer than this roughwave reads "
            f"(format {newest}). Upgrade roughwave."
        )
    return dict(document)


def decode(document: object, shape: type[T]) -> T:
    """`document` as a `shape`, with NaN for null numbers. A ValueError says what does not fit."""
    try:
        return msgspec.convert(_restore_nan(document, inspect.type_info(shape)), shape)
    except (msgspec.ValidationError, OverflowError) as error:
        raise ValueError(str(error)) from error


def _restore_nan(value: Any, shape: inspect.Type) -> Any:
    match shape, value:
        case inspect.FloatType(), None:
            return math.nan
        case inspect.DataclassType(fields=fields), dict():
            return {f.name: _restore_nan(value[f.name], f.type) for f in fields if f.name in value}
        case inspect.ListType(item_type=item) | inspect.VarTupleType(item_type=item), list():
            return [_restore_nan(each, item) for each in value]
        case inspect.TupleType(item_types=items), list() if len(items) == len(value):
            return [_restore_nan(*pair) for pair in zip(value, items, strict=True)]
        case inspect.DictType(value_type=item), dict():
            return {key: _restore_nan(each, item) for key, each in value.items()}
        case inspect.UnionType(types=types), _ if value is not None:
            return _restore_nan(value, types[0])
    return value
