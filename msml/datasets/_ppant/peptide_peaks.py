"""Peaks of a peptide under collision-induced dissociation, by rules of thumb."""

import numpy as np
from pyteomics.mass import std_aa_mass

from ..._core.errors import InputError
from ..._core.masses import AMMONIA, ISOTOPE, PROTON, WATER
from ...ppant._chemistry.ions import CARBAMIDOMETHYL

Peaks = tuple[np.ndarray, np.ndarray]

_INNER = list("AAAACDDDEEEFFGGGGHIIILLLLLMNNPPQQSSSTTTVVVVWYY")  # about as common as in proteins


def random_peptide(rng: np.random.Generator, carrier: bool) -> tuple[str, int]:
    """A tryptic peptide and the position of one of its serines, with a carrier protein's motif if asked."""
    before, after = (
        "".join(rng.choice(_INNER, rng.integers(*lengths)))
        for lengths in ((1, 5) if carrier else (2, 10), (2, 9))
    )
    if carrier:
        before += str(rng.choice(["FFDLGGH", "FFELGGD", "LSEYGFD", "FVEDLGAD", "FFAIGGH"]))
        after = str(rng.choice(["L", "I"])) + after[1:]
    return f"{before}S{after}{rng.choice(['K', 'R'])}", len(before) + 1


def residue_masses(sequence: str) -> np.ndarray:
    """With alkylated cysteines."""
    if unknown := set(sequence) - set(std_aa_mass):
        raise InputError(f"{sequence} holds letters that are no amino acids: {', '.join(sorted(unknown))}")
    return np.array([std_aa_mass[letter] + CARBAMIDOMETHYL * (letter == "C") for letter in sequence])


def backbone_peaks(
    rng: np.random.Generator, sequence: str, masses: np.ndarray, site: int, losses: np.ndarray, charge: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The m/z, charges and heights (at most 1) of b and y ions; those with the site may lose ``losses``."""
    prefix, cut = np.cumsum(masses)[:-1], np.arange(1, masses.size)
    ease = rng.lognormal(0, 0.6, cut.size) * (0.3 + np.sin(np.pi * cut / masses.size))
    ease *= np.where([letter == "P" for letter in sequence[1:]], 3.0, 1.0)
    neutral = np.concatenate([prefix, masses.sum() + WATER - prefix])
    height = np.concatenate([0.6 * ease, ease])
    holds_site = np.concatenate([cut >= site, cut < site])
    shares = rng.dirichlet(np.ones(losses.size + 1)) ** 0.7
    neutral = np.concatenate([neutral, *(neutral[holds_site] - loss for loss in losses)])
    height = np.concatenate(
        [height * np.where(holds_site, shares[0], 1), *(height[holds_site] * share for share in shares[1:])]
    )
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
    return (mz + np.arange(3)[:, None] * ISOTOPE / charges)[shown], (heights * pattern / pattern.max(axis=0))[
        shown
    ]


def noise_peaks(rng: np.random.Generator, low: float, high: float) -> Peaks:
    count = int(np.exp(rng.uniform(np.log(20), np.log(500))))
    return rng.uniform(low, max(high, low + 1), count), rng.lognormal(
        np.log(rng.uniform(0.005, 0.04)), 0.9, count
    )


def merge(parts: list[Peaks], window: tuple[float, float], resolution: float) -> Peaks:
    """The peaks inside the window; neighbours closer than ``resolution`` become one."""
    mz, height = (np.concatenate(values) for values in zip(*parts, strict=True))
    inside = np.flatnonzero((mz >= window[0]) & (mz <= window[1]) & (height > 0))
    order = inside[np.argsort(mz[inside])]
    mz, height = mz[order], height[order]
    peak = np.cumsum(np.diff(mz, prepend=-np.inf) > resolution) - 1
    total = np.bincount(peak, height)
    return np.bincount(peak, height * mz) / total, total
