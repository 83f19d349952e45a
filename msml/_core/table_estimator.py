"""What the estimators share whose samples are the rows of a DataFrame with named columns."""

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from .errors import InputError
from .estimator import Estimator


def numbers(table: pd.DataFrame, name: str, default: float = np.nan) -> np.ndarray:
    """A column as floats, or ``default`` throughout if there is none."""
    if name not in table:
        return np.full(len(table), default)
    try:
        return table[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"the column {name!r} must hold numbers") from None


class TableEstimator(Estimator):
    """An estimator that takes a table, not a matrix."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        return tags

    def _note_columns(self, table: pd.DataFrame) -> None:
        self.n_features_in_ = table.shape[1]
        self.feature_names_in_ = np.asarray(table.columns, dtype=object)
