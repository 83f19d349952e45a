"""Peaks of a peptide under collision-induced dissociation, by rules of thumb."""

import numpy as np
from pyteomics.mass import std_aa_mass

from ..._core.errors import InputError
from ..._core.masses import AMMONIA, ISOTOPE, PROTON, WATER
from ...ppant._chemistry.ions import CARBAMIDOMETHYL

Peaks = tuple[np.ndarray, np.ndarray]

_INNER = list("AAAACDDDEEEFFGGGGHIIILLLLLMNNPPQQSSSTTTVVVVWYY")  # about as common as in proteins
_LONGEST = 60
_CARRIER_MOTIFS = ["FFDLGGH", "FFELGGD", "LSEYGFD", "FVEDLGAD", "FFAIGGH"]  # what stands before the serine


def random_peptide(rng: np.random.Generator, carrier: bool) -> tuple[str, int]:
    """A tryptic peptide and the position of one of its serines, with a carrier protein's motif if asked."""
    before = "".join(rng.choice(_INNER, rng.integers(1, 5) if carrier else rng.integers(2, 10)))
    after = "".join(rng.choice(_INNER, rng.integers(2, 9)))
    if carrier:
        before += str(rng.choice(_CARRIER_MOTIFS))
        after = str(rng.choice(["L", "I"])) + after[1:]
    return f"{before}S{after}{rng.choice(['K', 'R'])}", len(before) + 1


def random_long_peptide(rng: np.random.Generator, carrier: bool) -> tuple[str, int]:
    """The same, but half are lengthened, to at most 60 residues."""
    sequence, site = random_peptide(rng, carrier)
    n_added = rng.integers(_LONGEST - len(sequence) + 1) if rng.random() < 0.5 else 0
    added = "".join(rng.choice(_INNER, n_added))
    n_before = int(rng.integers(n_added + 1))
    return added[:n_before] + sequence[:-1] + added[n_before:] + sequence[-1], site + n_before


def residue_masses(sequence: str) -> np.ndarray:
    """With alkylated cysteines."""
    unknown = set(sequence) - set(std_aa_mass)
    if unknown:
        raise InputError(f"{sequence} holds letters that are no amino acids: {', '.join(sorted(unknown))}")
    return np.array([std_aa_mass[letter] + CARBAMIDOMETHYL * (letter == "C") for letter in sequence])


def backbone_peaks(
    rng: np.random.Generator, sequence: str, masses: np.ndarray, site: int, losses: np.ndarray, charge: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The m/z, charges and heights (at most 1) of b and y ions; those with the site may lose ``losses``."""
    prefix = np.cumsum(masses)[:-1]
    cut = np.arange(1, masses.size)
    # Bonds break most easily in the middle and before proline, and y ions are stronger than b ions.
    ease = rng.lognormal(0, 0.6, cut.size) * (0.3 + np.sin(np.pi * cut / masses.size))
    ease *= np.where([letter == "P" for letter in sequence[1:]], 3.0, 1.0)
    neutral = np.concatenate([prefix, masses.sum() + WATER - prefix])
    height = np.concatenate([0.6 * ease, ease])
    holds_site = np.concatenate([cut >= site, cut < site])
    intact_share, *lost_shares = rng.dirichlet(np.ones(losses.size + 1)) ** 0.7
    lost_masses = [neutral[holds_site] - loss for loss in losses]
    lost_heights = [height[holds_site] * share for share in lost_shares]
    neutral = np.concatenate([neutral, *lost_masses])
    height = np.concatenate([height * np.where(holds_site, intact_share, 1), *lost_heights])
    # Heavy fragments take a second charge, if the precursor has one to spare.
    doubled = np.clip((neutral - 600) / 1000, 0, 1) * (0.1 if charge == 2 else 0.9)
    # Each fragment: as it is, doubly charged, less water, less ammonia.
    charges = np.repeat([1, 2, 1, 1], neutral.size)
    mz = np.concatenate([neutral, neutral, neutral - WATER, neutral - AMMONIA]) / charges + PROTON
    height = np.concatenate([height * (1 - 0.7 * doubled), height * doubled, 0.15 * height, 0.1 * height])
    height *= rng.lognormal(0, 0.5, height.size)
    seen = (rng.random(height.size) < np.repeat([0.85, 0.7, 0.35, 0.3], neutral.size)) & (height > 0)
    return mz[seen], charges[seen], height[seen] / height[seen].max(initial=1e-9)


def envelope(rng: np.random.Generator, mz: np.ndarray, charges: np.ndarray, heights: np.ndarray) -> Peaks:
    """Add two isotopes to each ion, as far as a random isolation window lets them through."""
    heavy = mz * charges / 1800 * rng.uniform(0, 1.2)
    pattern = np.stack([np.ones(mz.size), heavy, heavy**2 / 3])
    shown = pattern > 0.15
    isotopes = mz + np.arange(3)[:, None] * ISOTOPE / charges
    heights = heights * pattern / pattern.max(axis=0)
    return isotopes[shown], heights[shown]


def noise_peaks(rng: np.random.Generator, low: float, high: float) -> Peaks:
    count = int(np.exp(rng.uniform(np.log(20), np.log(500))))
    mz = rng.uniform(low, max(high, low + 1), count)
    typical_height = rng.uniform(0.005, 0.04)
    return mz, rng.lognormal(np.log(typical_height), 0.9, count)


def merge(parts: list[Peaks], window: tuple[float, float], resolution: float) -> Peaks:
    """The peaks inside the window; neighbours closer than ``resolution`` become one."""
    mz = np.concatenate([mz for mz, _ in parts])
    height = np.concatenate([height for _, height in parts])
    inside = np.flatnonzero((mz >= window[0]) & (mz <= window[1]) & (height > 0))
    order = inside[np.argsort(mz[inside])]
    mz, height = mz[order], height[order]
    peak = np.cumsum(np.diff(mz, prepend=-np.inf) > resolution) - 1
    total = np.bincount(peak, height)
    return np.bincount(peak, height * mz) / total, total
