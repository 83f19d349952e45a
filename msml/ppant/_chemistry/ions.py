"""The 11 ions that a phosphopantetheine arm leaves in an MS2 spectrum (Meier et al. 2011, section 2.7)."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.masses import PROTON, WATER, formula_mass
from .thiols import CARBAMIDOMETHYL as CARBAMIDOMETHYL
from .thiols import FORMULAS
from .thiols import Thiol as Thiol
from .thiols import thiol_name as thiol_name
from .thiols import thiol_shifts as thiol_shifts

_ARM = "C11H21N2O6PS"
PPANT = formula_mass(_ARM)  # what the arm adds to a serine
PANT = formula_mass("C11H20N2O3S")  # what leaves when the phosphate stays behind
PHOSPHATE = formula_mass("HPO3")

# All with a free thiol: the m/z of the ejected ions, and the masses that the precursor loses.
EJECTED_PANT = PANT + PROTON
EJECTED_PPANT = PPANT + WATER + PROTON
_LOSSES = (PANT, PANT + WATER, PPANT, PPANT + WATER)
_LEFT_BEHIND = ("phospho", "phospho_h2o", "apo", "dehydro")


@dataclass(frozen=True)
class IonSet:
    """The ions of a labile modification, in the order of the first three fields."""

    ejected: tuple[float, ...]  # m/z of singly charged ions
    charged: tuple[float, ...]  # neutral masses that leave the precursor with a proton
    neutral: tuple[float, ...]  # and those that leave without
    names: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def classes(self) -> tuple[str, ...]:
        return tuple(kind for kind in ("ejected", "charged", "neutral") for _ in getattr(self, kind))

    @cached_property
    def is_ejected(self) -> np.ndarray:
        return np.arange(len(self)) < len(self.ejected)

    def charges(self, charge: np.ndarray) -> np.ndarray:
        """Those (n, ions) of the ions of n precursors; 0 for the charged losses of a singly charged one."""
        by_class = np.column_stack([np.ones(charge.size), charge - 1, charge])
        return by_class.repeat([len(self.ejected), len(self.charged), len(self.neutral)], axis=1)

    def expected(
        self, mass: np.ndarray, charge: np.ndarray, shift: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The m/z (n, ions) and the charges of the ions of n peptides; NaN for an ion that cannot exist.

        ``shift`` is a further mass that leaves with each ion and loss.
        """
        left_behind = mass[:, None] - shift[:, None] - np.array(self.charged + self.neutral)
        neutral = np.hstack([np.array(self.ejected) - PROTON + shift[:, None], left_behind])
        charges = self.charges(charge)
        possible = (charges > 0) & (neutral > 0)
        charges = np.maximum(charges, 1)
        return np.where(possible, neutral / charges + PROTON, np.nan), charges


ION_NAMES = (
    "pant",
    "ppant",
    "ppant_h2o",
    *(f"charged_{name}" for name in _LEFT_BEHIND),
    *(f"neutral_{name}" for name in _LEFT_BEHIND),
)
PPANT_IONS = IonSet((EJECTED_PANT, EJECTED_PPANT, PPANT + PROTON), _LOSSES, _LOSSES, ION_NAMES)
N_IONS, ION_CLASSES, IS_EJECTED = len(PPANT_IONS), PPANT_IONS.classes, PPANT_IONS.is_ejected
# What a b or y ion that holds the site may lose. The last leaves what a phosphopeptide's loss does.
SITE_LOSSES = np.array([PANT, PPANT, PPANT + WATER])
SITE_LOSS_NAMES = ("−Pant", "−PPant", "−PPant−H₂O")


def neutral_mass(mz: float, charge: int) -> float:
    return (mz - PROTON) * charge


def arm_formulas() -> list[str]:
    """What the arm adds to a serine, with each named form on its thiol."""
    formulas = []
    for thiol in FORMULAS.values():
        atoms = Counter[str]()
        for atom, count in re.findall(r"([A-Z])(\d*)", _ARM + thiol):
            atoms[atom] += int(count or 1)
        formulas.append("".join(f"{atom}{count if count > 1 else ''}" for atom, count in atoms.items()))
    return formulas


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
    mz, _ = PPANT_IONS.expected(np.array([mass]), np.array([charge]), np.array(shifts))
    return dict(zip(ION_NAMES, mz[0].tolist(), strict=True))
