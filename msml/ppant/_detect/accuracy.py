"""Whether a run is of high resolution, from what all peptides have in common."""

from collections.abc import Sequence

import numpy as np

from ..._core.masses import ISOTOPE, formula_mass
from ..._core.spectrum import Spectrum

# G, A, S, P, V, T, L, D, E, F and Y: common, and 0.2 Da or more from any other residue.
_FORMULAS = "C2H3NO C3H5NO C3H5NO2 C5H7NO C5H9NO C4H7NO2 C6H11NO C4H5NO3 C5H7NO3 C9H9NO C9H9NO2"
_RESIDUES = np.array([formula_mass(formula) for formula in _FORMULAS.split()])
_SPECTRA, _PEAKS = 100, 30  # the strongest of each
_EXACT, _NEAR = 0.008, 0.2  # Da between a residue's mass and the distance of two peaks
# Of the near distances, an ion trap has up to a tenth exact, and a high-resolution analyser a third or more.
_EXACT_SHARE = 0.2
_LEAST_EXACT, _LEAST_NEAR = 8, 40  # distances, to call a run exact and inexact
# Heavy, highly charged fragments are too far apart for that, but have resolved isotopes.
_SPACINGS, _EXACT_SPACING, _NEAR_SPACING = ISOTOPE / np.array([3, 4]), 0.012, 0.04
_RESOLVED_SHARE = 0.6


def has_exact_masses(spectra: Sequence[Spectrum]) -> bool | None:
    """Whether peaks lie residue masses apart to a few mDa, whatever the calibration; None if too few tell."""
    tallest = (each.mz[np.argsort(-each.intensity)[:_PEAKS]] for each in _strongest(spectra))
    distances = np.sort(np.concatenate([np.empty(0), *(np.subtract.outer(mz, mz).ravel() for mz in tallest)]))

    def count(masses: np.ndarray, width: float) -> int:
        return int((distances.searchsorted(masses + width) - distances.searchsorted(masses - width)).sum())

    n_exact, n_near = count(_RESIDUES, _EXACT), count(_RESIDUES, _NEAR)
    # A standard error to spare keeps a handful of spectra from passing by chance.
    if n_exact >= max(_LEAST_EXACT, _EXACT_SHARE * n_near + np.sqrt(n_exact)):
        return True
    n_resolved = count(_SPACINGS, _EXACT_SPACING)
    if n_resolved >= max(
        _LEAST_NEAR, _RESOLVED_SHARE * count(_SPACINGS, _NEAR_SPACING) + np.sqrt(n_resolved)
    ):
        return True
    return False if n_near >= _LEAST_NEAR and n_exact < _EXACT_SHARE * n_near else None


def _strongest(spectra: Sequence[Spectrum]) -> list[Spectrum]:
    """Those that most likely hold a peptide."""
    return sorted(spectra, key=lambda spectrum: -spectrum.intensity.sum())[:_SPECTRA]
