"""The 11 ions that a phosphopantetheine arm leaves in an MS2 spectrum (Meier et al. 2011, section 2.7)."""

import numpy as np

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.masses import PROTON, WATER, formula_mass
from .thiols import CARBAMIDOMETHYL as CARBAMIDOMETHYL
from .thiols import Thiol as Thiol
from .thiols import thiol_name as thiol_name
from .thiols import thiol_shifts as thiol_shifts

PPANT = formula_mass("C11H21N2O6PS")  # what the arm adds to a serine
PANT = formula_mass("C11H20N2O3S")  # what leaves when the phosphate stays behind
PHOSPHATE = formula_mass("HPO3")

# All with a free thiol: the m/z of the ejected ions, and the masses that the precursor loses.
EJECTED_PANT = PANT + PROTON
EJECTED_PPANT = PPANT + WATER + PROTON
_EJECTED = np.array([EJECTED_PANT, EJECTED_PPANT, PPANT + PROTON])
_LOSSES = np.array([PANT, PANT + WATER, PPANT, PPANT + WATER])
_LEFT_BEHIND = ("phospho", "phospho_h2o", "apo", "dehydro")
ION_NAMES = (
    "pant",
    "ppant",
    "ppant_h2o",
    *(f"charged_{name}" for name in _LEFT_BEHIND),
    *(f"neutral_{name}" for name in _LEFT_BEHIND),
)
N_IONS = len(ION_NAMES)
ION_CLASSES = ("ejected",) * 3 + ("charged",) * 4 + ("neutral",) * 4
IS_EJECTED = np.array(ION_CLASSES) == "ejected"
# What a b or y ion that holds the site may lose. The last leaves what a phosphopeptide's loss does.
SITE_LOSSES = np.array([PANT, PPANT, PPANT + WATER])
SITE_LOSS_NAMES = ("−Pant", "−PPant", "−PPant−H₂O")


def neutral_mass(mz: float, charge: int) -> float:
    return (mz - PROTON) * charge


def ion_charges(charge: np.ndarray) -> np.ndarray:
    """The charges (n, 11) of the ions of n precursors; 0 for the charged losses of a singly charged one."""
    ejected = np.ones(charge.size)
    return np.column_stack([ejected] * _EJECTED.size + [charge - 1] * _LOSSES.size + [charge] * _LOSSES.size)


def expected_ions(mass: np.ndarray, charge: np.ndarray, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The m/z (n, 11) and the charges of the ions of n peptides; NaN for an ion that cannot exist."""
    left_behind = mass[:, None] - shift[:, None] - _LOSSES
    neutral = np.hstack([_EJECTED - PROTON + shift[:, None], left_behind, left_behind])
    charges = ion_charges(charge)
    possible = (charges > 0) & (neutral > 0)
    charges = np.maximum(charges, 1)
    return np.where(possible, neutral / charges + PROTON, np.nan), charges


def ppant_ions(mass: float, charge: int, thiol: Thiol = "alkylated", cargo: float = 0.0) -> dict[str, float]:
    """The m/z of the 11 characteristic ions of a PPant peptide.

    Each loss L occurs charged, at (M - L) / (z - 1) + proton, and neutral, at (M - L) / z + proton.

    Parameters
    ----------
    mass : float
        Neutral monoisotopic mass M of the modified peptide, in Da.
    charge : int
        Of the precursor, z.
    thiol : str or float, default="alkylated"
        One form, by name or mass, as in `PPantFeatures`.
    cargo : float, default=0.0
        Mass on a free thiol, in Da.

    Returns
    -------
    dict
        By name. A loss is named for what it leaves: the phosphopeptide, that less water, the apo peptide or
        dehydroalanine. The charged losses of a singly charged peptide are NaN.

    Examples
    --------
    >>> ions = ppant_ions(1865.0, 2)
    >>> round(ions["pant"], 3), round(ions["charged_phospho"])
    (318.148, 1549)
    """
    shifts = thiol_shifts(thiol, cargo)
    if len(shifts) > 1:
        raise InputError(f"thiol must be one form, such as 'alkylated' or 'free', not {thiol!r}")
    check_number("charge", charge, 1, integer=True)
    mz, _ = expected_ions(np.array([mass]), np.array([charge]), np.array(shifts))
    return dict(zip(ION_NAMES, mz[0].tolist(), strict=True))
