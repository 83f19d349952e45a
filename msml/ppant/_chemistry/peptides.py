"""Residue masses, modifications and peptides written as text."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from pyteomics.mass import std_aa_mass

from ..._core.checks import check_choice, check_number
from ..._core.errors import InputError
from .ions import CARBAMIDOMETHYL

NTERM = "nterm"
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWYUO"
ALKYLATED_CYSTEINE = {"C": CARBAMIDOMETHYL}
_SHIFT = r"\[([+-]\d+(?:\.\d+)?)\]"
_RESIDUE = re.compile(rf"([{AMINO_ACIDS}])(?:{_SHIFT})?")
_PEPTIDE = re.compile(rf"(?:{_SHIFT}-)?((?:{_RESIDUE.pattern}){{2,}})")


def encode(sequence: str) -> np.ndarray:
    return np.frombuffer(sequence.encode("ascii", "replace"), np.uint8)


def mass_table(modifications: Mapping[str, float], name: str) -> np.ndarray:
    """What the modifications add, by character code; code 0 is the N-terminus."""
    if not isinstance(modifications, Mapping):
        raise InputError(f"{name} must map residues to masses, such as {{'M': 15.9949}}")
    table = np.zeros(128)
    for where, mass in modifications.items():
        check_choice(f"a residue in {name}", where, (*AMINO_ACIDS, NTERM))
        lightest = 0 if where == NTERM else 1 - std_aa_mass[where]
        check_number(f"the mass on {where} in {name}", mass, lightest, 2000)
        table[0 if where == NTERM else ord(where)] = mass
    return table


def residue_table(fixed: Mapping[str, float] | None) -> np.ndarray:
    """Residue masses by character code, with the fixed modifications; None means alkylated cysteine."""
    table = mass_table(ALKYLATED_CYSTEINE if fixed is None else fixed, "fixed_modifications")
    table[encode(AMINO_ACIDS)] += [std_aa_mass[letter] for letter in AMINO_ACIDS]
    return table


BARE_RESIDUES = residue_table({})


def parse_peptide(text: str, table: np.ndarray) -> tuple[str, np.ndarray, np.ndarray]:
    """The letters of "[+42.01]-AS[+79.97]K", its residue masses, and the shifts written on the residues.

    A written shift replaces a fixed modification. The N-terminus counts with the first residue's mass.
    """
    if not (match := _PEPTIDE.fullmatch(str(text))):
        raise InputError(f"{text!r} is not a peptide such as 'GGHS[+79.9663]LK'")
    parts = _RESIDUE.findall(match[2])
    shifts = np.array([float(shift or 0) for _, shift in parts])
    masses = np.array([std_aa_mass[aa] + float(shift) if shift else table[ord(aa)] for aa, shift in parts])
    masses[0] += float(match[1]) if match[1] else table[0]
    return "".join(letter for letter, _ in parts), masses, shifts


def write_peptide(letters: str, shifts: Sequence[float]) -> str:
    """A peptide in ProForma notation; the first shift is the N-terminus's, the others the residues'."""
    marks = {position: f"[{shift:+.4f}]" for position, shift in enumerate(shifts) if abs(shift) > 1e-6}
    body = "".join(letter + marks.get(position, "") for position, letter in enumerate(letters, 1))
    return f"{marks[0]}-{body}" if 0 in marks else body
