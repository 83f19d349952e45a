"""The peak shape of the free protein: a cubic smoothing spline through its spectrum (Wendt's appendix A)."""

import numpy as np
from scipy.fft import dct, idct
from scipy.ndimage import gaussian_filter1d


def smoothing_spline(values: np.ndarray, tolerance: float | None, judged: np.ndarray) -> np.ndarray:
    """Reinsch's cubic smoothing spline through evenly spaced values, at those points.

    Generalised cross-validation chooses the smoothing, which is then lessened until the spline lies within the RMS
    ``tolerance`` of the ``judged`` points. Noise larger than the tolerance takes its place, or the spline would
    follow that noise. On an even grid the cosine transform diagonalises the spline's penalty.
    """
    spectrum = dct(values, norm="ortho")
    cosine = np.cos(np.pi * np.arange(len(values)) / len(values))
    roughness = 3 * (2 - 2 * cosine) ** 2 / (2 + cosine)
    penalties = np.logspace(-4, 10, 57)[:, None] * roughness
    removed = penalties / (1 + penalties)
    choice = int(np.argmin((removed**2) @ spectrum**2 / removed.mean(axis=1) ** 2))
    residuals = idct(spectrum * removed[: choice + 1], norm="ortho")
    if tolerance is not None:
        distances = np.sqrt(np.mean(residuals[:, judged] ** 2, axis=1))
        choice = int(np.flatnonzero(distances <= tolerance).max(initial=0))
    return values - residuals[choice]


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


def edge_baseline(mass: np.ndarray, values: np.ndarray, margin: float) -> np.ndarray:
    """The straight line through the two ends of a window, each ``margin`` Da long."""
    ends = (mass <= mass[0] + margin, mass >= mass[-1] - margin)
    (x0, y0), (x1, y1) = ((mass[end].mean(), np.median(values[end])) for end in ends)
    return y0 + (y1 - y0) * (mass - x0) / (x1 - x0)
