"""Errors that all rows of a transformed table share, kept in columns of that table.

An error in the peak shape or in Kn moves every point together, so no resampling of points can see it. The
column ``error2_1`` says by how many percent of the row's signal the peak ``I1`` moves when the second such error
is at its 95% limit. The errors are independent of one another. A mean is the only value of its row, number 0.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..._core.table_estimator import numbers

_NAME = re.compile(r"error([1-9]\d?)_(\d{1,3})")
_PERCENT = 100  # so that the columns survive the rounding of a table of fractions


def error_columns(columns: Any) -> list[str]:
    return [name for name in columns if isinstance(name, str) and _NAME.fullmatch(name)]


def count_errors(columns: Any) -> int:
    return max((_position(name)[0] + 1 for name in error_columns(columns)), default=0)


def error_names(n_errors: int, n_values: int) -> list[str]:
    return [f"error{error}_{value}" for error in range(1, n_errors + 1) for value in range(n_values)]


def _position(name: str) -> tuple[int, int]:
    error, value = name.removeprefix("error").split("_")
    return int(error) - 1, int(value)


def read_errors(table: pd.DataFrame, n_values: int) -> np.ndarray:
    """As fractions, of shape (n_rows, n_errors, n_values). Rows from a table without such columns have none."""
    columns = table.columns.tolist()
    errors = np.zeros((len(table), count_errors(columns), n_values))
    for name in error_columns(columns):
        error, value = _position(name)
        if value < n_values:
            errors[:, error, value] = np.nan_to_num(numbers(table, name), posinf=0, neginf=0) / _PERCENT
    return errors


def error_values(errors: np.ndarray) -> np.ndarray:
    """The contents of the columns `error_names`."""
    return _PERCENT * errors.reshape(len(errors), -1)
