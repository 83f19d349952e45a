"""q-values for results that state none."""

import numpy as np
import pandas as pd

_RATES = (0.01, 0.05, 0.2)  # at which scores are compared


def from_error_probabilities(probabilities: np.ndarray) -> np.ndarray:
    """The mean posterior error probability of the matches that are at least as good."""
    ascending = np.sort(probabilities)
    means = np.cumsum(ascending) / np.arange(1, ascending.size + 1)
    return means[ascending.searchsorted(probabilities, "right") - 1]


def from_decoys(scores: np.ndarray, is_decoy: np.ndarray) -> np.ndarray:
    """The least ratio of decoys to targets at any threshold that a match passes."""
    levels, level = np.unique(-scores, return_inverse=True)
    decoys, targets = (np.bincount(level, kind, levels.size).cumsum() for kind in (is_decoy, ~is_decoy))
    return np.minimum.accumulate((decoys / np.maximum(targets, 1))[::-1])[::-1].clip(max=1)[level]


def best_score(scores: pd.DataFrame, is_decoy: np.ndarray) -> np.ndarray:
    """The column, signed so that higher is better, that passes most targets; as Percolator begins."""
    signed = [
        sign * column.to_numpy(float) for _, column in scores.dropna(axis=1).items() for sign in (1, -1)
    ]

    def passing(values: np.ndarray) -> int:
        return int((from_decoys(values, is_decoy)[~is_decoy, None] <= _RATES).sum())

    return max(signed, key=passing) if signed and is_decoy.any() else np.zeros(is_decoy.size)
