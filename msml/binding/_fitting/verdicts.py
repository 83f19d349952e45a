"""Statistical tests of a fit: for cooperativity, for outliers, and for replicates that differ."""

import numpy as np
from scipy.special import fdtrc

from .._titration.fractions import TINY, statistical_factors
from .constants import Outcome
from .model import Model
from .uncertainty import Linearised

# Per-site constants closer than this (0.55 kJ/mol) are within what errors of concentration and response
# produce.
_LEAST_EFFECT = np.log(1.25)
# The risk of a false finding in one titration, shared among all pairs of steps, all points or all steps.
_COOPERATIVITY_RISK = 0.05
_OUTLIER_RISK = 0.002
_REPLICATE_RISK = 0.02
# A point nearer to the fit than this fraction of the protein is no outlier, however exact the others are.
_LEAST_OUTLIER = 0.03
# With fewer points, or fewer spare values, an outlier cannot be identified.
_FEWEST_POINTS, _FEWEST_SPARE_VALUES = 5, 3


def _pairs(n_steps: int) -> tuple[np.ndarray, ...]:
    """The earlier and the later step of every pair."""
    steps = np.arange(n_steps)
    return np.nonzero(steps[:, None] < steps)


def _site_verdict(site_kd: np.ndarray, site_limits: np.ndarray, margins: np.ndarray | float = 0.0) -> str:
    """Cooperativity from the per-site Kd and their 95% limits.

    Two steps differ if their intervals do not overlap and their log ratio exceeds its margin (one for each
    pair).
    """
    earlier, later = _pairs(len(site_kd))
    if np.isnan(site_limits[earlier] + site_limits[later]).all():
        return "not tested"
    clear = np.abs(np.log(site_kd[later] / site_kd[earlier])) > np.maximum(margins, _LEAST_EFFECT)
    low, high = site_limits.T
    tighter = (clear & (high[later] < low[earlier])).any()
    weaker = (clear & (low[later] > high[earlier])).any()
    if tighter:
        return "mixed" if weaker else "positive"
    return "negative" if weaker else "not detected"


def cooperativity(outcome: Outcome, fit: Linearised | None, covariance: bool) -> str:
    """The verdict from the limits of the constants, and from the global ``fit`` if there was one."""
    model, theta, limits = outcome.model, outcome.theta, outcome.limits
    if not isinstance(model, Model) or model.kind == "identical" or (fit and not fit.has_intervals):
        return "not tested"
    if model.kind == "hill":
        low, high = limits[model.constant_names.index("Hill")]
        if abs(model.log_value(theta, "Hill")) < _LEAST_EFFECT / 2 or not (low > 1 or high < 1):
            return "not detected"
        return "positive" if low > 1 else "negative"
    if model.n_sites == 1:
        return "not tested"

    factors = statistical_factors(model.n_sites)
    site_limits = limits[: model.n_sites] / factors[:, None]
    log_kd, slopes = model.log_kd(theta)
    if fit is None:
        return _site_verdict(np.exp(log_kd) / factors, site_limits)
    earlier, later = _pairs(model.n_sites)
    margins_of = fit.covariance_margins if covariance else fit.jackknife_margins
    margins = margins_of(slopes[later] - slopes[earlier], level=1 - _COOPERATIVITY_RISK / len(later))
    # A constant with only one limit has no useful margin, yet can lie clear of another.
    low, high = site_limits.T
    one_sided = (low == 0) | np.isinf(high)
    margins[one_sided[earlier] | one_sided[later]] = 0
    return _site_verdict(np.exp(log_kd) / factors, site_limits, margins)


def outliers(fit: Linearised) -> np.ndarray:
    """Which points are far worse than the rest: an F test on the drop in the sum of squares without each."""
    found = np.zeros(len(fit.titrated), dtype=bool)
    per_point = fit.problem.values_per_point
    spare = fit.spare_values - per_point
    if fit.n_points < _FEWEST_POINTS or spare < _FEWEST_SPARE_VALUES:
        return found
    drops = (fit.residuals * fit.held_out_residuals).sum(axis=1)
    rest = np.maximum((fit.residuals**2).sum() - drops, TINY)
    ratios = np.maximum(drops / per_point, 0) / (rest / spare)
    # The errors of a point's peaks are correlated, so they count as two values at most.
    freedom = min(per_point, 2)
    chance = fdtrc(freedom, spare / per_point * freedom, ratios) * fit.n_points
    found[fit.titrated] = (chance < _OUTLIER_RISK) & (drops > _LEAST_OUTLIER**2)
    return found


def replicates_differ(fit: Linearised) -> bool:
    """Whether some Kd differs between the replicates by more than their points scatter."""
    if len(fit.membership) == 1:
        return False
    _, slopes = fit.problem.model.log_kd(fit.solution.theta)
    steps = np.unique(slopes, axis=0)  # those of identical sites are one quantity
    return fit.has_intervals and bool(fit.replicate_p_values(steps).min() < _REPLICATE_RISK / len(steps))
