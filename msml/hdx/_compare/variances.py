"""Moderated variances: each is shrunk towards its peptide's, and that towards the variance of all peptides.

Both steps are the empirical Bayes estimate of Smyth (2004). The less the variances differ beyond chance, the
more degrees of freedom the prior adds.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

_MOST_FREEDOM = 1e4  # stands for variances that are all alike
_LEAST_VARIANCE = 0.003**2  # Da²; that of rounding to two decimals


class Variances(NamedTuple):
    """Of a single run, in Da², with their degrees of freedom."""

    point: np.ndarray  # (peptide, time)
    point_freedom: np.ndarray
    peptide: np.ndarray
    peptide_freedom: np.ndarray


def moderate(variance: np.ndarray, freedom: np.ndarray, correlation: float) -> Variances:
    """The arrays are (peptide, time), with NaN for no point; ``correlation`` is that between a replicate's times."""
    variance = np.maximum(variance, _LEAST_VARIANCE)
    total = np.nansum(freedom, axis=1)
    own = np.nansum(freedom * variance, axis=1) / total
    total /= 1 + (np.isfinite(variance).sum(axis=1) - 1) * correlation**2

    logs = _unbiased_log(own, total)
    lent = _prior_freedom(logs - logs.mean(), total, len(logs) - 1)
    common = np.exp(logs.mean() + special.digamma(lent / 2) - np.log(lent / 2)) if lent else 0.0
    lent = min(lent, total.sum() - total.max())
    peptide = (lent * common + total * own) / (lent + total)

    logs = _unbiased_log(variance, freedom)
    deviations = logs - np.nanmean(logs, axis=1, keepdims=True)
    lent_to_points = _prior_freedom(deviations, freedom, np.isfinite(logs).sum() - len(logs)) or _MOST_FREEDOM
    point = (lent_to_points * peptide[:, None] + freedom * variance) / (lent_to_points + freedom)
    point_freedom = np.minimum(lent_to_points + freedom, (lent + total)[:, None])
    # A stray replicate shifts a mean and raises its variance together, so that variance must not be shrunk.
    return Variances(np.maximum(point, variance), point_freedom, peptide, lent + total)


def _unbiased_log(variance: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    return np.log(variance) - special.digamma(freedom / 2) + np.log(freedom / 2)


def _prior_freedom(deviations: np.ndarray, freedom: np.ndarray, count: int) -> float:
    """From the deviations of log variances, which have ``count`` degrees of freedom; 0 if they have none."""
    if count < 1:
        return 0.0
    excess = np.nansum(deviations**2) / count - np.nanmean(special.polygamma(1, freedom / 2))
    if excess <= special.polygamma(1, _MOST_FREEDOM / 2):
        return _MOST_FREEDOM
    return optimize.brentq(lambda prior: special.polygamma(1, prior / 2) - excess, 1e-3, _MOST_FREEDOM)
