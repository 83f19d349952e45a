"""A spectrum as the network sees it: a level of intensity at each m/z, and how often chance gives it."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..._core.spectrum import Spectrum
from .._chemistry.spectra import recorded_range
from .kernel import kernel
from .masks import unmasked

N_LEVELS = 6  # absent, and five classes of intensity rank from weak to strong
UNSEEN = -1  # the level of an m/z that is masked or was not recorded
REGION = 100.0  # m/z over which the density of peaks counts as even
_RANK_LIMITS = np.array([0.35, 0.8, 1.6, 3.2, 6.4])  # of levels 5 to 1, in peaks per residue
_MEAN_RESIDUE = 110  # Da
_STEPS_PER_TOLERANCE = 5
_MAX_MZ = 5000.0
_PSEUDOCOUNTS = np.array([1.0, 0.01, 0.01, 0.01, 0.01, 0.01])  # so that chance can give every level
_ISOTOPE_WEIGHT = 0.3  # of a peak that has a taller one about 1 m/z below it


class Evidence(NamedTuple):
    mz: np.ndarray  # of the peaks that have a level
    level: np.ndarray
    grid: np.ndarray  # the level at every step of m/z
    per_mz: float  # steps of the grid
    chance: np.ndarray  # (region, level): F_chance
    surprise: np.ndarray  # F_chance / P_chance


def gather_evidence(spectrum: Spectrum, mass: float, masks: np.ndarray, tolerance: float) -> Evidence:
    """Rank the peaks outside the masked ranges (n, 2), which then count as not observed."""
    free = unmasked(spectrum.mz, masks) & (spectrum.intensity > 0) & (spectrum.mz > 0)
    mz = spectrum.mz[free]
    limits = _RANK_LIMITS * mass / _MEAN_RESIDUE
    by_prominence = np.argsort(-_prominence(mz, spectrum.intensity[free]), kind="stable")
    mz = mz[by_prominence[: int(limits[-1])]]
    level = N_LEVELS - 1 - np.searchsorted(limits, np.arange(1, mz.size + 1))

    low, high = recorded_range(spectrum)
    high = min(high, mass + 20, _MAX_MZ)  # no fragment is heavier than the peptide
    per_mz = _STEPS_PER_TOLERANCE / tolerance
    grid = np.zeros(int(high * per_mz) + 1, np.int8)
    counts = _paint(grid, per_mz, mz, level, masks, float(low))

    # A region counts twice; its neighbours, and the mean of all regions, once.
    local = 2 * counts + counts.sum(axis=0) / len(counts) + _PSEUDOCOUNTS
    local[1:] += counts[:-1]
    local[:-1] += counts[1:]
    cumulative = local.cumsum(axis=1)
    return Evidence(
        mz, level, grid, per_mz, chance=cumulative / cumulative[:, -1:], surprise=cumulative / local
    )


def _prominence(mz: np.ndarray, intensity: np.ndarray) -> np.ndarray:
    """What peaks are ranked by: isotope peaks count for less, and peaks in a quiet stretch for more."""
    if not mz.size:
        return intensity
    lighter = np.searchsorted(mz, mz - 1.25)
    is_isotope = (mz - mz[lighter] > 0.75) & (intensity[lighter] > intensity)
    height = np.where(is_isotope, _ISOTOPE_WEIGHT, 1) * intensity
    decade = (mz.clip(0, _MAX_MZ) / 10).astype(int)
    tallest = np.zeros(decade[-1] + 1)
    np.maximum.at(tallest, decade, height)
    tallest_nearby = maximum_filter1d(tallest, 11)  # within about 50 m/z
    return height / np.sqrt(tallest_nearby[decade])


@kernel
def _paint(
    grid: np.ndarray, per_mz: float, mz: np.ndarray, level: np.ndarray, masks: np.ndarray, low: float
) -> np.ndarray:
    """Put the levels on the grid, and count its steps by region and level."""
    for step in range(min(int(low * per_mz), grid.size)):
        grid[step] = UNSEEN
    for peak in range(mz.size):
        centre = int(mz[peak] * per_mz + 0.5)
        for step in range(
            max(centre - _STEPS_PER_TOLERANCE, 0), min(centre + _STEPS_PER_TOLERANCE, grid.size)
        ):
            grid[step] = max(grid[step], level[peak])
    for mask in range(len(masks)):
        first, last = int(masks[mask, 0] * per_mz), int(masks[mask, 1] * per_mz)
        for step in range(max(first, 0), min(last + 1, grid.size)):
            grid[step] = UNSEEN
    counts = np.zeros((int(grid.size / per_mz / REGION) + 1, N_LEVELS))
    regions_per_step = 1 / (per_mz * REGION)
    for step in range(grid.size):
        if grid[step] != UNSEEN:
            counts[int(step * regions_per_step), grid[step]] += 1
    return counts
