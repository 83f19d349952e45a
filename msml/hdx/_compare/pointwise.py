"""The tests that take each peptide and time by itself."""

import numpy as np
import pandas as pd
from scipy import special

from .points import POWER, Points, adjust

_LEAST_VARIANCE = 1e-12  # Da²; keeps identical replicates from dividing by 0


def welch_test(points: Points, alpha: float) -> pd.DataFrame:
    """Welch's test at a false discovery rate over all points.

    Two or three replicates can agree by luck, so no variance counts as less than its state's median.
    """
    variance = np.maximum(points.variance, points.median_variance[:, None])
    se, freedom, p_value = _welch(points, variance / points.n + points.reference_se**2)
    q_value = adjust(p_value)
    t = special.stdtrit(freedom, 1 - alpha / len(p_value) / 2) + special.stdtrit(freedom, POWER)
    columns = {"se": se, "p_value": p_value, "q_value": q_value, "significant": q_value <= alpha}
    return pd.DataFrame(columns | {"detectable": _least_by_peptide(points, t * se)})


def hybrid_test(points: Points, confidence: float) -> pd.DataFrame:
    """Welch's test, and a difference beyond the confidence limit from the SD pooled over all points.

    It is the test of Hageman and Weis (2019), which takes no account of the reference's error.
    """
    n, level = points.n, (1 + confidence) / 2
    se, freedom, p_value = _welch(points, points.variance / n)
    pooled = np.average(points.variance, weights=n - 1)
    limit = special.stdtrit(n.sum(axis=0) - 2, level) * np.sqrt(pooled * (1 / n).sum(axis=0))
    significant = (p_value < 1 - confidence) & (np.abs(points.difference) > limit)
    # With few replicates a single point's SD says little of what could have been found there.
    typical_se = np.sqrt(pd.Series(se**2).groupby(points.peptide).transform("mean"))
    least = np.maximum(limit, special.stdtrit(n.sum(axis=0) - 2, level) * typical_se)
    detectable = _least_by_peptide(points, least + special.stdtrit(freedom, POWER) * typical_se)
    columns = {"se": se, "p_value": p_value, "significant": significant, "limit": limit}
    return pd.DataFrame(columns | {"detectable": detectable})


def _welch(points: Points, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The standard error, degrees of freedom and two-sided p value, from the variances of the two means."""
    variances = np.maximum(variances, _LEAST_VARIANCE)
    se = np.sqrt(variances.sum(axis=0))
    freedom = se**4 / (variances**2 / (points.n - 1)).sum(axis=0)
    return se, freedom, 2 * special.stdtr(freedom, -np.abs(points.difference) / se)


def _least_by_peptide(points: Points, values: np.ndarray) -> np.ndarray:
    return pd.Series(values).groupby(points.peptide).transform("min").to_numpy()
