"""High-resolution spectra of PPant peptides, to test the detector on.

Nothing but the Spectrum class comes from msml: the masses are typed in, and the fragmentation follows other rules
than those of the simulator that trains the detector.
"""

import numpy as np
from pyteomics.mass import std_aa_mass

from msml import Spectrum

H, H2O, C13 = 1.007276, 18.010565, 1.003355
ARM = 340.08579
THIOLS = {"free": 0.0, "alkylated": 57.02146, "NEM": 125.04768, "acetyl": 42.01057, "malonyl": 86.00039}
LETTERS = list("AAAADDDEEEFFGGGHIIILLLLMNNPPQQSSSTTVVVWY")


def peptide_peaks(rng, residues, charge):
    """A y ladder that fades with length, the first few b ions with their a ions, and immonium ions."""
    peaks = []
    for length in range(1, len(residues)):
        y = residues[-length:].sum() + H2O
        z = 2 if y > 1500 and charge > 2 else 1
        peaks.append((y / z + H, rng.gamma(1.5) * np.exp(-abs(length - 6) / 8)))
        b = residues[:length].sum() + H
        peaks.append((b, rng.gamma(1.2) * np.exp(-abs(length - 2) / 2)))
        if length == 2:
            peaks.append((b - 27.99491, rng.gamma(1.5)))
    peaks += [(mass - 26.98764, rng.gamma(0.6) * 0.4) for mass in set(residues) if mass < 200]
    return np.array(peaks)


def positive(rng, background, ejected, losses, fragments, thiol, on_real, ppm=4.0):
    """``ejected`` is the range of the ejected ion over the tallest backbone ion.

    If ``on_real``, the real spectrum is the whole backbone, and else a weaker, co-isolated peptide.
    """
    shift = THIOLS[thiol]
    residues = np.array([std_aa_mass[each] for each in [*rng.choice(LETTERS, rng.integers(7, 60)), "K"]])
    residues[rng.integers(len(residues) - 1)] = std_aa_mass["S"] + 79.96633 - 97.9769 * rng.integers(2)
    mass = residues.sum() + H2O + ARM + shift
    charge = int(min(5, 2 + mass // 1900 + rng.integers(2)))
    made = np.empty((0, 2)) if on_real else peptide_peaks(rng, residues, charge)
    made[:, 1] /= made[:, 1].max(initial=1e-9)
    height = rng.uniform(*ejected)
    arm = [(261.12674 + shift, height), (261.12674 + shift + C13, 0.15 * height * rng.integers(2))]
    if fragments:
        for mz in (243.11618 + shift, 231.11618 + shift, 159.05866 + shift, 184.09682, 142.08626):
            arm.append((mz, height * rng.uniform(-0.1, 0.3)))
    if losses:
        arm.append((359.10364 + shift, height * rng.uniform(-0.2, 0.3)))
        for loss in (260.11946, 278.13003, 358.09636):
            left, first = mass - loss - shift, rng.uniform(-0.2, 0.8)
            pattern = np.cumprod([1, left / 1850, left / 3700, left / 5550])
            for isotope, share in enumerate(pattern / pattern.max()):
                arm.append(((left + isotope * C13) / (charge - 1) + H, first * share))
    made = np.vstack([made, arm])
    made[:, 0] *= 1 + 1e-6 * (rng.uniform(-ppm, ppm) + rng.normal(0, ppm / 2, len(made)))
    real = background.intensity / background.intensity.max() * (1 if on_real else rng.uniform(0.1, 0.5))
    mz, intensity = np.r_[made[:, 0], background.mz], np.r_[made[:, 1], real]
    kept = (intensity > 0.003 * intensity.max()) & (mz > 110) & (mz < 2000)
    precursor = ((mass + C13 * (rng.random() < 0.2)) / charge + H) * (1 + 1e-6 * rng.normal(0, ppm / 2))
    return Spectrum(
        mz[kept], 1e6 * intensity[kept], precursor, charge, scan_window=(110, 2000), activation="HCD"
    )


def one_line_filter(spectra, ppm=10):
    """Less the rank of the tallest peak at either ejected ion, so that higher is more like PPant."""
    scores = []
    for spectrum in spectra:
        mz = spectrum.mz[np.argsort(-spectrum.intensity)]
        ranks = np.flatnonzero((np.abs(mz[:, None] / [261.12674, 318.14820] - 1) < 1e-6 * ppm).any(axis=1))
        scores.append(-ranks[0] - 1 if ranks.size else -1e4)
    return np.array(scores)
