"""Values as text: for people, for spreadsheets and for JSON."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, is_dataclass
from enum import Enum
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .._core.numbers import number

_FORMULA = re.compile(r"\s*(?![+-](?:[\d.]+(?:[eE][+-]?\d+)?|inf)?$)[=+\-@]")


def show(value: Any, digits: int = 4) -> str:
    """A value for a person to read. A number keeps so many significant digits, and all before its point."""
    if value is None or value is pd.NA or (isinstance(value, Real) and math.isnan(value)):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real) and not isinstance(value, Integral):
        size = abs(float(value))
        return f"{value:.0f}" if 10**digits <= size < 1e9 else number(float(value), digits)
    if isinstance(value, list | tuple):
        return ", ".join(show(item, digits) for item in value)
    return str(value)


def listing(words: Iterable[object], conjunction: str = "and") -> str:
    """ "a, b and c"."""
    *first, last = [str(word) for word in words] or [""]
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def counted(count: int, noun: str) -> str:
    """ "1 site", "2 sites"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def percent(share: float) -> str:
    """A share that was given, such as a false-discovery rate."""
    return f"{number(100 * share)}%"


def inert(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + value if isinstance(value, str) and _FORMULA.match(value) else value


def table_text(table: pd.DataFrame, separator: str = ",", header: bool = True) -> str:
    """A table as CSV in which text stays text."""
    safe = table.copy()
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biuf":
            cells = table.iloc[:, position].tolist()
            if any(inert(text) != text for text in {cell for cell in cells if isinstance(cell, str)}):
                safe.isetitem(position, list(map(inert, cells)))
    safe.columns = [inert(name) for name in table.columns]
    return safe.to_csv(sep=separator, index=False, header=header, lineterminator="\r\n")


def table_file(table: pd.DataFrame, separator: str) -> str:
    text = table_text(table, separator)
    return text if text.isascii() else "\ufeff" + text  # Excel needs the mark to read µ


def jsonable(value: Any) -> Any:
    """Plain data that strict JSON can hold: NaN becomes null, infinity the text "inf"."""
    if isinstance(value, pd.DataFrame):
        return jsonable(value.to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {str(name): jsonable(item) for name, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Index):
        return jsonable(value.tolist())
    if isinstance(value, list | tuple | range):
        return [jsonable(item) for item in value]
    if is_dataclass(value) and not isinstance(value, type):
        return jsonable(asdict(value))
    if isinstance(value, Enum):
        return jsonable(value.value)
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or value is pd.NA:
        return None
    return value if isinstance(value, bool | int | float | str) else str(value)
