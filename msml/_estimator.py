"""What every estimator shares: parameter checks, and a stored state that outlives library versions."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from ._errors import InputError, choices_text
from ._spectrum import Spectrum

STATE_VERSION = 1
_KIND = "__msml__"


class Estimator(BaseEstimator):
    """A scikit-learn estimator whose state is stored as plain, versioned data.

    Tables become lists and arrays, so that skops (MLflow's format) can hold them and any pandas can read
    them. The state holds no object of scikit-learn, so its version is not recorded and never warned of.
    """

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return {"_state_version": STATE_VERSION} | {name: _pack(value) for name, value in state.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_state_version", None)
        if version != STATE_VERSION:
            raise InputError(
                f"this {type(self).__name__} was stored in format {version!r}, but this msml reads "
                f"format {STATE_VERSION}; upgrade msml"
            )
        self.__dict__.update({name: _unpack(value) for name, value in state.items()})


def _pack_values(values: pd.Index | pd.Series) -> dict[str, Any]:
    numeric = isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf"
    if numeric:
        return {"values": values.to_numpy(), "dtype": str(values.dtype)}
    items = [None if item is pd.NA else _pack(item) for item in values.tolist()]
    return {"values": items, "dtype": str(values.dtype)}


def _unpack_values(packed: dict[str, Any]) -> pd.Series:
    # "str" is pandas 3's default for text; older versions would turn a missing value into "nan".
    dtype = None if packed["dtype"] == "str" and len(packed["values"]) else packed["dtype"]
    return pd.Series(_unpack(packed["values"]), dtype=dtype)


def _pack_index(index: pd.Index) -> dict[str, Any]:
    levels = [_pack_values(index.get_level_values(level)) for level in range(index.nlevels)]
    return {"levels": levels, "names": list(index.names)}


def _unpack_index(packed: dict[str, Any]) -> pd.Index:
    levels = [_unpack_values(level) for level in packed["levels"]]
    if len(levels) == 1:
        return pd.Index(levels[0], name=packed["names"][0])
    return pd.MultiIndex.from_arrays(levels, names=packed["names"])


def _pack(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return {
            _KIND: "table",
            "index": _pack_index(value.index),
            "columns": _pack_index(value.columns),
            "data": [_pack_values(column) for _, column in value.items()],
            "attrs": _pack(value.attrs),
        }
    if isinstance(value, pd.Series):
        return {_KIND: "series", "index": _pack_index(value.index), "name": value.name} | _pack_values(value)
    if isinstance(value, Spectrum):
        return {_KIND: "spectrum", "fields": value._fields()}
    return _map_items(_pack, value)


def _unpack(value: Any) -> Any:
    kind = value.get(_KIND) if isinstance(value, dict) else None
    if kind == "table":
        index = _unpack_index(value["index"])
        table = pd.DataFrame(dict(enumerate(map(_unpack_values, value["data"]))), index=range(len(index)))
        table.index, table.columns = index, _unpack_index(value["columns"])
        table.attrs = _unpack(value["attrs"])
        return table
    if kind == "series":
        return _unpack_values(value).set_axis(_unpack_index(value["index"])).rename(value["name"])
    if kind == "spectrum":
        return Spectrum(**value["fields"])
    return _map_items(_unpack, value)


def _map_items(convert: Any, value: Any) -> Any:
    if type(value) is dict:
        return {key: convert(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(convert, value))
    return value


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Refuse a parameter that is not among ``choices``."""
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame) or value not in list(choices):
        raise InputError(f"{name} cannot be {value!r}; {choices_text(value, choices)}")


def check_number(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    integer: bool = False,
    strict: bool = False,
) -> None:
    """Refuse a parameter that is no finite number from ``low`` to ``high`` (ends excluded if ``strict``)."""
    number: Any = value
    valid = isinstance(value, Integral if integer else Real) and not isinstance(value, bool)
    if valid and math.isfinite(number) and (low < number < high if strict else low <= number <= high):
        return
    words = ("above", "below") if strict else ("at least", "at most")
    bounds = [f"{word} {end:g}" for word, end in zip(words, (low, high), strict=True) if math.isfinite(end)]
    wanted = ", ".join(["a whole number" if integer else "a number", *bounds])
    raise InputError(f"{name} must be {wanted}, not {value!r}")
