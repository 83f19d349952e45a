"""Sum the scans of a run into one profile."""

from collections.abc import Sequence

import numpy as np

from ..._core.errors import InputError, StrPath
from ..._core.flags import unsafe, warn
from ..._core.progress import progress
from . import iter_spectra


def merge_repeats(mz: np.ndarray, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct, position, count = np.unique(mz, return_inverse=True, return_counts=True)
    return distinct, np.bincount(position, intensity, len(distinct)) / count


def sum_scans(
    path: StrPath, time_range: Sequence[float] | None, ms_level: int, sign: int | None
) -> tuple[np.ndarray, np.ndarray]:
    mz = total = np.zeros(0)
    times: list[float] = []
    signs: set[int | None] = set()
    n_scans = n_centroided = 0
    for scan in progress(iter_spectra(path, ms_level=ms_level, centroid=False), "Summing scans"):
        n_scans += 1
        if sign is not None and scan.polarity == -sign:
            continue
        if time_range is not None:
            if scan.retention_time is None:
                raise InputError(f"scan {scan.id!r} has no time; leave the time range out", path)
            times.append(scan.retention_time)
            if not time_range[0] <= scan.retention_time <= time_range[1]:
                continue
        signs.add(scan.polarity)
        points, intensity = merge_repeats(scan.mz, scan.intensity)
        n_centroided += _is_centroided(points)
        mz, total = _add(mz, total, points, intensity)
    if not n_scans:
        raise InputError(f"no scans of MS level {ms_level}; choose another level", path)
    if not signs and times:
        raise InputError(
            f"no scans in the time range; they run from {min(times):g} to {max(times):g} s", path
        )
    if {1, -1} <= signs:
        raise InputError("the run has positive and negative scans; choose a polarity", path)
    if not signs:
        raise InputError(
            f"no {'positive' if sign == 1 else 'negative'} scans; choose the other polarity", path
        )
    if len(mz) < 2:
        raise InputError("the scans hold no points", path)
    if n_centroided:
        warn(
            unsafe(
                "io.centroided",
                f"{path}: {n_centroided} scans look centroided, not like profiles; convert without peak picking.",
            )
        )
    return mz, total


def _is_centroided(mz: np.ndarray) -> bool:
    """Whether the steps in m/z are mostly unlike their neighbours."""
    steps = np.diff(mz)
    return len(steps) > 10 and float(np.mean(np.abs(np.log(steps[1:] / steps[:-1])) < 0.1)) < 0.35


def _spacing(mz: np.ndarray) -> np.ndarray:
    """The sampling step around each interval: the least of its own and its neighbours' lengths."""
    steps = np.pad(np.diff(mz), 1, mode="edge")
    return np.minimum(steps[1:-1], np.minimum(steps[:-2], steps[2:]))


def _sample(mz: np.ndarray, intensity: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The intensity at ``at``, and whether the scan has points there.

    Converters leave out runs of zeros, so the signal falls to zero one step into a gap.
    """
    if len(mz) < 2:
        hit = np.isin(at, mz)
        return hit * intensity.sum(), hit
    right = np.clip(np.searchsorted(mz, at), 1, len(mz) - 1)
    left, step = right - 1, _spacing(mz)[right - 1]
    nearest = np.where(at - mz[left] < mz[right] - at, left, right)
    distance = np.abs(at - mz[nearest]) / step
    traced = (mz[right] - mz[left] < 1.9 * step) & (at >= mz[0]) & (at <= mz[-1])
    fading = intensity[nearest] * np.maximum(1 - distance, 0)
    return np.where(traced, np.interp(at, mz, intensity), fading), traced | (distance < 0.5)


def _add(
    mz: np.ndarray, total: np.ndarray, points: np.ndarray, intensity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Add a scan to a sum, whose m/z axis gains only the points that it does not yet cover."""
    if np.array_equal(mz, points):
        return mz, total + intensity
    earlier, covered = _sample(mz, total, points)
    merged = np.concatenate([mz, points[~covered]])
    summed = np.concatenate([total + _sample(points, intensity, mz)[0], (earlier + intensity)[~covered]])
    order = np.argsort(merged, kind="stable")
    return merged[order], summed[order]
