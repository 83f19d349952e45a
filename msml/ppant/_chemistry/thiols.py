"""What may sit on the thiol of the arm, by name or by mass."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.checks import check_choice, check_number
from ..._core.errors import InputError
from ..._core.masses import formula_mass

Thiol = str | float | Sequence[str | float]

CARBAMIDOMETHYL = formula_mass("C2H3NO")
# The starters, extenders and intermediates of fatty acid and polyketide synthesis.
_COMMON_ACYLS = {
    "acetyl": "C2H2O",
    "propionyl": "C3H4O",
    "crotonyl": "C4H4O",
    "butyryl": "C4H6O",
    "acetoacetyl": "C4H4O2",
    "malonyl": "C3H2O3",
    "hydroxybutyryl": "C4H6O2",
    "methylmalonyl": "C4H4O3",
}
_OTHER_ACYLS = {
    "hexanoyl": "C6H10O",
    "benzoyl": "C7H4O",
    "salicyl": "C7H4O2",
    "octanoyl": "C8H14O",
    "dihydroxybenzoyl": "C7H4O3",
    "decanoyl": "C10H18O",
    "lauroyl": "C12H22O",
    "myristoyl": "C14H26O",
    "palmitoyl": "C16H30O",
}
ACYLS = {name: formula_mass(formula) for name, formula in (_COMMON_ACYLS | _OTHER_ACYLS).items()}
FORMS = {"alkylated": CARBAMIDOMETHYL, "free": 0.0, "NEM": formula_mass("C6H7NO2")} | ACYLS
FORMULAS = {"alkylated": "C2H3NO", "NEM": "C6H7NO2"} | _COMMON_ACYLS | _OTHER_ACYLS
_NAMES = {shift: name for name, shift in FORMS.items()}
_SHIFTS = {name.lower(): (shift,) for name, shift in FORMS.items()} | {
    "either": (CARBAMIDOMETHYL, 0.0),
    "acyl": tuple(ACYLS[name] for name in _COMMON_ACYLS),
    "iodoacetamide": (CARBAMIDOMETHYL,),
    "carbamidomethyl": (CARBAMIDOMETHYL,),
    "n-ethylmaleimide": (FORMS["NEM"],),
}
_MASS = re.compile(r"(?:cargo )?([+-]?\d+\.?\d*)")
_DECIMAL_COMMA = re.compile(r"(?<![\d.])\d+,\d+(?![\d.])")
_MASS_LIMITS = (-50, 5000)  # Da
_SAME_FORM = 0.0005  # Da; a mass this near to a form that is listed already adds nothing


def thiol_shifts(thiol: Thiol, cargo: float) -> tuple[float, ...]:
    """The masses that may sit on the thiol, each once. A cargo takes the place of alkylation.

    >>> [round(shift, 3) for shift in thiol_shifts("free, NEM, 42.0106", 0)]
    [0.0, 125.048, 42.011]
    """
    check_number("cargo", cargo, *_MASS_LIMITS)
    shifts: list[float] = []
    for shift in (shift for form in _listed(thiol) for shift in _shifts_of(form)):
        if all(abs(shift - other) > _SAME_FORM for other in shifts):
            shifts.append(shift)
    if not cargo:
        return tuple(shifts)
    if tuple(shifts) not in (_SHIFTS["free"], _SHIFTS["either"]):
        raise InputError(
            f"a thiol that carries a cargo cannot be {thiol} too; use thiol 'free' with a cargo, or list the "
            "cargo's mass among the thiol forms"
        )
    return (float(cargo),)


def _listed(thiol: Any) -> list[Any]:
    if isinstance(thiol, str):
        if _DECIMAL_COMMA.search(thiol):
            raise InputError(
                f"commas separate the thiol forms, so write the masses of {thiol!r} with a point"
            )
        return thiol.split(",")
    forms = list(thiol) if isinstance(thiol, Sequence) or np.ndim(thiol) == 1 else [thiol]
    if not forms:
        raise InputError("thiol must name at least one form")
    return forms


def _shifts_of(form: Any) -> tuple[float, ...]:
    if isinstance(form, str):
        name = form.strip().lower()
        mass = _MASS.fullmatch(name)
        if not mass:
            check_choice("thiol", name, _SHIFTS)
            return _SHIFTS[name]
        form = float(mass[1])
    check_number("thiol, if it is no name,", form, *_MASS_LIMITS)
    return (float(form),)


def thiol_name(shift: float) -> str:
    """The name of a form, which `thiol_shifts` takes back; a mass that was given as such stays a mass."""
    return _NAMES.get(shift, f"cargo {shift:+.4f}")
