"""The shipped weights: how seldom chance gives a match, at any fragment tolerance.

experiments/ppant_weights.py makes the numbers from real spectra, and the section "chance" of
experiments/ppant_identification.py checks them on others.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import log_expit, logsumexp
from scipy.stats import median_abs_deviation, t

from .evidence import HIGH_RESOLUTION

# A wrong peptide shares stretches with the right one, and their ions are surer the tighter the tolerance. So by
# tolerance, in m/z: the rise in score plus lead that makes a wrong match e times rarer.
_SCALES = {0.002: 10.0, 0.005: 9.2, 0.02: 7.9, 0.1: 7.6, 0.3: 5.7, 0.5: 4.3, 1.0: 3.9}
_TRAP_TOLERANCE = 0.5
_USUAL_CANDIDATES = 1000
_EVEN_EJECTION = 3.0  # log odds that one or two in a hundred spectra without PPant reach

# The precursor errors of right matches, in half-widths of their window, follow Student's t.
_DEGREES, _USUAL_SPREAD, _LEAST_SPREAD = 3, 0.25, 0.05
_SURE, _LEAST_SURE = 8.0, 10  # the surprise and the number of the matches that show a search's own errors
_STRAYS = 0.1  # the share of right matches that lie anywhere in the window
_ISOMERS = 0.25  # the share of good wrong matches that have the right formula, and so the right mass


class Weights(NamedTuple):
    """Of the columns of `evidence_table`, and where the exponential tail of wrong matches then begins."""

    of_columns: dict[str, float]
    origin: float
    plain_origin: float  # plain peptides meet their like more often than those with the arm


_ION_TRAP = Weights({"backbone": 1.0, "prior": 0.7, "candidates": -0.15}, origin=1.4, plain_origin=3.1)
_EXACT = Weights(
    {"backbone": 0.5, "prior": 1.2, "candidates": -0.8, "isotopes": -1.1, "bonds": 3.5, "scatter": -3.1},
    origin=0.7,
    plain_origin=0.7,
)


def typical_prior(priors: np.ndarray) -> float:
    """What a database's priors are measured from, so that the calibration holds for any digestion."""
    return float(np.log(np.exp(priors).mean(dtype=float)))


def score_scale(tolerance: float) -> float:
    return float(np.interp(np.log(tolerance), np.log(list(_SCALES)), list(_SCALES.values())))


def score_inflation(tolerance: float) -> float:
    """How many times larger than in an ion trap a difference of scores must be to mean as much; at least 1."""
    return max(score_scale(tolerance) / score_scale(_TRAP_TOLERANCE), 1.0)


def evidence_table(winners: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """What the shipped weights are applied to."""
    columns = {
        "backbone": (winners["score"] + winners["lead"]) / score_scale(tolerance),
        "prior": winners["prior"],
        "candidates": np.log((winners["n_candidates"] + 1) / _USUAL_CANDIDATES),
        "isotopes": winners["error"].abs().clip(upper=2),
        "bonds": np.log1p(winners["n_covered"]),
        "scatter": np.log1p(winners["scatter"]),
    }
    return pd.DataFrame(columns)


def backbone_surprise(winners: pd.DataFrame, tolerance: float) -> np.ndarray:
    """Minus the log of the chance that a spectrum's best wrong match fits so well; meaningful above about 2."""
    weights = _EXACT if tolerance <= HIGH_RESOLUTION else _ION_TRAP
    table = evidence_table(winners, tolerance)[list(weights.of_columns)]
    surprise = table.to_numpy(float) @ list(weights.of_columns.values())
    surprise -= np.where(winners["ejection"].isna(), weights.plain_origin, weights.origin)
    return surprise + precursor_log_odds(winners, surprise >= _SURE)


def precursor_log_odds(winners: pd.DataFrame, is_sure: np.ndarray) -> np.ndarray:
    """How much likelier each precursor's error is for a right match than for a wrong one.

    An instrument is mostly far more exact than its window, and a little off. The sure matches show how, each
    peptide once, and whether target or decoy.
    """
    centre, spread = 0.0, _USUAL_SPREAD
    sure = winners[is_sure].groupby("place")["off_centre"].median()
    if sure.size >= _LEAST_SURE:
        centre, spread = sure.median(), max(median_abs_deviation(sure, scale="normal"), _LEAST_SPREAD)
    anywhere = 0.5
    if_right = _STRAYS * anywhere + (1 - _STRAYS) * t.pdf(winners["off_centre"], _DEGREES, centre, spread)
    if_wrong = _ISOMERS * if_right + (1 - _ISOMERS) * anywhere
    return np.log(if_right / if_wrong)


def log_arm_weight(winners: pd.DataFrame) -> np.ndarray:
    """The log of a weight from 0, for no sign of PPant, to 1; plain searches weigh all spectra alike."""
    return np.nan_to_num(log_expit(winners["ejection"].to_numpy(float) - _EVEN_EJECTION))


def e_values(surprise: np.ndarray, log_weight: np.ndarray) -> np.ndarray:
    """How many matches with at least this sum of the two are expected if all of these spectra's are wrong.

    A spectrum of weight w reaches a sum s with a chance of w * exp(-s). One more of full weight is counted, so
    that the best of a few spectra without ejection ions is not taken for one that has them.
    """
    return np.exp(logsumexp(np.append(log_weight, 0.0)) - surprise - log_weight)
