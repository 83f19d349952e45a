"""Sum the charge states of an m/z spectrum on one mass axis.

Throughout, ``sign`` is +1 for protonated and -1 for deprotonated ions, and the charge 0 stands for a spectrum
whose axis is mass already.
"""

from collections.abc import Sequence

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..._core.masses import PROTON
from ..._core.spectrum import Spectrum

MAX_CHARGE = 200
BASELINE_QUANTILE = 0.2  # of the heights in a window around a peak
_END_POINTS = 20  # points that give the level at each end of a spectrum
_MEDIAN_DEVIATION = 0.6745  # of a normal distribution, in standard deviations


def centres(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2


def to_axis(mass: np.ndarray, charge: int, sign: int) -> np.ndarray:
    """Where these masses lie on the spectrum's own axis."""
    return mass / charge + sign * PROTON if charge else mass


def bin_areas(spectrum: Spectrum, edges: np.ndarray) -> np.ndarray:
    """The area under the spectrum between neighbouring edges; beyond its ends it goes on at its baseline."""
    first, last = np.searchsorted(spectrum.mz, [edges[0], edges[-1]])
    part = slice(max(first - 1, 0), last + 1)
    mz, height = spectrum.mz[part], spectrum.intensity[part]
    area = np.interp(edges, mz, cumulative_trapezoid(height, mz, initial=0))
    if edges[0] < mz[0] or edges[-1] > mz[-1]:
        usual = np.median(spectrum.intensity)
        area += np.minimum(edges - mz[0], 0) * min(height[:_END_POINTS].mean(), usual)
        area += np.maximum(edges - mz[-1], 0) * min(height[-_END_POINTS:].mean(), usual)
    return np.diff(area)


def zero_charge(spectrum: Spectrum, edges: np.ndarray, charges: Sequence[int], sign: int) -> np.ndarray:
    """Area per Da in each mass bin, summed over the charge states.

    Areas are kept, so every charge state counts with its share of the ions.
    """
    areas = [bin_areas(spectrum, to_axis(edges, charge, sign)) for charge in charges]
    return np.sum(areas, axis=0) / np.diff(edges)


def robust_sd(deviations: np.ndarray) -> float:
    return float(np.median(np.abs(deviations)) / _MEDIAN_DEVIATION)


def noise_level(values: np.ndarray) -> float:
    """The standard deviation of the point-to-point noise, undisturbed by peaks."""
    if len(values) < 3:
        return 0.0
    return robust_sd(np.diff(values, 2)) / float(np.sqrt(6))  # a second difference has 6 times the variance
