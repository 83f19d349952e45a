"""Segments: stretches of amides that lie in the same peptides, so that their order is not determined."""

import numpy as np
import pandas as pd

from .rate_fit import visible_range

RANKS = ("slowest", "median", "fastest")


def segment_table(residues: pd.DataFrame, log_rates: np.ndarray, times: pd.Series) -> pd.DataFrame:
    """The fastest, median and slowest rate in each segment, from draws of ln k (draw, amide).

    Sorting each draw drops the order of the amides and keeps the distribution of their rates. A rate
    that does not show within the measured ``times`` has an interval that is open on that side.
    """
    segment = residues["segment"].to_numpy()
    names, first, size = np.unique(segment, return_index=True, return_counts=True)
    found = np.empty((len(names), len(RANKS), 3))
    for row, (start, count) in enumerate(zip(first, size, strict=True)):
        ranked = np.sort(log_rates[:, start : start + count], axis=1)
        middle = (ranked[:, (count - 1) // 2] + ranked[:, count // 2]) / 2
        found[row] = np.quantile([ranked[:, 0], middle, ranked[:, -1]], [0.5, 0.025, 0.975], axis=1).T
    slowest, fastest = visible_range(times.min(), times.max())
    columns = {"start": residues.index[first], "end": residues.index[first + size - 1], "n_amides": size}
    for index, rank in enumerate(RANKS):
        value, low, high = found[:, index].T
        columns[f"{rank}_rate"] = np.exp(value)
        columns[f"{rank}_rate_low"] = np.where(value < slowest, 0, np.exp(low))
        columns[f"{rank}_rate_high"] = np.where(value > fastest, np.inf, np.exp(high))
    return pd.DataFrame(columns, pd.Index(names, name="segment"))
