"""Monoisotopic masses in Da (CODATA 2018, AME 2016)."""

import re

PROTON = 1.007276466621
ISOTOPE = 1.0033548352  # carbon 13 less carbon 12

# Importing pyteomics.mass for these six numbers would add a second to every command.
_ELEMENTS = {
    "H": 1.00782503224,
    "C": 12.0,
    "N": 14.0030740044,
    "O": 15.9949146196,
    "P": 30.9737619986,
    "S": 31.9720711744,
}


def formula_mass(formula: str) -> float:
    """The mass of a neutral molecule of H, C, N, O, P and S.

    >>> round(formula_mass("H2O"), 5)
    18.01056
    """
    return sum(
        _ELEMENTS[atom] * int(count or 1) for atom, count in re.findall(r"([A-Z][a-z]?)(\d*)", formula)
    )


WATER = formula_mass("H2O")
AMMONIA = formula_mass("NH3")
