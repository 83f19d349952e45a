"""Fragments that hold a modification lose it as the precursor does, which leaves pairs of peaks."""

from collections.abc import Sequence

import numpy as np

from ..._core.masses import ISOTOPE
from ..._core.spectrum import Spectrum

_PEAKS = 60  # the strongest
_CHARGES = np.array([1, 2])


def paired_share(spectra: Sequence[Spectrum], losses: Sequence[float], tolerance: float) -> np.ndarray:
    """For each loss (n, losses): how far the pairs of strong peaks that it separates exceed chance, from 0 to 1.

    Chance is the number of pairs at distances that are a few nominal masses longer or shorter.
    """
    shares = np.zeros((len(spectra), len(losses)))
    offsets = ISOTOPE * np.array([0, -7, -5, 5, 7])
    distances = ((np.array(losses)[:, None] + offsets)[..., None] / _CHARGES)[..., None]
    for row, spectrum in enumerate(spectra if losses else ()):
        mz = np.sort(spectrum.mz[np.argsort(-spectrum.intensity)[:_PEAKS]])
        partners, width = mz + distances, 0.5e-6 * tolerance * mz
        is_paired = mz.searchsorted(partners + width) > mz.searchsorted(partners - width)
        counts = is_paired.sum(axis=(2, 3))
        shares[row] = counts[:, 0] - counts[:, 1:].mean(axis=1)
    shares = shares.clip(0)
    return shares / (shares + 2)
