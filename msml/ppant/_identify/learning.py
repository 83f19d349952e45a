"""Learn how to weigh the evidence from a search's own targets and decoys, as Percolator does.

Käll et al., Nat. Methods 4, 923 (2007). No match is ranked by weights that were learned from it.
"""

import numpy as np
import pandas as pd

from .significance import winner_q_values

# With fewer sure targets or decoys than this, the shipped weights are as good.
LEAST_TARGETS, LEAST_DECOYS = 200, 100
_N_FOLDS = 3
_N_ROUNDS = 3
_SURE = 0.02  # the q-value of the targets that are learned from
_FAR = 20.0  # evidence beyond this is all alike, and must not set the scale


def feature_matrix(winners: pd.DataFrame, surprise: np.ndarray, log_weight: np.ndarray) -> np.ndarray:
    """What is known of each winner, apart from whether it is a decoy."""
    columns = [
        surprise.clip(-_FAR, _FAR),
        log_weight,
        winners["ejection"].fillna(0).clip(-_FAR, _FAR),
        np.arcsinh(winners["raw_score"] / _FAR),
        np.arcsinh(winners["lead"]),
        winners["prior"],
        winners["off_centre"],  # with its square, it finds a precursor error that is not centred on 0
        winners["off_centre"] ** 2,
        np.log1p(winners["error"].abs()),
        np.log(winners["length"]),
        np.log1p(winners["n_covered"]),
        np.log1p(winners["scatter"]),
        winners["charge"] > 2,
        *(winners["shift"] == shift for shift in np.unique(winners["shift"])[1:]),
    ]
    return np.column_stack(columns).astype(float)


def learned_scores(
    features: np.ndarray, shipped: np.ndarray, is_decoy: np.ndarray, groups: np.ndarray
) -> np.ndarray | None:
    """Cross-validated scores; None if there is too little to learn from, or they do worse than ``shipped``.

    ``groups`` are whole numbers that keep the repeats of a precursor in one fold.
    """
    n_sure = _sure(shipped, is_decoy).sum()
    if n_sure < LEAST_TARGETS or is_decoy.sum() < LEAST_DECOYS:
        return None
    from sklearn.linear_model import LogisticRegression
    from sklearn.preprocessing import scale

    features = scale(features)
    scores = np.empty(shipped.size)
    for fold in range(_N_FOLDS):
        is_held_out = groups % _N_FOLDS == fold
        known, decoys, ranking = features[~is_held_out], is_decoy[~is_held_out], shipped[~is_held_out]
        for _ in range(_N_ROUNDS):
            sure = _sure(ranking, decoys)
            if min(sure.sum() / LEAST_TARGETS, decoys.sum() / LEAST_DECOYS) < 1 / _N_FOLDS:
                return None  # nearly all lie in one fold
            model = LogisticRegression(class_weight="balanced", max_iter=1000)
            ranking = model.fit(known[sure | decoys], sure[sure | decoys]).decision_function(known)
        scores[is_held_out] = model.decision_function(features)[is_held_out]
    return scores if _sure(scores, is_decoy).sum() >= n_sure else None


def _sure(scores: np.ndarray, is_decoy: np.ndarray) -> np.ndarray:
    return winner_q_values(scores, is_decoy) <= _SURE
