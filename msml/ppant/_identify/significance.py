"""How far a match can be trusted."""

import numpy as np

from ..._core.flags import warn
from .. import _flags

# One in a thousand of 3,462 real spectra without PPant has a match this good in B. subtilis or its decoys.
SAFE_SCORE = 17.0


def _count_from(ascending: np.ndarray, values: np.ndarray) -> np.ndarray:
    """How many of the sorted numbers are at least as large as each value."""
    return ascending.size - np.searchsorted(ascending, values)


def empirical_p(values: np.ndarray, pool: np.ndarray) -> np.ndarray:
    """The share of the pool that is at least as large; NaN stays NaN."""
    share = np.maximum(_count_from(np.sort(pool), values), 1) / max(pool.size, 1)
    return np.where(np.isnan(values), np.nan, share)


def rank_p(share: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """The chance that a carrier protein's peptide comes at this rank or better: 1 - (1 - share)^rank."""
    return 1 - (1 - share) ** rank


def q_values(target: np.ndarray, decoy: np.ndarray) -> np.ndarray:
    """Target-decoy competition from each spectrum's best scores (-inf for none); 1 where the decoy wins.

    The false-discovery rate at a score is decoy winners over target winners at or above it.
    """
    won = target > decoy
    targets = np.sort(target[won])
    decoys = np.sort(decoy[~won & (decoy > -np.inf)])
    rate = _count_from(decoys, targets) / _count_from(targets, targets)
    q = np.ones(target.size)
    q[won] = np.minimum.accumulate(rate).clip(max=1)[np.searchsorted(targets, target[won])]
    return q


def accept(q: np.ndarray, score: np.ndarray, fdr: float) -> np.ndarray:
    """Which matches to believe.

    Among fewer than 1 / fdr matches, finding no decoy proves little: of wrong matches alone, the best is a
    target half of the time. So then a match must also have a score that chance seldom gives.
    """
    passed = q <= fdr
    if passed.sum() * fdr >= 1:
        return passed
    accepted = passed & (score >= SAFE_SCORE)
    if accepted.sum() < passed.sum():
        warn(_flags.few_matches(passed.sum(), passed.sum() - accepted.sum(), fdr, SAFE_SCORE))
    return accepted
