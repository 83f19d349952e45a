"""How exact a run's masses are, from what all peptides have in common."""

from collections.abc import Sequence

import numpy as np

from ..._core.masses import formula_mass
from ..._core.spectrum import Spectrum

# G, A, S, P, V, T, L, D, E, F and Y: common, and 0.2 Da or more from any other residue.
_FORMULAS = "C2H3NO C3H5NO C3H5NO2 C5H7NO C5H9NO C4H7NO2 C6H11NO C4H5NO3 C5H7NO3 C9H9NO C9H9NO2"
_RESIDUES = np.array([formula_mass(formula) for formula in _FORMULAS.split()])
_SPECTRA, _PEAKS = 100, 30  # the strongest of each
_EXACT, _NEAR = 0.008, 0.2  # Da between a residue's mass and the distance of two peaks
# Of the near distances, an ion trap has up to a tenth exact, and a high-resolution analyser a third or more.
_EXACT_SHARE = 0.2
_LEAST_EXACT, _LEAST_NEAR = 8, 40  # distances, to call a run exact and inexact


def has_exact_masses(spectra: Sequence[Spectrum]) -> bool | None:
    """Whether peaks lie residue masses apart to a few mDa, whatever the calibration; None if too few tell."""
    n_exact = n_near = 0
    for spectrum in sorted(spectra, key=lambda each: -each.intensity.sum())[:_SPECTRA]:
        mz = spectrum.mz[np.argsort(-spectrum.intensity)[:_PEAKS]]
        misses = np.abs(np.subtract.outer(mz, mz).reshape(-1, 1) - _RESIDUES)
        n_exact += np.count_nonzero(misses < _EXACT)
        n_near += np.count_nonzero(misses < _NEAR)
    # A standard error to spare keeps a handful of spectra from passing by chance.
    if n_exact >= max(_LEAST_EXACT, _EXACT_SHARE * n_near + np.sqrt(n_exact)):
        return True
    return False if n_near >= _LEAST_NEAR and n_exact < _EXACT_SHARE * n_near else None
