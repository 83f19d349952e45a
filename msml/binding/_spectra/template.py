"""The peak shape of the free protein: a cubic smoothing spline through its spectrum (Wendt's appendix A)."""

import numpy as np
from scipy.fft import dct, idct
from scipy.ndimage import gaussian_filter1d

from .zero_charge import BASELINE_QUANTILE, robust_sd

_SMOOTHINGS = np.logspace(-4, 10, 57)  # from following every point to a straight line
_BLOCK = 4  # bins that are summed to measure correlated noise
# The fewest bins on which noise is measured: beside the peak, and on it.
_FEWEST_BESIDE, _FEWEST_ON_PEAK = 11, 20
_FOOT = 0.01  # the share of its height at which a peak ends


def smoothing_spline(
    values: np.ndarray, noise: float, tolerance: float | None, judged: np.ndarray
) -> np.ndarray:
    """Reinsch's cubic smoothing spline through evenly spaced values, at those points.

    The smoothing is that with the least expected error for this ``noise`` (Mallows' Cp), lessened if need be
    until the spline lies within the RMS ``tolerance`` of the ``judged`` points. A tolerance below the noise
    would only make the spline follow the noise, so it is raised to that. On an even grid the cosine
    transform diagonalises the spline's penalty.
    """
    spectrum = dct(values, norm="ortho")
    cosine = np.cos(np.pi * np.arange(len(values)) / len(values))
    roughness = 3 * (2 - 2 * cosine) ** 2 / (2 + cosine)
    penalties = _SMOOTHINGS[:, None] * roughness
    removed = penalties / (1 + penalties)
    choice = int(np.argmin(removed**2 @ spectrum**2 + 2 * noise**2 * (1 - removed).sum(axis=1)))
    residuals = idct(spectrum * removed[: choice + 1], norm="ortho")
    if tolerance is not None:
        distances = np.sqrt(np.mean(residuals[:, judged] ** 2, axis=1))
        choice = int(np.flatnonzero(distances <= max(tolerance, noise)).max(initial=0))
    return values - residuals[choice]


def _bend(values: np.ndarray) -> np.ndarray:
    """Second differences between values that lie a block apart."""
    return values[: -2 * _BLOCK] - 2 * values[_BLOCK:-_BLOCK] + values[2 * _BLOCK :]


def slow_noise(values: np.ndarray, on_peak: np.ndarray, width: float) -> float:
    """The noise per bin as it shows in sums of bins, which is larger if the bins are correlated.

    ``width`` is the peak's, in bins. Noise can grow with the signal, so it is measured on the peak as well if
    that has enough bins to tell its shape from noise.
    """
    # A second difference has 6 times the variance of its terms, and a fourth 70 times.
    bends = _bend(np.convolve(values, np.ones(_BLOCK), "valid")) / np.sqrt(6 * _BLOCK)
    bend_on_peak = on_peak[_BLOCK + _BLOCK // 2 :][: len(bends)]
    beside = bends[~bend_on_peak]
    noise = robust_sd(beside) if len(beside) >= _FEWEST_BESIDE else 0.0
    if min(width, bend_on_peak.sum()) < _FEWEST_ON_PEAK:
        return noise
    ripples = _bend(bends)[bend_on_peak[_BLOCK:-_BLOCK]] * np.sqrt(6 / 70)
    return max(noise, float(np.sqrt(np.mean(ripples**2))))


def _extent(values: np.ndarray, apex: int, level: float) -> tuple[int, int]:
    """The nearest points on either side of the apex that lie below ``level``."""
    below = np.flatnonzero(values < level)
    return int(below[below < apex].max(initial=0)), int(below[below > apex].min(initial=len(values) - 1))


def peak_extent(mass: np.ndarray, values: np.ndarray, apex: float) -> tuple[float, float, float]:
    """The first and last mass at which the peak near ``apex`` has 1% of its height, and its width at half."""
    step = mass[1] - mass[0]
    centre = int(np.abs(mass - apex).argmin())
    # At least 1 Da of blur, so that an isotope envelope is one peak.
    smooth = gaussian_filter1d(values, max(1.0, 1 / step))
    smooth -= np.quantile(smooth, BASELINE_QUANTILE)
    left, right = _extent(smooth, centre, smooth[centre] / 2)
    width = right - left
    smooth = gaussian_filter1d(smooth, width / 8 + 0.1)  # so that noise does not end the peak early
    first, last = _extent(smooth, centre, _FOOT * smooth[centre])
    # A hump of unresolved adducts may never come down.
    first, last = max(first, left - 3 * width), min(last, right + 5 * width)
    return float(mass[first]), float(mass[last]), float(width * step)


def edge_baseline(
    mass: np.ndarray, values: np.ndarray, margin: float, peaks: tuple[float, float]
) -> np.ndarray:
    """The straight line through the ends of a window: up to ``margin`` Da each, clear of the peaks' range."""
    first, last = peaks
    left = mass <= max(min(mass[0] + margin, first), mass[2])  # three bins at least
    right = mass >= min(max(mass[-1] - margin, last), mass[-3])
    left_mass, right_mass = mass[left].mean(), mass[right].mean()
    left_level, right_level = np.median(values[left]), np.median(values[right])
    return left_level + (right_level - left_level) * (mass - left_mass) / (right_mass - left_mass)
