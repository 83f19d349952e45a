"""The peak shape of the free protein: a cubic smoothing spline through its spectrum (Wendt's appendix A)."""

import numpy as np
from scipy.fft import dct, idct
from scipy.ndimage import gaussian_filter1d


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
    penalties = np.logspace(-4, 10, 57)[:, None] * roughness
    removed = penalties / (1 + penalties)
    choice = int(np.argmin(removed**2 @ spectrum**2 + 2 * noise**2 * (1 - removed).sum(axis=1)))
    residuals = idct(spectrum * removed[: choice + 1], norm="ortho")
    if tolerance is not None:
        distances = np.sqrt(np.mean(residuals[:, judged] ** 2, axis=1))
        choice = int(np.flatnonzero(distances <= max(tolerance, noise)).max(initial=0))
    return values - residuals[choice]


def slow_noise(values: np.ndarray, on_peak: np.ndarray, width: float) -> float:
    """The noise per bin as it shows in sums of bins, which is larger if the bins are correlated.

    ``width`` is the peak's, in bins. Noise can grow with the signal, so it is measured on the peak as well if
    that has enough bins to tell its shape from noise.
    """
    sums = np.convolve(values, np.ones(4), "valid")
    bends = (sums[:-8] - 2 * sums[4:-4] + sums[8:]) / np.sqrt(24)
    beside = bends[~on_peak[6:-5]]
    noise = float(np.median(np.abs(beside)) / 0.6745) if len(beside) > 10 else 0.0
    if width < 20 or on_peak[6:-5].sum() < 20:
        return noise
    ripples = (bends[:-8] - 2 * bends[4:-4] + bends[8:]) * np.sqrt(6 / 70)
    return max(noise, float(np.sqrt(np.mean(ripples[on_peak[10:-9]] ** 2))))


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
    smooth -= np.quantile(smooth, 0.2)
    left, right = _extent(smooth, centre, smooth[centre] / 2)
    smooth = gaussian_filter1d(smooth, (right - left) / 8 + 0.1)
    first, last = _extent(smooth, centre, 0.01 * smooth[centre])
    # A hump of unresolved adducts may never come down.
    first, last = max(first, left - 3 * (right - left)), min(last, right + 5 * (right - left))
    return float(mass[first]), float(mass[last]), float((right - left) * step)


def edge_baseline(
    mass: np.ndarray, values: np.ndarray, margin: float, peaks: tuple[float, float]
) -> np.ndarray:
    """The straight line through the ends of a window: up to ``margin`` Da each, clear of the peaks' range."""
    left = max(min(mass[0] + margin, peaks[0]), mass[2])
    right = min(max(mass[-1] - margin, peaks[1]), mass[-3])
    ends = (mass <= left, mass >= right)
    (x0, y0), (x1, y1) = ((mass[end].mean(), np.median(values[end])) for end in ends)
    return y0 + (y1 - y0) * (mass - x0) / (x1 - x0)
