"""The m/z ranges that say nothing of the backbone: the 11 ions with their isotopes, and the precursor."""

import numpy as np

from ..._core.masses import ISOTOPE, PROTON, WATER
from .._chemistry.assignment import Matches

_HEAVY = 3  # isotopes masked above a peptide ion; an ejected ion has one


def precursor_masks(mz: float, charge: int, tolerance: float) -> np.ndarray:
    """The intact precursor, and that less water or ammonia, as (low, high) rows."""
    centres = np.array([mz, mz - WATER / charge])
    return np.column_stack(
        [centres - ISOTOPE / charge - tolerance, centres + 2 * ISOTOPE / charge + tolerance]
    )


def ion_masks(matches: Matches, row: int, ppm: float) -> np.ndarray:
    """The ranges of one spectrum's 11 ions, as (low, high) rows."""
    mz, charge = matches.expected[row], matches.charge[row]
    span = ISOTOPE * np.array([1.0] * 3 + [_HEAVY / max(charge - 1, 1)] * 4 + [_HEAVY / charge] * 4)
    width = mz * ppm * 1e-6
    return np.column_stack([mz - width, mz + span + width])[~np.isnan(mz)]


def neutral_mass(mz: float, charge: int) -> float:
    return (mz - PROTON) * charge
