"""The evidence from the 11 ions that a spectrum holds the arm of its best match."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.spectrum import Spectrum
from .._chemistry.assignment import WORST_RANK, MatchRules, match_ions
from .._chemistry.ions import ION_CLASSES, IS_EJECTED
from .._chemistry.spectra import recorded_range

# How often each ion is taken to appear where it could be seen, in the order of ION_NAMES. No real spectra are
# public, so these are guesses that follow the paper's account: Pant⁺ and its charged loss dominate.
_APPEARS = np.array([0.9, 0.4, 0.2, 0.7, 0.5, 0.2, 0.4, 0.25, 0.25, 0.25, 0.25])
_HAS_LOSSES = 0.7  # a beam may leave the ejected ions alone
_HARMONIC = float(
    (1 / np.arange(1, WORST_RANK + 1)).sum()
)  # an ion has rank r with a chance of 1 / (r * this)
_CROWDED = 0.2  # the fragments of peptides lie in about this share of each m/z unit
_LEAST_RANGE = 300.0  # m/z
_BY_CHANCE = 0.05  # an ion counts as seen if so tall a peak lies there more seldom than this
_IS_NEUTRAL = np.array(ION_CLASSES) == "neutral"


class Ejection(NamedTuple):
    """An item for each spectrum."""

    log_odds: np.ndarray  # of the ions' ranks, with the arm against without
    is_missing: np.ndarray  # an ejected ion or a charged loss could have been seen, and none of the 11 was


def weigh_ejection(spectra: Sequence[Spectrum], shifts: np.ndarray, ppm: float) -> Ejection:
    """The spectra have the charge and the monoisotopic precursor of their match; ``shifts`` are on its thiol."""
    found = match_ions(spectra, shifts[:, None], MatchRules(ppm, isotope_states=1))
    spans = np.array([_span(spectrum) for spectrum in spectra])
    width = 2e-6 * ppm * np.nan_to_num(found.expected, nan=1.0)
    chance = width / np.minimum(_CROWDED + width, 1) / spans[:, None]  # that a given peak lies at the ion

    odds = 1 - _APPEARS + found.present * _APPEARS / (found.rank * _HARMONIC * chance)
    odds = np.where(found.observable, odds, 1)
    of_losses = 1 - _HAS_LOSSES + _HAS_LOSSES * odds[:, ~IS_EJECTED].prod(axis=1)
    is_seen = found.present & (found.rank * chance <= _BY_CHANCE)
    return Ejection(
        log_odds=np.log(odds[:, IS_EJECTED].prod(axis=1) * of_losses),
        is_missing=found.observable[:, ~_IS_NEUTRAL].any(axis=1) & ~is_seen.any(axis=1),
    )


def _span(spectrum: Spectrum) -> float:
    """The stretch of m/z over which the peaks are spread."""
    low, high = recorded_range(spectrum)
    return max(min(high, spectrum.mz[-1]) - low, _LEAST_RANGE)
