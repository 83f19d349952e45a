"""A spectrum as the network sees it: a level of intensity at each m/z, and how often chance gives it."""

from typing import NamedTuple

import numpy as np

from ..._core.spectrum import Spectrum
from .._chemistry.spectra import recorded_range
from .kernel import kernel

N_LEVELS = 6  # absent, and five classes of intensity rank from weak to strong
UNSEEN = -1  # the level of an m/z that is masked or was not recorded
HIGH_RESOLUTION = 0.1  # the widest fragment tolerance that counts as such; no ion trap measures so closely
REGION = 100.0  # m/z over which the density of peaks counts as even
_RANK_LIMITS = np.array([0.35, 0.8, 1.6, 3.2, 6.4])  # of levels 5 to 1, in peaks per residue
_MEAN_RESIDUE = 110  # Da
_STEPS_PER_TOLERANCE = 5
_MAX_MZ = 5000.0
_PSEUDOCOUNTS = np.array([1.0, 0.01, 0.01, 0.01, 0.01, 0.01])  # so that chance can give every level
_STRETCH, _NEARBY = (
    10.0,
    5,
)  # a peak is compared with the tallest in its stretch of m/z and as many on each side
_ISOTOPE_WEIGHT = 0.3  # of a peak that has a taller one about 1 m/z below it


class Evidence(NamedTuple):
    mz: np.ndarray  # of the peaks that have a level
    level: np.ndarray
    grid: np.ndarray  # the level at every step of m/z
    per_mz: float  # steps of the grid
    tolerance: float
    chance: np.ndarray  # (region, level): F_chance
    surprise: np.ndarray  # F_chance / P_chance


def gather_evidence(spectrum: Spectrum, mass: float, masks: np.ndarray, tolerance: float) -> Evidence:
    """Rank the peaks outside the masked ranges (n, 2), which then count as not observed."""
    mz, prominence = _prominence(spectrum.mz, spectrum.intensity, masks)
    limits = _RANK_LIMITS * mass / _MEAN_RESIDUE
    mz = mz[(-prominence).argsort(kind="stable")[: int(limits[-1])]]
    level = N_LEVELS - 1 - limits.searchsorted(np.arange(1, mz.size + 1))

    low, high = recorded_range(spectrum)
    high = min(high, mass + 20, _MAX_MZ)  # no fragment is heavier than the peptide
    per_mz = _STEPS_PER_TOLERANCE / tolerance
    grid = np.zeros(int(high * per_mz) + 1, np.int8)
    counts = _paint(grid, per_mz, mz, level, masks, float(low))

    return Evidence(mz, level, grid, per_mz, float(tolerance), *_chance(counts))


@kernel
def _prominence(
    all_mz: np.ndarray, all_heights: np.ndarray, masks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The peaks outside the masks, and what they are ranked by.

    Isotope peaks count for less, and peaks in a quiet stretch for more.
    """
    mz, intensity, height = np.empty(all_mz.size), np.empty(all_mz.size), np.empty(all_mz.size)
    tallest = np.zeros(int(_MAX_MZ / _STRETCH) + 1)
    count = lighter = 0
    for peak in range(all_mz.size):
        is_free = all_mz[peak] > 0 and all_heights[peak] > 0
        for mask in range(len(masks)):
            is_free &= not masks[mask, 0] <= all_mz[peak] <= masks[mask, 1]
        if not is_free:
            continue
        mz[count], intensity[count] = all_mz[peak], all_heights[peak]
        while mz[lighter] < mz[count] - 1.25:
            lighter += 1
        is_isotope = mz[count] - mz[lighter] > 0.75 and intensity[lighter] > intensity[count]
        height[count] = intensity[count] * (_ISOTOPE_WEIGHT if is_isotope else 1.0)
        stretch = int(min(mz[count], _MAX_MZ) / _STRETCH)
        tallest[stretch] = max(tallest[stretch], height[count])
        count += 1
    for peak in range(count):
        stretch, nearby = int(min(mz[peak], _MAX_MZ) / _STRETCH), 0.0
        for other in range(max(stretch - _NEARBY, 0), min(stretch + _NEARBY + 1, tallest.size)):
            nearby = max(nearby, tallest[other])
        height[peak] /= np.sqrt(nearby)
    return mz[:count], height[:count]


@kernel
def _chance(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last two fields of `Evidence`. A region counts twice; its neighbours, and the mean of all, once."""
    n_regions = len(counts)
    shared = _PSEUDOCOUNTS.copy()
    for region in range(n_regions):
        for level in range(N_LEVELS):
            shared[level] += counts[region, level] / n_regions
    chance, surprise = np.empty(counts.shape), np.empty(counts.shape)
    for region in range(n_regions):
        cumulative = 0.0
        for level in range(N_LEVELS):
            local = counts[region, level] + shared[level]
            for near in range(max(region - 1, 0), min(region + 2, n_regions)):
                local += counts[near, level]
            cumulative += local
            chance[region, level], surprise[region, level] = cumulative, cumulative / local
        for level in range(N_LEVELS):
            chance[region, level] /= cumulative
    return chance, surprise


@kernel
def _paint(
    grid: np.ndarray, per_mz: float, mz: np.ndarray, level: np.ndarray, masks: np.ndarray, low: float
) -> np.ndarray:
    """Put the levels on the grid, and count its steps by region and level.

    A fine grid is nearly empty, so the counts start with every step empty and follow the changes.
    """
    regions_per_step = 1 / (per_mz * REGION)
    counts = np.zeros((int(grid.size / per_mz / REGION) + 1, N_LEVELS))
    first_seen = min(int(low * per_mz), grid.size)
    for step in range(first_seen):
        grid[step] = UNSEEN
    for region in range(len(counts)):
        first = max(int(np.ceil(region * REGION * per_mz)), first_seen)
        counts[region, 0] = max(min(int(np.ceil((region + 1) * REGION * per_mz)), grid.size) - first, 0)
    for peak in range(mz.size):
        centre = int(mz[peak] * per_mz + 0.5)
        for step in range(
            max(centre - _STEPS_PER_TOLERANCE, 0), min(centre + _STEPS_PER_TOLERANCE, grid.size)
        ):
            if level[peak] > grid[step]:
                region = int(step * regions_per_step)
                if grid[step] != UNSEEN:
                    counts[region, grid[step]] -= 1
                counts[region, level[peak]] += 1
                grid[step] = level[peak]
    for mask in range(len(masks)):
        first, last = int(masks[mask, 0] * per_mz), int(masks[mask, 1] * per_mz)
        for step in range(max(first, 0), min(last + 1, grid.size)):
            if grid[step] != UNSEEN:
                counts[int(step * regions_per_step), grid[step]] -= 1
                grid[step] = UNSEEN
    return np.maximum(counts, 0)  # rounding may put a step at a region's edge on its other side
