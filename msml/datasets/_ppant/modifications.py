"""Whether an identified peptide has the modification that a detector is to find."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..._core.errors import InputError
from ..._core.masses import formula_mass
from ...io._psms.notation import Modification, Peptide
from ...io._unimod import by_name
from ...ppant._chemistry.ions import PPANT
from ...ppant._chemistry.thiols import FORMS

_MASS = re.compile(r"(?:([A-Z]+)\s*[=:]?\s*)?([+-]?\d+(?:[.,]\d+)?)")
# HexNAc, hexose, deoxyhexose, NeuAc and NeuGc, each with the most that a glycan has.
_SUGARS = {"C8H13NO5": 8, "C6H10O5": 12, "C6H10O4": 4, "C11H17NO8": 4, "C11H17NO9": 2}


@dataclass(frozen=True)
class TargetModification:
    """A modification, by its masses and by the names under which a file may give it without a mass."""

    name: str
    masses: Sequence[float] | np.ndarray
    residues: str = ""  # any, if empty
    names: str = "(?!)"
    relatives: Sequence[
        float
    ] = ()  # masses that give a peptide no label, since they are neither it nor unlike it

    def label(self, peptide: Peptide) -> float:
        """1 if the peptide has it and 0 if not; NaN if a symbol or a relative leaves that open."""
        if any(self._is_on(peptide.sequence, found) for found in peptide.modifications):
            return 1.0
        is_open = (
            _is_near(self.relatives, found) or (np.isnan(found.mass) and not found.name[:1].isalnum())
            for found in peptide.modifications
        )
        return np.nan if any(is_open) else 0.0

    def _is_on(self, sequence: str, found: Modification) -> bool:
        residue = sequence[found.position - 1 : found.position] if found.position else ""
        if self.residues and residue not in self.residues:
            return False
        return _is_near(self.masses, found) or bool(
            np.isnan(found.mass) and re.search(self.names, found.name)
        )


def _is_near(masses: Sequence[float] | np.ndarray, found: Modification) -> bool:
    return bool((np.abs(np.subtract(masses, found.mass)) <= found.tolerance).any())


def target_modification(modification: str | float, shifts: Sequence[float]) -> TargetModification:
    """From a name or a mass; ``shifts`` are what may sit on the thiol of PPant."""
    text = str(modification).strip()
    if text.lower() in ("ppant", "phosphopantetheine"):
        every_form = [PPANT + shift for shift in FORMS.values()]
        return TargetModification(
            "PPant", [PPANT + shift for shift in shifts], names=r"(?i)p-?pant|panteth", relatives=every_form
        )
    if text.lower() == "glycan":
        return TargetModification(
            "glycan", _glycan_masses(), "NST", r"(?i)hex|glyc(an|o)|glcnac|galnac|^GNO:"
        )
    if mass := _MASS.fullmatch(text):
        return TargetModification(f"{text} Da", [float(mass[2].replace(",", "."))], mass[1] or "")
    if entry := by_name(text):
        return TargetModification(entry.name, [entry.mass], "M" if entry.name == "Oxidation" else "")
    if not text[:1].isalpha():
        raise InputError(f"write the modification as a name, as 79.966 or as STY=79.966, not {text!r}")
    return TargetModification(text, [], names=f"(?i)^{re.escape(text)}")


@cache
def _glycan_masses() -> np.ndarray:
    counts = np.indices([most + 1 for most in _SUGARS.values()]).reshape(len(_SUGARS), -1).T
    return counts[counts[:, 0] > 0] @ np.array(list(map(formula_mass, _SUGARS)))
