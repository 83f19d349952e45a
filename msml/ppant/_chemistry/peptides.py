"""Residue masses, modifications and peptides written as text."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from pyteomics.mass import std_aa_mass

from ..._core.checks import check_choice, check_number
from ..._core.errors import InputError
from .ions import CARBAMIDOMETHYL

NTERM = "nterm"
NTERM_CODE = 0  # the N-terminus's place in a table by character code
N_CODES = 128
COMMON_AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
AMINO_ACIDS = COMMON_AMINO_ACIDS + "UO"
_SHIFT = r"\[([+-]\d+(?:\.\d+)?)\]"
_RESIDUE = re.compile(rf"([{AMINO_ACIDS}])(?:{_SHIFT})?")
_PEPTIDE = re.compile(rf"(?:{_SHIFT}-)?((?:{_RESIDUE.pattern}){{2,}})")


class Peptide(NamedTuple):
    letters: str
    masses: np.ndarray  # of the residues; the N-terminus counts with the first
    shifts: np.ndarray  # those that are written on the residues


def default_modifications(fixed: Mapping[str, float] | None = None) -> Mapping[str, float]:
    """The fixed modifications, where None means alkylated cysteine."""
    return {"C": CARBAMIDOMETHYL} if fixed is None else fixed


def encode(sequence: str) -> np.ndarray:
    return np.frombuffer(sequence.encode("ascii", "replace"), np.uint8)


def mass_table(modifications: Mapping[str, float], name: str) -> np.ndarray:
    """What the modifications add, by character code."""
    if not isinstance(modifications, Mapping):
        raise InputError(f"{name} must map residues to masses, such as {{'M': 15.9949}}")
    table = np.zeros(N_CODES)
    for where, mass in modifications.items():
        check_choice(f"a residue in {name}", where, (*AMINO_ACIDS, NTERM))
        lightest = 0 if where == NTERM else 1 - std_aa_mass[where]
        check_number(f"the mass on {where} in {name}", mass, lightest, 2000)
        table[NTERM_CODE if where == NTERM else ord(where)] = mass
    return table


def residue_table(fixed: Mapping[str, float] | None) -> np.ndarray:
    """Residue masses by character code, with the fixed modifications."""
    table = mass_table(default_modifications(fixed), "fixed_modifications")
    table[encode(AMINO_ACIDS)] += [std_aa_mass[letter] for letter in AMINO_ACIDS]
    return table


BARE_RESIDUES = residue_table({})


def parse_peptide(text: str, table: np.ndarray) -> Peptide:
    """Read a peptide such as "[+42.01]-AS[+79.97]K". A written shift replaces a fixed modification."""
    match = _PEPTIDE.fullmatch(str(text))
    if not match:
        raise InputError(f"{text!r} is not a peptide such as 'GGHS[+79.9663]LK'")
    nterm_shift, body = match.group(1, 2)
    letters, masses, shifts = "", [], []
    for letter, shift in _RESIDUE.findall(body):
        letters += letter
        masses.append(std_aa_mass[letter] + float(shift) if shift else table[ord(letter)])
        shifts.append(float(shift or 0))
    masses[0] += float(nterm_shift) if nterm_shift else table[NTERM_CODE]
    return Peptide(letters, np.array(masses), np.array(shifts))


def write_peptide(letters: str, shifts: Sequence[float], nterm_shift: float) -> str:
    """A peptide in ProForma notation, with a shift for each residue."""
    body = "".join(letter + _mark(shift) for letter, shift in zip(letters, shifts, strict=True))
    return f"{_mark(nterm_shift)}-{body}" if _mark(nterm_shift) else body


def _mark(shift: float) -> str:
    return f"[{shift:+.4f}]" if abs(shift) > 1e-6 else ""
