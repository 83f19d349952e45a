"""Digests of data, settings and functions that are the same in every process and version of the libraries."""

import dis
import hashlib
import inspect
import re
import sys
import sysconfig
from collections.abc import Mapping
from functools import partial
from numbers import Number
from os import PathLike
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._core.files import checksum
from .._core.foreign_spectra import as_spectrum, is_spectrum
from .._core.samples import as_pandas

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_DATA = (Number, str, tuple, list, dict, set, np.ndarray, pd.Series, pd.DataFrame, PathLike, SimpleNamespace)
_MUTATORS = {"append", "extend", "add", "update", "pop", "setdefault"}


def fingerprint(*values: Any) -> str:
    """A digest of values and their shapes. It does not depend on the last bits of a float."""
    digest = _Digest()
    digest.feed(values)
    return digest.hash.hexdigest()


def names_a_file(value: Any) -> bool:
    try:
        return isinstance(value, str | PathLike) and bool(Path(value).suffix) and Path(value).is_file()
    except (OSError, ValueError):  # no legal path
        return False


def setting_fingerprint(value: Any) -> str:
    """The digest of a parameter's value, in which a file counts by its content."""
    return checksum(value) if names_a_file(value) else fingerprint(value)


def keeps_its_fit(estimator: Any) -> bool:
    """Whether a clone is still fitted, as that of a FrozenEstimator is."""
    twin = clone(estimator)
    return twin is estimator or any(name.endswith("_") for name in vars(twin))


class _Digest:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self._entered: set[int] = set()  # objects that hold themselves

    def feed(self, value: Any) -> None:
        value = as_pandas(value)
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            self.hash.update(f"{value.shape}".encode() + (value.astype("<f4") + 0).tobytes())
        elif isinstance(value, float):
            self.hash.update(f"{value:.6e};".encode())
        elif value is None or isinstance(value, str | bytes | Number | PathLike):
            self.hash.update(f"{value!s};".encode(errors="backslashreplace"))
        elif id(value) not in self._entered:
            self._entered.add(id(value))
            self.hash.update(b"[")
            for part in _parts(value):
                self.feed(part)
            self.hash.update(b"]")
            self._entered.remove(id(value))


def _parts(value: Any) -> Any:
    """What a compound value consists of."""
    if isinstance(value, list | tuple | range):
        return value
    if isinstance(value, np.ndarray):
        return value.tolist() if value.ndim else [value.item()]
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if is_spectrum(value):
        spectrum = as_spectrum(value)
        return [spectrum.mz, spectrum.intensity, spectrum.precursor_mz, spectrum.charge, spectrum.scan_window]
    if isinstance(value, pd.DataFrame | Mapping):
        return list(value.items())
    if isinstance(value, pd.Series | pd.Index):
        return [value.to_numpy()]
    if isinstance(value, type | ModuleType):
        return [value.__name__]
    if hasattr(value, "tocsr"):
        rows = value.tocsr()
        return [rows.shape, rows.data, rows.indices, rows.indptr]
    if isinstance(value, np.random.RandomState):
        return value.get_state()
    if hasattr(value, "get_params"):
        return _estimator_parts(value)
    if callable(value) or isinstance(value, CodeType):
        return _callable_parts(value)
    return _object_parts(value)


def _object_parts(value: Any) -> list[Any]:
    state = getattr(value, "__dict__", None)
    return [type(value).__name__, state or re.sub(r" at 0x\w+", "", repr(value))]


def _estimator_parts(estimator: Any) -> list[Any]:
    """Its class and the parameters that were set, since a later version may have more."""
    signature = inspect.signature(type(estimator)).parameters
    changed = {
        name: setting_fingerprint(value)
        for name, value in sorted(estimator.get_params(deep=False).items())
        if name not in signature or fingerprint(value) != fingerprint(signature[name].default)
    }
    if keeps_its_fit(estimator):
        inner = getattr(estimator, "estimator", estimator)
        fitted = {name: value for name, value in vars(inner).items() if name.endswith("_")}
        return [type(estimator).__name__, changed, fitted]
    return [type(estimator).__name__, changed]


def _callable_parts(value: Any) -> list[Any]:
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if hasattr(value, "_score_func"):  # made by make_scorer
        return [value._score_func, value._sign, value._kwargs, value._response_method]
    if not isinstance(value, FunctionType):
        call = type(value).__call__
        return [*_object_parts(value), call if isinstance(call, FunctionType) else None]
    if (
        _is_from_library(value) and "<" not in value.__qualname__
    ):  # by name, so that a study outlives an upgrade
        return [value.__qualname__]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, _values_read(value)]


def _is_from_library(value: Any) -> bool:
    module = sys.modules.get(value.__module__)
    is_built_in = value.__module__ in sys.builtin_module_names
    file = getattr(module, "__file__", None) or ""
    return is_built_in or file.startswith(_INSTALLED) or value.__module__.partition(".")[0] == "msml"


def _instructions(code: CodeType) -> list[dis.Instruction]:
    nested = [
        each
        for constant in code.co_consts
        if isinstance(constant, CodeType)
        for each in _instructions(constant)
    ]
    return [*dis.get_instructions(code), *nested]


def _values_read(function: FunctionType) -> dict[str, Any]:
    """The values that a function takes from around it, without those in which it keeps count or records."""
    steps = _instructions(function.__code__)
    read = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"} & function.__globals__.keys()
    values = {name: function.__globals__[name] for name in sorted(read)}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        values[name] = cell.cell_contents
    records = _written_to(steps)
    return {name: value for name, value in values.items() if name not in records and _is_data(value)}


def _written_to(steps: list[dis.Instruction]) -> set[str]:
    """The outer names in ``x = ...``, ``x.append(...)``, ``x.a = ...``, ``x[k] = ...`` and their ``+=`` forms."""
    written = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    for step, second, third in zip(steps, steps[1:], steps[2:], strict=False):
        changes_it = str(second.argval) in _MUTATORS or second.opname in ("STORE_ATTR", "COPY")
        if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF") and (
            changes_it or third.opname in ("STORE_SUBSCR", "COPY")
        ):
            written.add(step.argval)
    return written


def _is_data(value: Any) -> bool:
    """Whether a value may bear on a score: not a module, or a library's own machinery such as a logger."""
    if callable(value) or hasattr(value, "get_params") or isinstance(value, _DATA):
        return True
    return not isinstance(value, ModuleType) and not _is_from_library(type(value))
