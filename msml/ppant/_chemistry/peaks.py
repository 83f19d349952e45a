"""The peaks of a block of spectra on one m/z axis, so that one search serves them all."""

from collections.abc import Sequence

import numpy as np

from ..._core.spectrum import Spectrum

_MOST_SPECTRA, _USUAL_PEAKS = 250, 60_000  # of a block, which then fits the processor's cache
_STRIDE = 1e5  # keeps the spectra of a block apart


def block_size(spectra: Sequence[Spectrum]) -> int:
    """How many of these spectra to take at a time."""
    sample = spectra[:: len(spectra) // _MOST_SPECTRA + 1]
    n_peaks = sum(spectrum.mz.size for spectrum in sample)
    return min(_USUAL_PEAKS * len(sample) // (n_peaks + 1) + 1, _MOST_SPECTRA)


class Peaks:
    """The peaks of several spectra, one after another."""

    def __init__(self, spectra: Sequence[Spectrum]) -> None:
        self.counts = np.array([spectrum.mz.size for spectrum in spectra], dtype=int)
        self.ends = np.cumsum(self.counts)
        self.mz = np.concatenate([np.empty(0), *[spectrum.mz for spectrum in spectra]])
        self.height = np.concatenate([np.empty(0), *[spectrum.intensity for spectrum in spectra]])
        self.height.clip(0, out=self.height)
        self._axis = np.repeat(np.arange(self.counts.size) * _STRIDE, self.counts)
        self._axis += self.mz.clip(max=_STRIDE / 2)

    def of_each_spectrum(self, operation: np.ufunc) -> np.ndarray:
        """The sum or the maximum of its heights; 0 if it has none."""
        reduced, has_peaks = np.zeros(self.counts.size), self.counts > 0
        reduced[has_peaks] = operation.reduceat(self.height, (self.ends - self.counts)[has_peaks])
        return reduced

    def between(
        self, spectrum: np.ndarray, low: np.ndarray, high: np.ndarray, among: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Pair each m/z range with the peaks in it, as positions in ``low.ravel()`` and among the peaks.

        Row i of ``low`` and ``high`` is for ``spectrum[i]``, and a range of NaN holds no peak. ``among`` lists
        the peaks to consider, in order.
        """
        axis = self._axis if among is None else self._axis[among]
        slots = np.flatnonzero(low < _STRIDE / 4)
        offset = spectrum[slots // max(low.shape[1], 1)] * _STRIDE
        first = axis.searchsorted(low.take(slots).clip(-_STRIDE / 4) + offset)
        counts = axis.searchsorted(high.take(slots).clip(max=_STRIDE / 4) + offset, "right") - first
        peak = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
        return np.repeat(slots, counts), peak if among is None else among[peak]


def greatest_of_each(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The position of each group's greatest value; of equals, the first. The groups are in ascending order."""
    is_first = np.diff(groups, prepend=-1) > 0
    starts = np.flatnonzero(is_first)
    greatest = np.flatnonzero(values == np.maximum.reduceat(values, starts)[np.cumsum(is_first) - 1])
    return greatest[greatest.searchsorted(starts)]
