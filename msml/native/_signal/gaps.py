"""What an export has left out: runs of zeros, or everything but the centroids."""

import numpy as np
from scipy import ndimage

from .._points import Floats

_GAP = 1.9  # times the neighbouring steps
_MOST_ADDED = 1_000_000  # zeros; beyond that they are spaced more widely
# In ln(m/z). It merges the isotopes of 5 kDa, and is narrower than their envelope up to 170 kDa.
CENTROID_SD = 6e-5


def sampling_steps(mz: Floats) -> Floats:
    """Return, for each interval between ascending points, the step that it would have if none were missing."""
    return ndimage.minimum_filter1d(np.diff(mz), 5, mode="nearest")


def has_zero_ends(intensity: Floats) -> np.ndarray:
    """Return which intervals between the points begin and end at zero."""
    return (intensity[:-1] == 0) & (intensity[1:] == 0)


def find_gaps(mz: Floats, intensity: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Return which intervals are omitted runs of zeros, and which are other holes, where nothing is known."""
    is_gap, is_zero = np.diff(mz) > _GAP * sampling_steps(mz), has_zero_ends(intensity)
    return is_gap & is_zero, is_gap & ~is_zero


def fill_gaps(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """Put zeros, at the local step, into each gap that has zero at both ends. ``mz`` is strictly ascending.

    >>> fill_gaps(np.array([1.0, 2, 3, 6, 7]), np.array([0.0, 5, 0, 0, 4]))
    (array([1., 2., 3., 4., 5., 6., 7.]), array([0., 5., 0., 0., 0., 0., 4.]))
    """
    if len(mz) < 3:
        return mz, intensity
    gaps = np.flatnonzero(find_gaps(mz, intensity)[0])
    lengths = np.diff(mz)[gaps]
    missing = np.rint(lengths / sampling_steps(mz)[gaps]) - 1
    counts = (missing * min(1.0, _MOST_ADDED / max(missing.sum(), 1))).astype(int)
    gap = np.repeat(np.arange(len(gaps)), counts)
    ordinal = np.arange(len(gap)) - (np.cumsum(counts) - counts)[gap] + 1
    added = mz[gaps][gap] + lengths[gap] * ordinal / (counts[gap] + 1)
    return np.insert(mz, gaps[gap] + 1, added), np.insert(intensity, gaps[gap] + 1, 0.0)


def is_centroided(mz: Floats, intensity: Floats) -> bool:
    """Whether the points are a list of peaks: the steps of a profile are whole multiples of one sampling step."""
    if len(mz) < 3 or np.mean(intensity <= 0) > 0.01:
        return False
    steps = np.diff(mz)
    if np.mean(steps[1:] > 2 * steps[:-1]) < 0.005:  # a quick answer for most profiles
        return False
    usual = ndimage.rank_filter(steps, 2, 15, mode="mirror")
    multiple = steps / usual
    is_whole = (
        np.abs(multiple - np.maximum(np.rint(multiple), 1)) < 0.05 + (1 + multiple) * _rounding(mz) / usual
    )
    return bool(is_whole.mean() < 0.8 and np.mean(multiple > 2.5) > 0.02)


def _rounding(mz: Floats) -> float:
    """Return the last decimal place to which the values were written."""
    sample = mz[:200]
    places = (place for place in range(7) if np.allclose(sample, sample.round(place), rtol=0, atol=1e-9))
    return 10.0 ** -next(places, 7)


def spread_centroids(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """Return a profile, even in ln(m/z), in which each centroid is a narrow Gaussian of its own height."""
    step, margin = CENTROID_SD / 2, 12
    position = np.log(mz / mz[0]) / step + margin
    cell = position.astype(int)
    size = cell[-1] + margin + 2
    upper = intensity * (position - cell)
    sticks = np.bincount(cell, intensity - upper, size) + np.bincount(cell + 1, upper, size)
    profile = ndimage.gaussian_filter1d(sticks, 2.0) * 2 * np.sqrt(2 * np.pi)
    return mz[0] * np.exp((np.arange(size) - margin) * step), profile


def as_profile(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """Return a profile without omissions, from a profile or from centroids."""
    return spread_centroids(mz, intensity) if is_centroided(mz, intensity) else fill_gaps(mz, intensity)
