"""The m/z ranges that say nothing of the backbone: the 11 ions with their isotopes, and the precursor."""

import numpy as np

from ..._core.masses import ISOTOPE, WATER
from .._chemistry.assignment import FoundIons
from .._chemistry.ions import IS_EJECTED, PPANT_IONS

_HEAVY_ISOTOPES = np.where(IS_EJECTED, 1, 3)  # masked above each ion


def precursor_masks(mz: float, charge: int, tolerance: float) -> np.ndarray:
    """The intact precursor, and that less water or ammonia, as (low, high) rows."""
    below, above = ISOTOPE / charge + tolerance, 2 * ISOTOPE / charge + tolerance
    return np.array([(centre - below, centre + above) for centre in (mz, mz - WATER / charge)])


def ion_masks(found: FoundIons, row: int, ppm: float) -> np.ndarray:
    """The ranges of one spectrum's 11 ions, as (low, high) rows."""
    mz = found.expected[row]
    (charges,) = PPANT_IONS.charges(found.charge[[row]])
    envelope = ISOTOPE * (_HEAVY_ISOTOPES / np.maximum(charges, 1))
    width = mz * ppm * 1e-6
    return np.column_stack([mz - width, mz + envelope + width])[~np.isnan(mz)]


def unmasked(mz: np.ndarray, masks: np.ndarray) -> np.ndarray:
    inside = (mz >= masks[:, :1]) & (mz <= masks[:, 1:])
    return np.logical_not(inside.any(axis=0))
