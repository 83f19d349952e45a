"""Segments: stretches of amides that lie in the same peptides, so that no data can tell their order."""

import numpy as np
import pandas as pd


def segment_table(residues: pd.DataFrame, log_rates: np.ndarray) -> pd.DataFrame:
    """The fastest, median and slowest rate in each segment, from draws of ln k (draw, amide).

    Sorting each draw forgets which amide has which rate, and keeps what the curves' shapes do tell.
    """
    segment = residues["segment"].to_numpy()
    names, first, size = np.unique(segment, return_index=True, return_counts=True)
    ranks = ("slowest", "median", "fastest")
    found = np.empty((len(names), len(ranks), 3))
    for row, (start, count) in enumerate(zip(first, size, strict=True)):
        ranked = np.sort(log_rates[:, start : start + count], axis=1)
        middle = (ranked[:, (count - 1) // 2] + ranked[:, count // 2]) / 2
        found[row] = np.quantile([ranked[:, 0], middle, ranked[:, -1]], [0.5, 0.025, 0.975], axis=1).T
    columns = {"start": residues.index[first], "end": residues.index[first + size - 1], "n_amides": size}
    for index, rank in enumerate(ranks):
        for suffix, values in zip(("", "_low", "_high"), np.exp(found[:, index].T), strict=True):
            columns[f"{rank}_rate{suffix}"] = values
    return pd.DataFrame(columns, pd.Index(names, name="segment"))
