"""The papers' own estimates, which treat each point by itself instead of fitting all at once."""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from ..._core.errors import InputError
from .._titration.fractions import statistical_factors
from .._titration.table import Points
from .constants import Outcome
from .model import Model


def fit_single_points(model: Model, points: Points, method: str) -> Outcome:
    """Wendt's mean of points or Shimon's regression."""
    if model.response is not None:
        if points.is_mean:
            raise InputError(f"method={method!r} cannot apply response factors to a mean occupancy")
        amounts = points.observed / model.response
        points = replace(points, observed=amounts / amounts.sum(axis=1, keepdims=True))
    identical = model.kind == "identical" or model.n_sites == 1
    free, ratios = _step_ratios(points, model.n_sites, identical)
    point_kd = free[:, None] / np.where(ratios > 0, ratios, np.nan)  # Wendt's eqs. 5-13
    lacking = np.isnan(point_kd).all(axis=0)
    if lacking.any():
        raise InputError(
            f"no point gives Kd{lacking.argmax() + 1} by itself; use the global fit, or fewer sites"
        )

    if method == "pointwise":
        kd, limits, errors = _mean_of_points(point_kd, points.weight)
    else:
        kd, limits, errors = _regression(free, ratios, points.weight)
    factors = statistical_factors(model.n_sites)
    theta = np.log(kd / factors)[: len(model.names)]
    return Outcome(
        model,
        theta,
        model.equilibrium(theta, points.totals),
        kd,
        limits,
        errors,
        outlying=np.zeros(len(free), dtype=bool),
        point_kd=point_kd,
        kd_sd=np.array([_sd(step) for step in point_kd.T]),
    )


def _step_ratios(points: Points, n_sites: int, identical: bool) -> tuple[np.ndarray, np.ndarray]:
    """The free ligand, and the ratios ``C_N / C_(N-1)`` of shape (n_points, n_sites)."""
    bound = points.mean_bound(n_sites)
    free = points.ligand - points.protein * bound
    with np.errstate(divide="ignore", invalid="ignore"):
        if identical:
            # Wendt's eqs. 8-10: binomial peaks with the occupancy P = bound / n_sites.
            ratios = (bound / (n_sites - bound))[:, None] / statistical_factors(n_sites)
        else:
            ratios = points.observed[:, 1:] / points.observed[:, :-1]
    usable = np.isfinite(ratios) & (ratios >= 0) & (free > 0)[:, None]
    return free, np.where(usable, ratios, np.nan)


def _known(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values)]


def _sd(values: np.ndarray) -> float:
    known = _known(values)
    return known.std(ddof=1) if len(known) > 1 else np.nan


def _mean_of_points(point_kd: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each step's mean Kd, its 95% limits and its standard error."""
    count = np.isfinite(point_kd).sum(axis=0)
    shares = np.where(np.isnan(point_kd), 0, weight[:, None])
    shares /= shares.sum(axis=0)
    kd = np.nansum(shares * point_kd, axis=0)
    errors = np.array([_sd(step) for step in point_kd.T]) * np.sqrt((shares**2).sum(axis=0))
    margins = stdtrit(count - 1, 0.975) * errors
    return kd, np.column_stack([np.maximum(kd - margins, 0), kd + margins]), errors


def _regression(
    free: np.ndarray, ratios: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same by Shimon's eq. 10: the ratios against the free ligand, through the origin, have the slope 1/Kd.

    The scatter grows with the ratio, so the interval comes from leaving out each point.
    """
    products = (weight * free)[:, None] * ratios
    squares = np.where(np.isnan(ratios), np.nan, (weight * free**2)[:, None])
    kd = np.nansum(squares, axis=0) / np.nansum(products, axis=0)
    count = np.isfinite(ratios).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        left_out = np.log((np.nansum(squares, axis=0) - squares) / (np.nansum(products, axis=0) - products))
        relative_errors = np.array([_sd(step) for step in left_out.T]) * (count - 1) / np.sqrt(count)
        margins = stdtrit(count - 1, 0.975) * relative_errors
        limits = kd[:, None] * np.exp(np.outer(margins, [-1, 1]))
    return kd, limits, kd * relative_errors
