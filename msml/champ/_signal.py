"""A measured spectrum at the sampling that a fit needs, and the statistics of its noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, integrate, interpolate, ndimage

from ._model import Floats

LOWEST_RESOLUTION = 30.0
HIGHEST_RESOLUTION = 100_000.0

_KNOT_SPACING = 0.12  # in ln(m/z): several charge states of a large complex


@dataclass(frozen=True)
class Bins:
    """Averages of neighbouring points, on which least squares gives the points' answer.

    Attributes
    ----------
    mz, intensity, weight : ndarray of shape (n_bins,)
        The means of a bin's points, and their number.
    blur : float
        The variance of ln(m/z) within a bin, by which the peaks have widened.
    scatter : float
        The sum of squares within the bins.
    """

    mz: Floats
    intensity: Floats
    weight: Floats
    blur: float = 0.0
    scatter: float = 0.0


def bin_points(mz: Floats, intensity: Floats, resolution: float, per_sd: float = 2.5) -> Bins:
    """Average ascending points into ``per_sd`` bins to a peak's standard deviation."""
    position = np.log(mz / mz[0])
    cell = np.floor(position * resolution * per_sd)
    label = np.cumsum(np.diff(cell, prepend=0) > 0)
    weight = np.bincount(label).astype(float)
    centre = np.bincount(label, mz) / weight
    mean = np.bincount(label, intensity) / weight
    blur = np.average((mz / centre[label] - 1) ** 2, weights=mean[label] ** 2 + 1e-12)
    return Bins(centre, mean, weight, float(blur), float(np.sum((intensity - mean[label]) ** 2)))


def _resample(mz: Floats, intensity: Floats, step: float) -> tuple[Floats, Floats, Floats]:
    """Return m/z, mean intensity and coverage by points on an even grid of ln(m/z)."""
    position = np.log(mz)
    n = max(2, int((position[-1] - position[0]) / step))
    edges = np.linspace(position[0], position[-1], n + 1)
    centres = (edges[1:] + edges[:-1]) / 2
    area = integrate.cumulative_trapezoid(intensity, position, initial=0)
    mean = np.diff(np.interp(edges, position, area)) / np.diff(edges)
    spacing = np.diff(position)
    usual = ndimage.median_filter(spacing, size=9, mode="mirror")
    covered = np.concatenate([[0], np.cumsum(np.minimum(spacing, 3 * usual))])
    return np.exp(centres), mean, np.diff(np.interp(edges, position, covered)) / np.diff(edges)


def blur_points(mz: Floats, intensity: Floats, resolution: float, target: float) -> Bins:
    """Widen peaks of ``resolution`` to ``target``, and keep one point a standard deviation."""
    if target >= resolution:
        return bin_points(mz, intensity, resolution, per_sd=1.0)
    grid, mean, coverage = _resample(mz, intensity, 1 / (4 * target))
    sd = 4 * np.sqrt(1 - (target / resolution) ** 2)
    mean, coverage = (ndimage.gaussian_filter1d(a, sd)[::4] for a in (mean, coverage))
    return Bins(grid[::4], mean, coverage + 1e-3)


def finest_resolution(mz: Floats, intensity: Floats) -> float:
    """Return the resolution at which peaks would slip between the points."""
    spacing = np.diff(np.log(mz))
    strong = np.minimum(intensity[1:], intensity[:-1]) >= np.quantile(intensity, 0.8)
    usual = np.median(spacing[strong] if strong.any() else spacing)
    return float(np.clip(2.5 / usual, 2 * LOWEST_RESOLUTION, HIGHEST_RESOLUTION))


def estimate_resolution(mz: Floats, intensity: Floats) -> float:
    """Estimate R from the scale at which the strongest peaks are most sharply curved.

    Smoothed at the scale ``s``, a Gaussian has a curvature that is largest, after
    multiplying by ``s^1.5``, when ``s`` equals its standard deviation.
    """
    # One stray point would otherwise be the sharpest peak.
    intensity = ndimage.median_filter(intensity, size=3, mode="nearest")
    finest = max(finest_resolution(mz, intensity) / 2.5, 1.5 * LOWEST_RESOLUTION)
    candidates = np.geomspace(finest, LOWEST_RESOLUTION, 2 + int(5 * np.log(finest / 30)))
    response = []
    for resolution in candidates:
        mean = _resample(mz, intensity, 1 / (2 * resolution))[1]
        curvature = -ndimage.gaussian_filter1d(mean, 2.0, order=2, truncate=6, mode="nearest")
        response.append(np.sum(np.maximum(curvature, 0) ** 4) * resolution)
    return float(candidates[np.argmax(response)])


def baseline_basis(mz: Floats, span: tuple[float, float], kind: str) -> Floats:
    """Return the rows that a baseline of ``kind`` adds up from; level outside ``span``."""
    if kind != "smooth":
        return np.ones((int(kind == "constant"), len(mz)))
    low, high = np.log(span)
    pieces = int(np.clip(np.rint((high - low) / _KNOT_SPACING), 1, 40))
    knots = np.pad(np.linspace(low, high, pieces + 1), 3, mode="edge")
    position = np.clip(np.log(mz), low, high)
    return interpolate.BSpline.design_matrix(position, knots, 3).toarray().T


def correlation_length(residual: Floats) -> float:
    """Return how many neighbouring residuals count as one independent point.

    This is the integrated autocorrelation, summed up to its first negative term.
    """
    centred = residual - residual.mean()
    size = fft.next_fast_len(2 * len(centred))
    covariance = fft.irfft(np.abs(fft.rfft(centred, size)) ** 2, size)[: len(centred)]
    if covariance[0] <= 0:
        return 1.0
    end = int(np.argmax(covariance <= 0))
    return float(1 + 2 * covariance[1:end].sum() / covariance[0])
