"""The papers' own estimates, which treat each point by itself instead of fitting all at once."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from .._core.errors import InputError
from ._equilibrium import statistical_factors
from ._table import Points


@dataclass(frozen=True)
class Estimate:
    """Macroscopic Kd in µM, one entry a step, and each point's own value (NaN where it gives none)."""

    kd: np.ndarray
    limits: np.ndarray
    stderr: np.ndarray
    sd: np.ndarray
    point_kd: np.ndarray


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


def _point_kd(free: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    point_kd = free[:, None] / np.where(ratios > 0, ratios, np.nan)
    for step in np.flatnonzero(np.isnan(point_kd).all(axis=0))[:1]:
        raise InputError(f"no point gives Kd{step + 1} by itself; use the global fit, or fewer sites")
    return point_kd


def _summary(values: np.ndarray) -> tuple[float, float, float]:
    """The mean, the standard deviation and Student's t of the values that are not NaN."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return values[0], np.nan, np.nan
    return values.mean(), values.std(ddof=1), stdtrit(len(values) - 1, 0.975)


def mean_of_points(points: Points, n_sites: int, identical: bool) -> Estimate:
    """Wendt's estimate: ``Kd_N = S C_(N-1) / C_N`` at each point (eqs. 5-13), then mean and SD."""
    point_kd = _point_kd(*_step_ratios(points, n_sites, identical))
    kd, sd, t = np.array([_summary(step) for step in point_kd.T]).T
    stderr = sd / np.sqrt(np.isfinite(point_kd).sum(axis=0))
    return Estimate(
        kd, np.column_stack([np.maximum(kd - t * stderr, 0), kd + t * stderr]), stderr, sd, point_kd
    )


def regression(points: Points, n_sites: int, identical: bool) -> Estimate:
    """Shimon's eq. 10: ``C_N / C_(N-1)`` against the free ligand, through the origin; the slope is 1/Kd.

    The scatter grows with the ratio, so the interval comes from leaving out each point.
    """
    free, ratios = _step_ratios(points, n_sites, identical)
    point_kd = _point_kd(free, ratios)
    products, squares = free[:, None] * ratios, np.where(np.isnan(ratios), np.nan, free[:, None] ** 2)
    kd = np.nansum(squares, axis=0) / np.nansum(products, axis=0)
    count = np.isfinite(ratios).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        left_out = (np.nansum(squares, axis=0) - squares) / (np.nansum(products, axis=0) - products)
        spread = np.array(
            [
                _summary(np.log(step))[1:] if n > 1 else (np.nan,) * 2
                for step, n in zip(left_out.T, count, strict=True)
            ]
        )
        relative = spread[:, 0] * (count - 1) / np.sqrt(count)
        limits = kd[:, None] * np.exp(np.outer(spread[:, 1] * relative, [-1, 1]))
    sd = np.array([_summary(step)[1] for step in point_kd.T])
    return Estimate(kd, limits, kd * relative, sd, point_kd)
