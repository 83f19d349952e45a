"""Proteins and exact spectra for the tests of the search."""

import numpy as np
from pyteomics import mass

from msml import Spectrum
from msml.datasets._ppant.run import make_ppant_run

PROTON, ARM = 1.007276, 397.10726
RUN = make_ppant_run()
PROTEINS = RUN.proteins | {
    "DhbF": "MAGIDDRFFDLGGHSLLAVQLMSRIR",
    "PpsC": "MLEARIGIEDSFFELGGDSIKALQ",
    "SrfAC": "MGRKQIGIHDDFFALGGHSLKAMT",
    "PpsE": "MEIWKQVLGVNTISIDDDFFAIGGHSLRALQ",
    "other": "MATCPEMGSVDYNKGASDAESVLTR",
}


def ladder(peptide, site, arm=ARM, offset=0.0, shifts=(), lost=0.0, charge=2, stated=True):
    """b and y ions by pyteomics, beneath dominant ejection ions; fragments with the site may have lost mass."""
    added = np.zeros(len(peptide))
    for position, shift in [(site, arm), *shifts]:
        added[position - 1] += shift
    mz = []
    for cut in range(1, len(peptide)):
        mz.append(mass.fast_mass(peptide[:cut], "b", 1) + added[:cut].sum() - lost * (site <= cut))
        mz.append(mass.fast_mass(peptide[cut:], "y", 1) + added[cut:].sum() - lost * (site > cut))
    total = mass.fast_mass(peptide) + added.sum()
    ejected = (
        [arm - 78.95906, arm + 19.01784, (total - arm + 79.96633) / (charge - 1) + PROTON] if arm else []
    )
    height = [*np.random.default_rng(0).uniform(1, 3, len(mz)), *[50] * len(ejected)]
    precursor = (total + offset) / charge + PROTON
    return Spectrum(mz + ejected, height, precursor, charge if stated else None, scan_window=(100, 3000))


def codes(flags):
    return [flag.code for flag in flags]
