"""The shipped weights: how seldom chance gives a match, at any fragment tolerance.

The numbers come from real spectra searched against proteins that they cannot be from. The section "chance" of
experiments/ppant_identification.py checks them.
"""

import numpy as np
import pandas as pd
from scipy.special import log_expit, logsumexp

# A wrong peptide shares stretches with the right one, and their ions are surer the tighter the tolerance. So by
# tolerance, in m/z: the rise in score plus lead that makes a wrong match e times rarer.
_SCALES = {0.002: 10.0, 0.005: 9.2, 0.02: 7.9, 0.1: 7.6, 0.3: 5.7, 0.5: 4.3, 1.0: 3.9}
_PRIOR_WEIGHT = 0.7  # dividing by the scale takes most of the priors' effect away, and this restores it
_OFF_CENTRE_WEIGHT = 2.0
# Where the exponential tail of wrong matches begins, among this many candidates. Plain peptides meet their like
# more often than those with the arm.
_ORIGIN, _PLAIN_ORIGIN, _USUAL_CANDIDATES = 1.3, 2.4, 1000
_CANDIDATES_WEIGHT = 0.15
_EVEN_EJECTION = 3.0  # log odds that one or two in a hundred spectra without PPant reach


def typical_prior(priors: np.ndarray) -> float:
    """What a database's priors are measured from, so that the calibration holds for any digestion."""
    return float(np.log(np.exp(_PRIOR_WEIGHT * priors).mean(dtype=float)) / _PRIOR_WEIGHT)


def score_scale(tolerance: float) -> float:
    return float(np.interp(np.log(tolerance), np.log(list(_SCALES)), list(_SCALES.values())))


def backbone_surprise(winners: pd.DataFrame, tolerance: float) -> np.ndarray:
    """Minus the log of the chance that a spectrum's best wrong match fits so well; meaningful above about 2."""
    surprise = (
        (winners["score"] + winners["lead"]) / score_scale(tolerance)
        + _PRIOR_WEIGHT * winners["prior"]
        - _OFF_CENTRE_WEIGHT * winners["off_centre"].abs()
        - _CANDIDATES_WEIGHT * np.log((winners["n_candidates"] + 1) / _USUAL_CANDIDATES)
        - np.where(winners["ejection"].isna(), _PLAIN_ORIGIN, _ORIGIN)
    )
    return surprise.to_numpy(float)


def log_arm_weight(winners: pd.DataFrame) -> np.ndarray:
    """The log of a weight from 0, for no sign of PPant, to 1; plain searches weigh all spectra alike."""
    return np.nan_to_num(log_expit(winners["ejection"].to_numpy(float) - _EVEN_EJECTION))


def e_values(surprise: np.ndarray, log_weight: np.ndarray) -> np.ndarray:
    """How many matches with at least this sum of the two are expected if all of these spectra's are wrong.

    A spectrum of weight w reaches a sum s with a chance of w * exp(-s). One more of full weight is counted, so
    that the best of a few spectra without ejection ions is not taken for one that has them.
    """
    return np.exp(logsumexp(np.append(log_weight, 0.0)) - surprise - log_weight)
