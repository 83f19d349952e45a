"""The peaks around the matched ions, which tell them from a peptide's fragments of the same mass."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._core.masses import ISOTOPE, PROTON, WATER, formula_mass
from ..._core.spectrum import Spectrum
from .assignment import WORST_RANK, FoundIons
from .ions import EJECTED_PANT, ION_NAMES
from .peaks import Peaks, block_size, greatest_of_each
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
_NEARBY = 200.0  # m/z to either side, which holds a few ions of a b or y series
_ISOTOPES_BELOW, _ISOTOPES_ABOVE = 1.5, 2.5  # m/z from an ion's tallest peak


def fragment_mz(shift: float | np.ndarray) -> np.ndarray:
    """The m/z of the ejected ion's six fragments, with this mass on the thiol.

    >>> fragment_mz(57.02146).round(3).tolist()
    [300.138, 288.138, 216.08, 184.097, 142.086, 118.032]
    """
    mz, holds_thiol = np.array(list(_FRAGMENTS.values())).T
    return mz + shift * holds_thiol


def find_fragments(
    spectra: Sequence[Spectrum], found: FoundIons, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Their observed m/z and their intensity over the base peak's, each (n, 6); NaN and 0 if absent.

    They are sought at the ejected ion's own mass error, and so within half the tolerance.
    """
    expected = fragment_mz(found.shift[:, None]) * (1 + 1e-6 * found.error[:, _PANT, None])
    return _tallest_near(spectra, expected, tolerance / 2)


def find_rivals(
    spectra: Sequence[Spectrum], found: FoundIons, ppm: float, kinds: Sequence[str] = RIVAL_NAMES
) -> np.ndarray:
    """For each kind (n, kinds), the intensity of its tallest peak over the ejected ion's, up to 1."""
    offsets = [_RIVALS[kind] for kind in kinds]
    expected = found.observed[:, _PANT, None] + np.concatenate(offsets)
    _, intensity = _tallest_near(spectra, expected, ppm)
    tallest = np.maximum.reduceat(intensity, np.cumsum([0, *map(len, offsets[:-1])]), axis=1)
    return (tallest / np.where(found.present, found.intensity, 1)[:, _PANT, None]).clip(max=1)


def local_ranks(spectra: Sequence[Spectrum], found: FoundIons) -> np.ndarray:
    """Each ion's rank (n, ions) among the peaks near it that belong to no ion; `WORST_RANK` where its rank is that.

    A chance match is as likely as there are peaks of its height nearby, and most spectra are crowded only in parts.
    """
    ranks = np.full(found.rank.shape, WORST_RANK)
    is_ranked = found.rank < WORST_RANK
    for rows, peaks, height in _in_blocks(spectra, is_ranked.sum(axis=1) > 0):
        each, mz, intensity = np.arange(rows.size), found.observed[rows], found.intensity[rows]
        may_be_taller = height >= intensity.min(axis=1, where=is_ranked[rows], initial=1).repeat(peaks.counts)
        may_be_taller[peaks.between(each, mz - _ISOTOPES_BELOW, mz + _ISOTOPES_ABOVE)[1]] = False
        mz = np.where(is_ranked[rows], mz, np.nan)
        ion, peak = peaks.between(each, mz - _NEARBY, mz + _NEARBY, np.flatnonzero(may_be_taller))
        n_taller = np.bincount(ion, height[peak] >= intensity.take(ion), mz.size).reshape(mz.shape)
        ranks[rows] = np.where(is_ranked[rows], 1 + n_taller, WORST_RANK)
    return ranks.clip(max=WORST_RANK)


def _tallest_near(
    spectra: Sequence[Spectrum], expected: np.ndarray, ppm: float
) -> tuple[np.ndarray, np.ndarray]:
    """The m/z and the relative intensity of the tallest peak at each m/z (n, k); NaN and 0 if there is none."""
    observed, intensity = np.full(expected.shape, np.nan), np.zeros(expected.shape)
    for rows, peaks, height in _in_blocks(spectra, ~np.isnan(expected[:, 0])):
        mz = expected[rows]
        slot, peak = peaks.between(np.arange(rows.size), mz * (1 - 1e-6 * ppm), mz * (1 + 1e-6 * ppm))
        tallest = greatest_of_each(slot, height[peak])
        row, column = np.divmod(slot[tallest], mz.shape[1])
        observed[rows[row], column] = peaks.mz[peak[tallest]]
        intensity[rows[row], column] = height[peak[tallest]]
    return np.where(intensity > 0, observed, np.nan), intensity


def _in_blocks(
    spectra: Sequence[Spectrum], has_ion: np.ndarray
) -> Iterator[tuple[np.ndarray, Peaks, np.ndarray]]:
    """The positions of these spectra, their peaks, and each peak's height over its base peak's."""
    wanted, size = np.flatnonzero(has_ion), block_size(spectra)
    for first in range(0, wanted.size, size):
        rows = wanted[first : first + size]
        peaks = Peaks([spectra[row] for row in rows.tolist()])
        yield rows, peaks, peaks.height / peaks.of_each_spectrum(np.maximum).repeat(peaks.counts)
