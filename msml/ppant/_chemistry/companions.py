"""Peaks that tell the ejected pantetheine from a peptide fragment of its mass.

They are sought at the observed ion's own mass error, and so within half the tolerance.
"""

from collections.abc import Sequence

import numpy as np

from ..._core.masses import ISOTOPE, PROTON, WATER, formula_mass
from ..._core.spectrum import Spectrum
from .assignment import FoundIons
from .ions import EJECTED_PANT, ION_NAMES
from .peptides import BARE_RESIDUES, COMMON_AMINO_ACIDS, encode

# The fragments of the ejected ion with a free thiol, and whether each holds the thiol. Alkylated, they are the
# MS3 signature of Meier et al.: m/z 300, 288, 216, 184, 142 and 118.
_FRAGMENTS = {
    "less_water": (EJECTED_PANT - WATER, True),
    "less_formaldehyde": (EJECTED_PANT - formula_mass("CH2O"), True),
    "less_pantoyl": (EJECTED_PANT - formula_mass("C5H10O2"), True),
    "less_cysteamine": (formula_mass("C9H13NO3") + PROTON, False),
    "less_cysteamine_ketene": (formula_mass("C7H11NO2") + PROTON, False),
    "thioethyl": (formula_mass("C2H4S") + PROTON, True),
}
FRAGMENT_NAMES = tuple(_FRAGMENTS)
# What stands beside a b or y ion, or an isotope of one, but not beside pantetheine: m/z from the ion.
_RESIDUES = BARE_RESIDUES[encode(COMMON_AMINO_ACIDS)]
# Less a residue with sulfur, the ion has an ordinary formula, and half of all spectra have a peak there: the free
# thiol's less methionine is m/z 130.086, from lysine.
_WITHOUT_SULFUR = BARE_RESIDUES[encode(COMMON_AMINO_ACIDS.replace("C", "").replace("M", ""))]
_RIVALS = {
    "a_ion": np.array([-formula_mass("CO")]),
    "lighter_isotope": np.array([-ISOTOPE, -ISOTOPE / 2]),
    "shorter": -_WITHOUT_SULFUR,
    "longer": _RESIDUES,
}
RIVAL_NAMES = tuple(_RIVALS)
_PANT = ION_NAMES.index("pant")


def fragment_mz(shift: float) -> np.ndarray:
    """The m/z of the ejected ion's six fragments, with this mass on the thiol.

    >>> fragment_mz(57.02146).round(3).tolist()
    [300.138, 288.138, 216.08, 184.097, 142.086, 118.032]
    """
    return np.array([mz + shift * holds_thiol for mz, holds_thiol in _FRAGMENTS.values()])


def find_fragments(
    spectra: Sequence[Spectrum], found: FoundIons, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Their observed m/z and their intensity over the base peak's, each (n, 6); NaN and 0 if absent."""
    observed = np.full((len(spectra), len(_FRAGMENTS)), np.nan)
    intensity = np.zeros(observed.shape)
    for row in np.flatnonzero(found.present[:, _PANT]).tolist():
        expected = fragment_mz(found.shift[row]) * (1 + 1e-6 * found.error[row, _PANT])
        observed[row], intensity[row] = _tallest_near(spectra[row], expected, tolerance / 2)
    return observed, intensity


def find_rivals(spectra: Sequence[Spectrum], found: FoundIons, tolerance: float) -> np.ndarray:
    """For each kind (n, 4), the intensity of its tallest peak over the ejected ion's, up to 1."""
    offsets = np.concatenate(list(_RIVALS.values()))
    firsts = np.cumsum([0, *map(len, _RIVALS.values())])[:-1]
    ratios = np.zeros((len(spectra), len(_RIVALS)))
    for row in np.flatnonzero(found.present[:, _PANT]).tolist():
        _, intensity = _tallest_near(spectra[row], found.observed[row, _PANT] + offsets, tolerance / 2)
        ratios[row] = np.maximum.reduceat(intensity, firsts) / found.intensity[row, _PANT]
    return ratios.clip(max=1)


def _tallest_near(spectrum: Spectrum, expected: np.ndarray, ppm: float) -> tuple[np.ndarray, np.ndarray]:
    is_near = np.abs(spectrum.mz - expected[:, None]) <= 1e-6 * ppm * expected[:, None]
    heights = is_near * spectrum.intensity.clip(0) / spectrum.intensity.max()
    tallest = heights.max(axis=1)
    return np.where(tallest > 0, spectrum.mz[heights.argmax(axis=1)], np.nan), tallest
