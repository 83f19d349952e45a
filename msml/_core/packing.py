"""Tables, spectra and flags as plain data, which skops can hold and any version of pandas can read."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .flags import Flag
from .origin import ORIGIN
from .spectrum import Spectrum

_KIND = "__msml__"  # the key that marks a packed value


def _pack_values(values: pd.Index | pd.Series) -> dict[str, Any]:
    numeric = isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf"
    if numeric:
        return {"values": values.to_numpy(), "dtype": str(values.dtype)}
    items = [None if item is pd.NA else pack(item) for item in values.tolist()]
    return {"values": items, "dtype": str(values.dtype)}


def _unpack_values(packed: dict[str, Any]) -> pd.Series:
    # "str" is pandas 3's default for text; older versions would turn a missing value into "nan".
    dtype = None if packed["dtype"] == "str" and len(packed["values"]) else packed["dtype"]
    return pd.Series(unpack(packed["values"]), dtype=dtype)


def _pack_index(index: pd.Index) -> dict[str, Any]:
    levels = [_pack_values(index.get_level_values(level)) for level in range(index.nlevels)]
    return {"levels": levels, "names": list(index.names)}


def _unpack_index(packed: dict[str, Any]) -> pd.Index:
    levels = [_unpack_values(level) for level in packed["levels"]]
    if len(levels) == 1:
        return pd.Index(levels[0], name=packed["names"][0])
    return pd.MultiIndex.from_arrays(levels, names=packed["names"])


def pack(value: Any) -> Any:
    """Replace the tables, spectra and flags within a value by plain data."""
    if isinstance(value, Flag):
        return {_KIND: "flag", "fields": value.as_dict()}
    if isinstance(value, pd.DataFrame):
        return {
            _KIND: "table",
            "index": _pack_index(value.index),
            "columns": _pack_index(value.columns),
            "data": [_pack_values(column) for _, column in value.items()],
            "attrs": pack({name: item for name, item in value.attrs.items() if name != ORIGIN}),
        }
    if isinstance(value, pd.Series):
        return {_KIND: "series", "index": _pack_index(value.index), "name": value.name} | _pack_values(value)
    if isinstance(value, Spectrum):
        return {_KIND: "spectrum", "fields": value._fields()}
    return _map_items(pack, value)


def unpack(value: Any) -> Any:
    """The inverse of `pack`."""
    kind = value.get(_KIND) if isinstance(value, dict) else None
    if kind == "table":
        index = _unpack_index(value["index"])
        table = pd.DataFrame(dict(enumerate(map(_unpack_values, value["data"]))), index=range(len(index)))
        table.index, table.columns = index, _unpack_index(value["columns"])
        table.attrs = unpack(value["attrs"])
        return table
    if kind == "series":
        return _unpack_values(value).set_axis(_unpack_index(value["index"])).rename(value["name"])
    if kind == "flag":
        return Flag(**value["fields"])
    if kind == "spectrum":
        return Spectrum(**value["fields"])
    return _map_items(unpack, value)


def _map_items(convert: Callable[[Any], Any], value: Any) -> Any:
    if type(value) is dict:
        return {key: convert(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(convert, value))
    return value
