"""How exact a run's masses are, from what all peptides have in common."""

from collections.abc import Sequence

import numpy as np

from ..._core.masses import PROTON, formula_mass
from ..._core.spectrum import Spectrum

# G, A, S, P, V, T, L, D, E, F and Y: common, and 0.2 Da or more from any other residue.
_FORMULAS = "C2H3NO C3H5NO C3H5NO2 C5H7NO C5H9NO C4H7NO2 C6H11NO C4H5NO3 C5H7NO3 C9H9NO C9H9NO2"
_RESIDUES = np.array([formula_mass(formula) for formula in _FORMULAS.split()])
_SPECTRA, _PEAKS = 100, 30  # the strongest of each
_EXACT, _NEAR = 0.008, 0.2  # Da between a residue's mass and the distance of two peaks
# Of the near distances, an ion trap has up to a tenth exact, and a high-resolution analyser a third or more.
_EXACT_SHARE = 0.2
_LEAST_EXACT, _LEAST_NEAR = 8, 40  # distances, to call a run exact and inexact
# What most beam-type spectra of tryptic peptides show: y1 of K and R, K less water, the immonium ions of F and Y.
_MARKERS = (
    np.array([formula_mass(each) for each in ("C6H14N2O2", "C6H14N4O2", "C6H12N2O", "C8H9N", "C8H9NO")])
    + PROTON
)
_WIDEST_OFFSET = 100  # ppm
_LEAST_MARKERS = 10


def has_exact_masses(spectra: Sequence[Spectrum]) -> bool | None:
    """Whether peaks lie residue masses apart to a few mDa, whatever the calibration; None if too few tell."""
    n_exact = n_near = 0
    for spectrum in _strongest(spectra):
        mz = spectrum.mz[np.argsort(-spectrum.intensity)[:_PEAKS]]
        misses = np.abs(np.subtract.outer(mz, mz).reshape(-1, 1) - _RESIDUES)
        n_exact += int(np.count_nonzero(misses < _EXACT))
        n_near += int(np.count_nonzero(misses < _NEAR))
    # A standard error to spare keeps a handful of spectra from passing by chance.
    if n_exact >= max(_LEAST_EXACT, _EXACT_SHARE * n_near + np.sqrt(n_exact)):
        return True
    return False if n_near >= _LEAST_NEAR and n_exact < _EXACT_SHARE * n_near else None


def calibration_offset(spectra: Sequence[Spectrum]) -> float | None:
    """The median mass error of common small fragments, in ppm; None if too few are seen."""
    errors = []
    for spectrum in _strongest(spectra):
        ppm = 1e6 * (spectrum.mz / _MARKERS[:, None] - 1)
        for of_marker in ppm:
            near = np.flatnonzero(np.abs(of_marker) < _WIDEST_OFFSET)
            if near.size:
                errors.append(of_marker[near[spectrum.intensity[near].argmax()]])
    if len(errors) < _LEAST_MARKERS:
        return None
    low, median, high = np.percentile(errors, [25, 50, 75])
    return float(median) if high - low < _WIDEST_OFFSET / 4 else None  # chance peaks scatter


def _strongest(spectra: Sequence[Spectrum]) -> list[Spectrum]:
    """Those that most likely hold a peptide."""
    return sorted(spectra, key=lambda spectrum: -spectrum.intensity.sum())[:_SPECTRA]
