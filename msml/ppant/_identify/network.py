"""The Bayesian network over the ions that support one backbone break.

Each ion is seen at one of six levels: absent, or one of five classes of intensity rank. Its level depends on
its parent ion's, on the precursor's charge, on where in the peptide the break lies, and on the bond. A chance
peak can hide a weaker true one, so with F the cumulative distributions over levels,

    F_seen = F_ion * F_chance,    odds(l) = P_ion(l) * F_chance(l) / P_chance(l) + F_ion(l - 1),

where F_chance is measured in the spectrum itself, near the ion's m/z.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.ndimage import maximum_filter1d

from ..._core.masses import AMMONIA, PROTON, WATER, formula_mass
from ..._core.spectrum import Spectrum
from .._chemistry.assignment import recorded_range
from .._chemistry.ions import LOSSES

N_LEVELS, N_ZONES, N_BONDS, N_PARENTS = 6, 5, 3, 4
UNSEEN = -1
REGION = 100.0  # m/z over which the density of peaks counts as even
SITE_LOSSES = LOSSES[
    [0, 2, 3]
]  # Pant, PPant, and PPant with water, which leaves what a phosphopeptide's loss does
_RANK_LIMITS = np.array([0.35, 0.8, 1.6, 3.2, 6.4])  # of levels 5 to 1, in peaks per residue
_PAINT = 5  # grid steps in one tolerance
_MAX_MZ = 5000.0


class Node(NamedTuple):
    name: str
    is_y: bool
    charge: int
    offset: float  # from the sum of the fragment's residues
    loss: int  # which of SITE_LOSSES, or -1
    parent: int


def _series(letter: str, first: int, parent: int) -> list[Node]:
    """One series, with the intact singly charged ion first; it is the parent of the others."""
    is_y = letter == "y"
    base = WATER if is_y else 0.0
    nodes = [Node(letter, is_y, 1, base, -1, parent), Node(f"{letter}²⁺", is_y, 2, base, -1, first)]
    small = {"−H₂O": WATER, "−NH₃": AMMONIA} | ({} if is_y else {"−CO": formula_mass("CO")})
    nodes += [Node(letter + name, is_y, 1, base - mass, -1, first) for name, mass in small.items()]
    for loss, name in enumerate(("−Pant", "−PPant", "−PPant−H₂O")):
        nodes += [Node(letter + mark + name, is_y, z, base, loss, first) for z, mark in ((1, ""), (2, "²⁺"))]
    return nodes


_Y = _series("y", 0, -1)
NODES = (*_Y, *_series("b", len(_Y), 0))
N_NODES = len(NODES)
IS_Y, CHARGE, OFFSET, LOSS, PARENT = (np.array(column) for column in list(zip(*NODES, strict=True))[1:])
SHAPE = (N_NODES, 2, N_ZONES, N_BONDS, N_PARENTS, N_LEVELS)


class Evidence(NamedTuple):
    """A spectrum as the network sees it."""

    mz: np.ndarray  # of the peaks that have a level
    level: np.ndarray
    grid: np.ndarray  # the level at every step of m/z, or UNSEEN
    per_mz: float  # steps of the grid
    chance: np.ndarray  # (region, level): F_chance
    surprise: np.ndarray  # F_chance / P_chance


def evidence(spectrum: Spectrum, mass: float, masks: np.ndarray, tolerance: float) -> Evidence:
    """Rank the peaks outside the masked ranges (n, 2), which then count as not observed."""
    mz = spectrum.mz
    free = np.flatnonzero(unmasked(mz, masks) & (spectrum.intensity > 0) & (mz > 0))
    limits = _RANK_LIMITS * mass / 110
    strongest = free[
        np.argsort(-_prominence(mz[free], spectrum.intensity[free]), kind="stable")[: int(limits[-1])]
    ]
    level = 5 - np.searchsorted(limits, np.arange(1, strongest.size + 1))
    low, high = recorded_range(spectrum)
    per_mz = _PAINT / tolerance
    grid = np.full(int(min(high, mass + 20, _MAX_MZ) * per_mz) + 1, 0, np.int8)
    counts = np.zeros((int(grid.size / per_mz / REGION) + 1, N_LEVELS))
    _paint(grid, per_mz, mz[strongest], level, masks, float(low), counts)
    local = 2 * counts + counts.sum(axis=0) / len(counts) + np.array([1.0, *[0.01] * 5])
    local[1:] += counts[:-1]
    local[:-1] += counts[1:]
    below = local.cumsum(axis=1)
    return Evidence(mz[strongest], level, grid, per_mz, below / below[:, -1:], below / local)


def _prominence(mz: np.ndarray, intensity: np.ndarray) -> np.ndarray:
    """What peaks are ranked by: isotope peaks count for less, and peaks in a quiet stretch for more."""
    if not mz.size:
        return intensity
    lighter = np.searchsorted(mz, mz - 1.25)
    height = np.where((mz - mz[lighter] > 0.75) & (intensity[lighter] > intensity), 0.3, 1) * intensity
    decade = (mz.clip(0, _MAX_MZ) / 10).astype(int)
    tallest = np.zeros(decade[-1] + 1)
    np.maximum.at(tallest, decade, height)
    return height / np.sqrt(maximum_filter1d(tallest, 11)[decade])


def unmasked(mz: np.ndarray, masks: np.ndarray) -> np.ndarray:
    return np.logical_not(((mz >= masks[:, :1]) & (mz <= masks[:, 1:])).any(axis=0))


@njit(cache=True, nogil=True)
def _paint(
    grid: np.ndarray,
    per_mz: float,
    mz: np.ndarray,
    level: np.ndarray,
    masks: np.ndarray,
    low: float,
    counts: np.ndarray,
) -> None:
    for step in range(min(int(low * per_mz), grid.size)):
        grid[step] = UNSEEN
    for peak in range(mz.size):
        centre = int(mz[peak] * per_mz + 0.5)
        for step in range(max(centre - _PAINT, 0), min(centre + _PAINT, grid.size)):
            grid[step] = max(grid[step], level[peak])
    for mask in range(len(masks)):
        for step in range(
            max(int(masks[mask, 0] * per_mz), 0), min(int(masks[mask, 1] * per_mz) + 1, grid.size)
        ):
            grid[step] = UNSEEN
    per_step = 1 / (per_mz * REGION)
    for step in range(grid.size):
        if grid[step] != UNSEEN:
            counts[int(step * per_step), grid[step]] += 1


@njit(cache=True, nogil=True)
def observe(
    grid: np.ndarray,
    per_mz: float,
    charge: int,
    prefix: float,
    suffix: float,
    site_in_prefix: bool,
    site_in_suffix: bool,
    losses: np.ndarray,
    seen: np.ndarray,
) -> None:
    """Fill ``seen`` (node, 3) with each ion's level, its region and its parent's state, for one break."""
    strongest_y = UNSEEN
    for node in range(N_NODES):
        level, mz = UNSEEN, 0.0
        has_site = site_in_suffix if IS_Y[node] else site_in_prefix
        if CHARGE[node] <= charge and (LOSS[node] < 0 or has_site):
            mass = (suffix if IS_Y[node] else prefix) + OFFSET[node]
            mz = (mass - (losses[LOSS[node]] if LOSS[node] >= 0 else 0.0)) / CHARGE[node] + PROTON
            if 0 <= mz * per_mz < grid.size:
                level = grid[int(mz * per_mz)]
        above = UNSEEN
        if PARENT[node] >= 0:
            # For the b ion, a y ion that lost the arm is as good a sign as an intact one.
            above = seen[PARENT[node], 0] if IS_Y[node] == IS_Y[PARENT[node]] else strongest_y
        if node == 0 or (IS_Y[node] and LOSS[node] >= 0 and CHARGE[node] == 1 and level >= 3):
            strongest_y = max(strongest_y, level)
        seen[node, 0], seen[node, 1] = level, int(mz / REGION)
        seen[node, 2] = 3 if above == UNSEEN else 0 if above == 0 else 1 if above < 3 else 2


@njit(cache=True, nogil=True)
def context(prefix: float, suffix: float, before: int, after: int) -> tuple[int, int]:
    """The zone of a break, and its bond: easy (before proline), hard (after proline or glycine) or other."""
    zone = min(int(N_ZONES * prefix / (prefix + suffix)), N_ZONES - 1)
    return zone, 1 if after == ord("P") else 2 if before == ord("P") or before == ord("G") else 0


@njit(cache=True, nogil=True)
def log_odds(
    seen: np.ndarray,
    cumulative: np.ndarray,
    retention: np.ndarray,
    surprise: np.ndarray,
    charge: int,
    zone: int,
    bond: int,
    site_in_prefix: bool,
    site_in_suffix: bool,
) -> float:
    """log Pr_CID / Pr_RAND of one break that `observe` has looked at."""
    odds, high = 1.0, int(charge > 2)
    for node in range(N_NODES):
        level, parent = seen[node, 0], seen[node, 2]
        if level != UNSEEN:
            below = cumulative[node, high, zone, bond, parent, level - 1] if level else 0.0
            at = cumulative[node, high, zone, bond, parent, level] - below
            kept = retention[node, int(site_in_suffix if IS_Y[node] else site_in_prefix)]
            odds *= kept * (at * surprise[seen[node, 1], level] + below) + 1 - kept
    return np.log(odds)
