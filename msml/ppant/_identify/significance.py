"""The paper's p-values, and q-values from the competition of targets and decoys."""

import numpy as np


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


def winner_q_values(scores: np.ndarray, is_decoy: np.ndarray, unseen: np.ndarray | None = None) -> np.ndarray:
    """Target-decoy competition among each spectrum's best match; 1 for a decoy.

    The false-discovery rate at a score is (decoys + 1) / targets at or above it. ``unseen`` gives each match a
    smaller number to add than 1; the largest among the targets at or above the score counts.
    """
    order = np.flatnonzero(~is_decoy)[np.argsort(scores[~is_decoy], kind="stable")]
    targets = scores[order]
    firsts = np.searchsorted(targets, targets)  # of equal scores
    added = 1.0 if unseen is None else np.maximum.accumulate(unseen[order][::-1])[::-1][firsts].clip(max=1)
    rate = (_count_from(np.sort(scores[is_decoy]), targets) + added) / (targets.size - firsts)
    q = np.ones(scores.size)
    q[order] = np.minimum.accumulate(rate).clip(max=1)
    return q
