"""Add profiles whose m/z axes differ, and whose runs of zeros were left out."""

import numpy as np

from .centroid import add_repeats
from .scan import Scan

Points = tuple[np.ndarray, np.ndarray]  # m/z and intensity

_MAX_WAITING = 1000  # drift bins; instruments have 200 to 1,000 in a frame
_SHARED = 0.1  # the part of the points that repeat an m/z, from which drift bins count as having one axis


class ProfileSum:
    """The running sum of one series of scans."""

    def __init__(self) -> None:
        self.n_scans = self.n_centroided = 0
        self._signs: set[int] = set()
        self._sum: Points = np.zeros(0), np.zeros(0)
        self._bins: list[Points] = []  # of the frame that is being gathered
        self._frame_time: float | None = None

    @property
    def polarity(self) -> int | None:
        return min(self._signs, default=None)

    @property
    def is_mixed(self) -> bool:
        return len(self._signs) > 1

    def add(self, scan: Scan) -> None:
        spectrum = scan.spectrum
        self.n_scans += 1
        if spectrum.polarity:
            self._signs.add(spectrum.polarity)
        if spectrum.retention_time != self._frame_time or len(self._bins) >= _MAX_WAITING:
            self._close_frame()
        self._frame_time = spectrum.retention_time
        if scan.mobility is not None:
            order = np.argsort(scan.mobility, kind="stable")
            bins = np.split(order, np.flatnonzero(np.diff(scan.mobility[order])) + 1)
            if len(bins) > 5 * _MAX_WAITING:  # no bins, but a mobility for each peak
                bins = [np.arange(len(order))]
            self._bins += [(spectrum.mz[points], spectrum.intensity[points]) for points in bins]
        elif scan.is_drift_bin:
            self._bins.append((spectrum.mz, spectrum.intensity))
        else:
            self._add_scan(add_repeats(spectrum.mz, spectrum.intensity))

    def result(self) -> Points:
        self._close_frame()
        return self._sum

    def _add_scan(self, points: Points) -> None:
        self.n_centroided += _is_centroided(*points)
        self._sum = _add(self._sum, points)

    def _close_frame(self) -> None:
        """Add the drift bins of one frame: exactly if they lie on one axis, as they usually do."""
        if not self._bins:
            return
        mz, intensity = (np.concatenate(parts) for parts in zip(*self._bins, strict=True))
        frame = add_repeats(mz, intensity)
        if len(frame[0]) > (1 - _SHARED) * len(mz):
            frame = np.zeros(0), np.zeros(0)
            for points in self._bins:
                frame = _add(frame, add_repeats(*points))
        self._bins = []
        self._add_scan(frame)


def _is_centroided(mz: np.ndarray, intensity: np.ndarray) -> bool:
    """Whether the steps in m/z are mostly unlike their neighbours, even where the signal is.

    Centroids of resolved isotopes pass, because they trace each peak of an intact protein as a profile does.
    """
    steps = np.diff(mz)
    if len(steps) <= 10:
        return False
    alike = np.abs(np.log(steps[1:] / steps[:-1])) < 0.1
    weight = np.abs(intensity[1:-1])
    return bool(alike.mean() < 0.35 and weight[alike].sum() <= 0.35 * weight.sum())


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


def _add(earlier_sum: Points, scan: Points) -> Points:
    """Add a scan to a sum, whose m/z axis gains only the points that it does not yet cover."""
    (mz, total), (points, intensity) = earlier_sum, scan
    if np.array_equal(mz, points):
        return mz, total + intensity
    earlier, covered = _sample(mz, total, points)
    merged = np.concatenate([mz, points[~covered]])
    summed = np.concatenate([total + _sample(points, intensity, mz)[0], (earlier + intensity)[~covered]])
    order = np.argsort(merged, kind="stable")
    return merged[order], summed[order]
