"""What a fit's data can and cannot support: the cooperativity verdict, outliers and flags."""

from collections.abc import Iterator

import numpy as np
from scipy.special import fdtrc

from ._constants import WIDEST, constant_names, is_determined
from ._equilibrium import statistical_factors
from ._table import Points, list_values
from ._uncertainty import Linearised

# Per-site constants closer than this (0.55 kJ/mol) are within what errors of concentration and response
# produce.
_LEAST_EFFECT = np.log(1.25)
# Sites this many times more concentrated than their Kd bind all ligand until they are full.
_TOO_TIGHT = 50.0
# Root mean square distance between a point's fitted and observed fractions, beyond any ordinary noise.
_POOR_FIT = 0.15


def site_verdict(site_kd: np.ndarray, site_limits: np.ndarray, margins: np.ndarray | float = 0.0) -> str:
    """Cooperativity from the per-site Kd and their 95% limits.

    Two steps differ if their intervals do not overlap and their log ratio exceeds its margin (one for each
    pair).
    """
    earlier, later = np.triu_indices(len(site_kd), 1)
    if np.isnan(site_limits[earlier] + site_limits[later]).all():
        return "not tested"
    clear = np.abs(np.log(site_kd[later] / site_kd[earlier])) > np.maximum(margins, _LEAST_EFFECT)
    tighter = (clear & (site_limits[later, 1] < site_limits[earlier, 0])).any()
    weaker = (clear & (site_limits[later, 0] > site_limits[earlier, 1])).any()
    if tighter and weaker:
        return "mixed"
    return "positive" if tighter else "negative" if weaker else "not detected"


def cooperativity(fit: Linearised, limits: np.ndarray, covariance: bool) -> str:
    """The verdict of a global fit, from the limits of its constants; all pairs of steps share the 5% risk."""
    model, theta, n = fit.problem.model, fit.solution.theta, fit.problem.model.n_sites
    if model.kind == "identical" or not fit.has_intervals or (n == 1 and model.kind != "hill"):
        return "not tested"
    if model.kind == "hill":
        low, high = limits[constant_names(model).index("Hill")]
        if abs(theta[1]) < _LEAST_EFFECT / 2 or not (low > 1 or high < 1):
            return "not detected"
        return "positive" if low > 1 else "negative"

    factors = statistical_factors(n)
    site_limits = limits[:n] / factors[:, None]
    log_kd, slopes = model.log_kd(theta)
    earlier, later = np.triu_indices(n, 1)
    method = fit.covariance_margins if covariance else fit.jackknife_margins
    margins = method(slopes[later] - slopes[earlier], 1 - 0.05 / len(later))
    # A constant with only one limit has no useful margin, yet can lie clear of another.
    one_sided = (site_limits[:, 0] == 0) | np.isinf(site_limits[:, 1])
    margins[one_sided[earlier] | one_sided[later]] = 0
    return site_verdict(np.exp(log_kd) / factors, site_limits, margins)


def outliers(fit: Linearised) -> np.ndarray:
    """Which points are far worse than the rest: an F test on the drop in the sum of squares without each."""
    found = np.zeros(len(fit.titrated), dtype=bool)
    per_point = fit.problem.values_per_point
    spare = fit.spare_values - per_point
    if fit.n_points < 5 or spare < 3:
        return found
    drops = (fit.residuals * fit.held_out_residuals).sum(axis=1)
    # The peaks of a point err together, so the test counts points where it could count values.
    rest = np.maximum((fit.residuals**2).sum() - drops, 1e-300)
    ratios = np.maximum(drops / per_point, 0) / (rest / spare)
    chance = fdtrc(min(per_point, 2), spare / per_point * min(per_point, 2), ratios) * fit.n_points
    found[fit.titrated] = (chance < 0.002) & (drops > 0.03**2)
    return found


def data_flags(points: Points, n_sites: int, protein_scale: float) -> Iterator[str]:
    """Signs that the table is not what it claims to be."""
    bound = points.mean_bound(n_sites)
    blank = (points.ligand == 0) & (bound > 0.15 * n_sites + 0.01 * points.observed.shape[1] ** 2)
    if blank.any():
        yield (
            f"Without ligand the protein already carries {bound[blank].max():.2g} on average: it may have "
            "been purified with ligand, or the peaks are misassigned. The model cannot describe that."
        )
    excess = (points.ligand > 0) & (
        protein_scale * points.protein * (bound - 0.1 * n_sites) > 1.25 * points.ligand
    )
    if excess.any():
        yield (
            f"More ligand is bound than was added at {list_values(points.ligand[excess])} µM. Check the "
            "units and the protein concentration, or fit that concentration."
        )


def fit_flags(points: Points, distance: np.ndarray, outlying: np.ndarray) -> Iterator[str]:
    """Points, or a whole titration, that the model does not describe."""
    if outlying.any():
        yield (
            f"The point at {list_values(points.ligand[outlying])} µM ligand lies far from the fit of the "
            "others. It was kept; check its concentration and its spectrum."
        )
    ordinary = distance[(points.ligand > 0) & ~outlying]
    misfit = np.sqrt(np.mean(ordinary**2))
    if misfit > _POOR_FIT:
        yield (
            f"The model fits poorly: a typical point is {misfit:.2f} away from it, as a fraction of the "
            "protein. Check the number of sites, the units and whether there are adducts."
        )


def constant_flags(names: list[str], limits: np.ndarray, site_kd: np.ndarray, sites: float) -> Iterator[str]:
    """Constants that the titration does not measure; ``sites`` is the least concentration of sites in µM."""
    unknown = np.isnan(limits[:, 0])
    if unknown.any():
        yield f"There are too few points to give an interval for {', '.join(np.array(names)[unknown])}."
    loose = np.flatnonzero(~is_determined(limits) & ~unknown)
    if len(loose):
        ranges = ", ".join(
            f"{names[row]} ({limits[row, 0]:.2g} to {limits[row, 1]:.2g})" for row in loose[:8]
        )
        more = f" and {len(loose) - 8} more" if len(loose) > 8 else ""
        yield (
            f"The data do not determine {ranges}{more}: the 95% interval spans more than a factor of "
            f"{WIDEST:g}. Quote a limit, not the estimate."
        )
    # A tight step after weak ones fills only when they do, hence the running geometric mean.
    tightest = np.exp(np.cumsum(np.log(site_kd)) / np.arange(1, len(site_kd) + 1)).min()
    if sites > _TOO_TIGHT * tightest:
        yield (
            f"Binding is too tight for this protein concentration: {sites:.3g} µM of sites against a Kd of "
            f"{tightest:.2g} µM. A small error in either concentration changes Kd greatly; dilute the "
            "protein."
        )
