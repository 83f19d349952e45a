"""Reduce a scan to its peaks: centroid a profile, and merge what ion mobility splits."""

from dataclasses import replace

import numpy as np

from ..._core.spectrum import Spectrum
from .scan import Scan

_WIDEST_STEP = 0.6  # in m/z, between two points of one peak
_CLOSE_STEP = 0.3  # most steps of a profile are smaller; the isotopes of a peak list are further apart
_N_TESTED = 10  # the strongest peaks, whose shape decides
# Relative. An ion's m/z scatters over the drift bins by a step or two of the time-of-flight axis, each 5 to 15 ppm.
_SAME_PEAK = 30e-6


def as_peaks(scan: Scan) -> Spectrum:
    spectrum = without_mobility(scan)
    if is_profile(spectrum) if scan.is_profile is None else scan.is_profile:
        spectrum = centroided(spectrum)
    return spectrum if scan.mobility is None else _merged(spectrum)


def without_mobility(scan: Scan) -> Spectrum:
    """The scan's spectrum, with the drift bins of each m/z added."""
    if scan.mobility is None:
        return scan.spectrum
    mz, intensity = add_repeats(scan.spectrum.mz, scan.spectrum.intensity)
    return replace(scan.spectrum, mz=mz, intensity=intensity)


def add_repeats(mz: np.ndarray, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct m/z in order, each with the sum of its intensities."""
    if (mz[1:] > mz[:-1]).all():
        return mz, intensity
    distinct, position = np.unique(mz, return_inverse=True)
    return distinct, np.bincount(position, intensity, len(distinct))


def _merged(spectrum: Spectrum) -> Spectrum:
    """One peak for each run of close ones: their sum, at their weighted mean m/z."""
    real = spectrum.intensity > 0
    mz, intensity = spectrum.mz[real], spectrum.intensity[real]
    starts = np.flatnonzero(np.diff(mz, prepend=-np.inf) > _SAME_PEAK * mz)
    total = np.add.reduceat(intensity, starts)
    return replace(spectrum, mz=np.add.reduceat(mz * intensity, starts) / total, intensity=total)


def is_profile(spectrum: Spectrum) -> bool:
    """Whether the strongest peaks are traced by close, evenly spaced points; for files that do not say."""
    mz, intensity = spectrum.mz, spectrum.intensity
    if mz.size < 7:
        return False
    steps = np.diff(mz)
    if 2 * np.count_nonzero(steps < _CLOSE_STEP) < steps.size:
        return False
    inner = intensity[2:-2]
    tops = np.flatnonzero((inner > intensity[1:-3]) & (inner >= intensity[3:-1])) + 2
    tops = tops[np.argsort(intensity[tops])[-_N_TESTED:]]
    around = steps[tops[:, None] + np.arange(-2, 2)]
    even = (around.max(axis=1) < 1.25 * around.min(axis=1)) & (around.max(axis=1) < _CLOSE_STEP)
    return bool(2 * np.count_nonzero(even) > tops.size)


def centroided(spectrum: Spectrum) -> Spectrum:
    """One peak for each local maximum: its height, at the weighted mean m/z of its upper half."""
    mz, intensity = spectrum.mz, spectrum.intensity
    steps, change = np.diff(mz), np.diff(intensity)
    if mz.size < 3 or 2 * np.count_nonzero(steps > _WIDEST_STEP) > steps.size:
        return spectrum  # some writers call a list of peaks a profile
    # Converters drop runs of zeros, so a step much wider than its neighbours separates peaks too.
    neighbour = np.minimum(np.append(steps[1:], np.inf), np.append(np.inf, steps[:-1]))
    gap = (steps > 3 * neighbour) | (steps > _WIDEST_STEP)
    direction = np.where(gap, 1.0, np.sign(change))
    # A flat stretch keeps the direction of the step before it.
    direction = direction[np.maximum.accumulate(np.where(direction != 0, np.arange(direction.size), 0))]
    valley = (change > 0) & (np.append(1.0, direction[:-1]) < 0)
    begins = np.append(True, gap | valley)
    starts, peak = np.flatnonzero(begins), np.cumsum(begins) - 1
    height = np.maximum.reduceat(intensity, starts)
    weight = np.clip(intensity - height[peak] / 2, 0, None)
    real = height > 0
    centre = np.add.reduceat(weight * mz, starts)[real] / np.add.reduceat(weight, starts)[real]
    return replace(spectrum, mz=centre, intensity=height[real])
