"""Compare groups of runs, as the paper's Figure 3 does enriched and plain samples."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ..._core.errors import InputError
from ..._core.samples import as_pandas


def compare_runs(counts: pd.DataFrame, groups: Sequence[str]) -> pd.DataFrame:
    """Compare counts, such as calls or identified spectra, between groups of replicate runs.

    Parameters
    ----------
    counts : DataFrame
        One row per run, and one column for each thing that was counted.
    groups : sequence of str
        The group of each run. The others are compared with the first that is named.

    Returns
    -------
    DataFrame
        One row per ``count`` and ``group``: ``n_runs``, ``total``, ``mean``, ``sd``, the ``ratio`` of the mean to the
        first group's, and the ``p_value`` of Welch's test. It is made on the square roots, whose variance is taken to
        be at least that of counting. It needs two runs in each group, and does not allow for the number of tests.

    Examples
    --------
    >>> calls = pd.DataFrame({"called": [2, 4, 3, 60, 52, 71]})
    >>> compare_runs(calls, ["plain"] * 3 + ["probe"] * 3)["ratio"].round(1).tolist()
    [1.0, 20.3]
    """
    counts = as_pandas(counts).select_dtypes("number").astype(float)
    if len(groups) != len(counts) or (counts < 0).any(axis=None):
        raise InputError(f"each of the {len(counts)} runs needs a group, and counts that are not negative")
    rows = []
    for name, column in counts.items():
        by_group = dict(iter(column.groupby(np.asarray(groups), sort=False)))
        first = next(iter(by_group.values()))
        for group, values in by_group.items():
            ratio = values.mean() / first.mean() if first.mean() else np.nan
            p = np.nan if values is first else _welch(first, values)
            rows.append((name, group, len(values), values.sum(), values.mean(), values.std(), ratio, p))
    return pd.DataFrame(rows, columns=["count", "group", "n_runs", "total", "mean", "sd", "ratio", "p_value"])


def _welch(first: pd.Series, second: pd.Series) -> float:
    """With Anscombe's square root, a Poisson count has a variance of 1/4."""
    sizes = np.array([len(first), len(second)])
    if sizes.min() < 2:
        return np.nan
    roots = [np.sqrt(each.to_numpy() + 3 / 8) for each in (first, second)]
    variances = np.array([max(each.var(ddof=1), 1 / 4) for each in roots]) / sizes
    degrees = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
    return float(2 * stdtr(degrees, -abs(roots[0].mean() - roots[1].mean()) / np.sqrt(variances.sum())))
