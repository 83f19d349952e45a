"""A measured spectrum at the sampling that a fit needs, and the width of its peaks."""

from dataclasses import dataclass

import numpy as np
from scipy import integrate, ndimage

from .._forward.conditions import Floats

LOWEST_RESOLUTION = 30.0
HIGHEST_RESOLUTION = 100_000.0
BINS_PER_SD = 2.5  # of a peak

_EMPTY_BINS_PER_SD = 0.4
_SDS_PER_POINT = 2.5  # from here on, peaks slip between the points
_OVERSAMPLING = 4  # while blurring
_WIDEST_STEP = 3  # times the usual spacing of the points; what is wider is a gap
_LEAST_COVERAGE = 1e-3


@dataclass(frozen=True)
class Bins:
    """Averages of neighbouring points, on which least squares gives the points' answer."""

    mz: Floats
    intensity: Floats
    weight: Floats  # that of the points in each
    blur: float = 0.0  # the variance of ln(m/z) within a bin, by which the peaks have widened
    scatter: float = 0.0  # the sum of squares within the bins


def bin_points(points: Bins, resolution: float, per_sd: float) -> Bins:
    """Average ascending points into ``per_sd`` bins to a peak's standard deviation."""
    mz, intensity = points.mz, points.intensity
    position = np.log(mz / mz[0])
    cell = np.floor(position * resolution * per_sd)
    # Amid a run of zeros, a few bins are enough to rule out a peak.
    is_empty = ~ndimage.maximum_filter1d(intensity != 0, 3)
    cell = np.where(is_empty, -1 - np.floor(position * resolution * _EMPTY_BINS_PER_SD), cell)
    label = np.cumsum(np.diff(cell, prepend=cell[0]) != 0)
    weight = np.bincount(label, points.weight).astype(float)
    centre = np.bincount(label, points.weight * mz) / weight
    mean = np.bincount(label, points.weight * intensity) / weight
    blur = np.average((mz / centre[label] - 1) ** 2, weights=points.weight * (mean[label] ** 2 + 1e-12))
    scatter = points.weight @ (intensity - mean[label]) ** 2
    return Bins(centre, mean, weight, float(blur), float(scatter))


def _even_edges(position: Floats, step: float) -> Floats:
    """Return the edges of cells about ``step`` wide, over an ascending ln(m/z)."""
    n_cells = max(2, int((position[-1] - position[0]) / step))
    return np.linspace(position[0], position[-1], n_cells + 1)


def _cell_means(edges: Floats, position: Floats, integral: Floats) -> Floats:
    """Return the mean in each cell of a quantity whose ``integral`` up to each position is given."""
    return np.diff(np.interp(edges, position, integral)) / np.diff(edges)


def _resample(mz: Floats, intensity: Floats, step: float) -> tuple[Floats, Floats, Floats]:
    """Return m/z, mean intensity and coverage by points on an even grid of ln(m/z)."""
    position = np.log(mz)
    edges = _even_edges(position, step)
    centres = (edges[1:] + edges[:-1]) / 2
    area = integrate.cumulative_trapezoid(intensity, position, initial=0)
    spacing = np.diff(position)
    usual = ndimage.median_filter(spacing, size=9, mode="mirror")
    covered = np.concatenate([[0], np.cumsum(np.minimum(spacing, _WIDEST_STEP * usual))])
    return np.exp(centres), _cell_means(edges, position, area), _cell_means(edges, position, covered)


def blur_points(points: Bins, resolution: float, target: float) -> Bins:
    """Widen peaks of ``resolution`` to ``target``, and keep one point per standard deviation."""
    if target >= resolution:
        return bin_points(points, resolution, per_sd=1.0)
    grid, mean, coverage = _resample(points.mz, points.intensity, 1 / (_OVERSAMPLING * target))
    coverage *= np.interp(grid, points.mz, points.weight)
    sd = _OVERSAMPLING * np.sqrt(1 - (target / resolution) ** 2)
    mean = ndimage.gaussian_filter1d(mean, sd)
    coverage = ndimage.gaussian_filter1d(coverage, sd)
    kept = slice(None, None, _OVERSAMPLING)
    return Bins(grid[kept], mean[kept], coverage[kept] + _LEAST_COVERAGE)


def usual_spacing(mz: Floats, intensity: Floats) -> float:
    """Return the step in ln(m/z) between the points of the peaks."""
    spacing = np.diff(np.log(mz))
    strong = np.minimum(intensity[1:], intensity[:-1]) >= max(
        np.quantile(intensity, 0.8), 0.02 * intensity.max()
    )
    return float(np.median(spacing[strong] if strong.any() else spacing))


def finest_resolution(mz: Floats, intensity: Floats) -> float:
    """Return the resolution at which peaks would slip between the points."""
    return float(
        np.clip(_SDS_PER_POINT / usual_spacing(mz, intensity), 2 * LOWEST_RESOLUTION, HIGHEST_RESOLUTION)
    )


def estimate_resolution(mz: Floats, intensity: Floats) -> float:
    """Estimate R from the scale at which the strongest peaks are most sharply curved.

    Smoothed at the scale ``s``, a Gaussian has a curvature that is largest, after
    multiplying by ``s^1.5``, when ``s`` equals its standard deviation.
    """
    # One stray point would otherwise be the sharpest peak.
    intensity = ndimage.median_filter(intensity, size=3, mode="nearest")
    finest = max(finest_resolution(mz, intensity) / _SDS_PER_POINT, 1.5 * LOWEST_RESOLUTION)
    n_candidates = 2 + int(5 * np.log(finest / LOWEST_RESOLUTION))  # about 20% apart
    candidates = np.geomspace(finest, LOWEST_RESOLUTION, n_candidates)
    position = np.log(mz)
    area = integrate.cumulative_trapezoid(intensity, position, initial=0)
    response = []
    for resolution in candidates:
        mean = _cell_means(_even_edges(position, 1 / (2 * resolution)), position, area)
        curvature = -ndimage.gaussian_filter1d(mean, 2.0, order=2, truncate=6, mode="nearest")
        response.append(np.sum(np.maximum(curvature, 0) ** 4) * resolution)
    return float(candidates[np.argmax(response)])
