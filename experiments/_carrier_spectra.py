"""Simulated PPant spectra of known sequence, to judge the search. No code or number comes from msml."""

import re
from typing import NamedTuple

import numpy as np
from pyteomics import mass

from msml import Spectrum

PROTON, NEUTRON = 1.007276, 1.003355
WATER, ALKYL, PHOSPHATE, ARM = (
    mass.calculate_mass(formula=formula) for formula in ("H2O", "C2H3NO", "HPO3", "C11H21N2O6PS")
)


class Truth(NamedTuple):
    protein: str
    site: int  # in the protein, from 1
    peptide: str
    serine: int  # in the peptide, from 1


def serine_peptides(proteins, shortest=7, longest=30):
    """Each serine with its tryptic peptide: those of the annotated sites, and the others."""
    known, others = [], []
    for name, sequence, sites in proteins[["protein", "sequence", "sites"]].itertuples(index=False):
        for piece in re.finditer(r".+?(?:[KR](?!P)|$)", sequence):
            if shortest <= len(piece[0]) <= longest and not set(piece[0]) & set("BJOUXZ"):
                for serine in re.finditer("S", piece[0]):
                    truth = Truth(name, piece.start() + serine.end(), piece[0], serine.end())
                    (known if truth.site in sites else others).append(truth)
    return known, others


def carrier_spectrum(truth, noise, rng, *, beam, ejection, coverage, forms=None):
    """The peptide's ions over the peaks of the real spectrum ``noise``, whose strongest are cut down.

    ``beam`` chooses high-resolution HCD over an ion trap. ``ejection`` is the main ejection ion's height over
    the tallest backbone ion's, and ``coverage`` the share of the y ions that appear. ``forms`` are the
    chances that a fragment with the serine keeps the arm, keeps the phosphate, is bare, and has lost water too.
    """
    shift = rng.choice([ALKYL, 0.0], p=[0.7, 0.3])
    arm = ARM + shift
    residues = np.array([mass.std_aa_mass[letter] + ALKYL * (letter == "C") for letter in truth.peptide])
    residues[truth.serine - 1] += arm
    total = residues.sum() + WATER
    charge = int(np.clip(round(total / rng.uniform(700, 1200)), 2, 5 if beam else 3))
    losses = np.array([arm - PHOSPHATE, arm - PHOSPHATE + WATER, arm, arm + WATER])

    ions = _backbone(residues, truth.serine, charge, losses, rng, beam, coverage, forms)
    tallest = max((height for _, _, height in ions), default=1.0)
    ions = [(neutral, z, height / tallest) for neutral, z, height in ions]
    ions += _ejection(total, charge, losses, rng, beam, ejection)

    mz, heights = [], []
    for neutral, z, height in ions:
        envelope = np.cumprod([1, neutral / 1800, neutral / 3600])
        for isotope in np.flatnonzero(envelope / envelope.max() > 0.2):
            mz.append((neutral + isotope * NEUTRON) / z + PROTON)
            heights.append(height * envelope[isotope] / envelope.max())
    mz = np.array(mz)
    drift = rng.normal(0, 2e-6)
    mz += mz * rng.normal(drift, 3e-6, mz.size) if beam else rng.normal(0, 0.13, mz.size)
    precursor = (total + NEUTRON * rng.choice(3, p=[0.7, 0.22, 0.08])) / charge + PROTON
    precursor += precursor * rng.normal(drift, 1.5e-6) if beam else rng.normal(0, 0.2)

    ceiling = np.quantile(noise.intensity, 0.9)
    mz = np.r_[mz, noise.mz]
    heights = np.r_[heights, noise.intensity.clip(max=ceiling) / ceiling * rng.uniform(0.05, 0.3)]
    window = (110.0 if beam else 0.28 * precursor, 2000.0)
    seen = (mz > window[0]) & (mz < window[1])
    return Spectrum(
        mz[seen],
        1e4 * heights[seen],
        precursor,
        charge,
        scan_window=window,
        activation="HCD" if beam else "CID",
    )


def _backbone(residues, serine, charge, losses, rng, beam, coverage, forms):
    """Neutral mass, charge and height of the b and y ions. Those with the serine may have lost the arm."""
    intact = rng.uniform(0.1, 0.7) if beam else rng.uniform(0.4, 0.9)
    ions = []
    for cut in range(1, residues.size):
        b = (residues[:cut].sum(), serine <= cut, 0.8 * (0.3 + 0.7 * 0.8**cut if beam else 1))
        y = (residues[cut:].sum() + WATER, serine > cut, 1.0)
        for neutral, has_site, share in (b, y):
            if rng.random() > coverage * share:
                continue
            if has_site and forms:
                neutral -= rng.choice([0, *losses[[0, 2, 3]]], p=forms)
            elif has_site and rng.random() > intact:
                neutral -= rng.choice(losses[[0, 2, 3]], p=[0.4, 0.15, 0.45])
            z = 2 if charge > 2 and rng.random() < neutral / 2500 else 1
            ions.append((neutral, z, share * rng.lognormal(0, 0.8)))
    return ions


def _ejection(total, charge, losses, rng, beam, height):
    """The ejected ions and the precursor's losses. In a beam, half of the spectra have no losses."""
    ions = [(losses[0], 1, height)]
    if rng.random() < 0.5:
        ions.append((losses[3], 1, height * rng.uniform(0.05, 0.5)))
    if beam and rng.random() < 0.5:
        return ions
    for z, chances in ((charge - 1, (0.9, 0.6, 0.2, 0.5)), (charge, (0.3, 0.2, 0.2, 0.3))):
        for loss, chance in zip(losses, chances, strict=True):
            if rng.random() < chance:
                ions.append((total - loss, z, height * chance * rng.lognormal(0, 0.6)))
    return ions
