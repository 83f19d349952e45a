"""Take tables and weights as scikit-learn's users bring them."""

from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError


def as_pandas(X: Any) -> Any:
    """A polars table or column as that of pandas; anything else as it is."""
    if type(X).__module__.partition(".")[0] != "polars":
        return X
    if hasattr(X, "collect"):  # a lazy table
        X = X.collect()
    if hasattr(X, "get_columns"):
        # Column by column, since to_pandas cannot convert a column of spectra.
        return pd.DataFrame({column.name: as_pandas(column) for column in X.get_columns()})
    return pd.Series(X.to_numpy(writable=True) if X.dtype.is_numeric() else X.to_list(), name=X.name)


def check_sample_weight(sample_weight: Any, n_samples: int) -> np.ndarray:
    """One weight for each sample, none negative and not all zero; ones for None."""
    if sample_weight is None:
        return np.ones(n_samples)
    try:
        weights = np.array(sample_weight, dtype=float)
    except (TypeError, ValueError):
        raise InputError("sample_weight must hold numbers") from None
    if weights.ndim == 0:
        weights = np.full(n_samples, weights)
    if weights.shape != (n_samples,):
        raise InputError(f"sample_weight has the shape {weights.shape}, but there are {n_samples} samples")
    if not np.isfinite(weights).all() or (weights < 0).any():
        raise InputError("sample_weight must be finite and not negative")
    if not weights.any():
        raise InputError("sample_weight is zero for every sample; at least one weight must be above zero")
    return weights
