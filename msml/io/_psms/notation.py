"""Modified peptides, as search engines and libraries write them."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ..._core.masses import formula_mass
from .. import _unimod

_FORMULAS = (
    "G C2H3NO A C3H5NO S C3H5NO2 P C5H7NO V C5H9NO T C4H7NO2 C C3H5NOS L C6H11NO I C6H11NO N C4H6N2O2 D C4H5NO3 "
    "Q C5H8N2O2 K C6H12N2O E C5H7NO3 M C5H9NOS H C6H7N3O F C9H9NO R C6H12N4O Y C9H9NO2 W C11H10N2O n H c OH"
)
# What a whole mass includes beside the modification; n and c are the ends.
UNMODIFIED = {letter: formula_mass(formula) for letter, formula in re.findall(r"(\w) (\w+)", _FORMULAS)}
_FLANKED = re.compile(r"(?:[A-Z*_-]\.)(.+)(?:\.[A-Z*_-])")
_TOKEN = re.compile(
    r"(?P<residue>[A-Z])"
    r"|\[(?P<square>(?:[^\[\]]|\[[^\[\]]*\])*)\]"
    r"|\((?P<round>(?:[^()]|\([^()]*\))*)\)"
    r"|\{(?P<labile>[^{}]*)\}"
    r"|(?P<bare>[+-]\d+(?:\.\d+)?|[*#@^~$])"
    r"|(?P<phosphate>p)(?=[STY])"
    r"|(?P<end>[nc])"
    r"|[-_.?]|/?\d+$"  # separators, and a charge
)
_NUMBER = re.compile(r"([+-]?)\d+(?:\.(\d*))?")
_FORMULA = re.compile(r"(?:Formula:|([+-]))((?:[CHNOPS]\d*)+)")
_CLOSE = 0.02  # Da; engines round masses to two decimals
_MOST_LOST = 19  # Da; a smaller whole number cannot include its residue
_ARM = formula_mass("C11H21N2O6PS")


class Modification(NamedTuple):
    position: int  # from 1; 0 for the N-terminus, or where the file does not place it
    mass: float  # that it adds; NaN if only its name is known
    name: str = ""

    @property
    def tolerance(self) -> float:
        """A whole number was rounded."""
        return 0.6 if self.mass % 1 == 0 else _CLOSE


class Peptide(NamedTuple):
    sequence: str
    modifications: tuple[Modification, ...] = ()

    def __str__(self) -> str:
        """In ProForma notation."""
        residues = ["", *self.sequence]
        for position, mass, name in self.modifications:
            written = name if math.isnan(mass) else f"{mass:+.4f}".removesuffix(".0000")
            residues[min(position, len(self.sequence))] += f"[{written}]"
        return f"{residues[0]}{'-' if residues[0] else ''}{''.join(residues[1:])}"


def modification(position: int, text: str, residue: str = "") -> Modification:
    """From a mass, a formula, a name or an accession. A number without a sign may include its ``residue``."""
    text = text.strip().removeprefix("CHEMMOD:")
    if number := _NUMBER.fullmatch(text):
        mass, sign, decimals = float(text), number[1], number[2]
        if not sign and residue in UNMODIFIED:
            added = mass - UNMODIFIED[residue]
            if not decimals and mass > UNMODIFIED[residue] - _MOST_LOST:  # as the TPP's S[167]
                mass = float(round(added))
            elif decimals and _mass_error(added) < min(_mass_error(mass), _CLOSE):
                mass = added
        return Modification(position, mass)
    if formula := _FORMULA.fullmatch(text):
        return Modification(position, formula_mass(formula[2]) * (-1 if formula[1] == "-" else 1))
    entry = _unimod.by_name(text)
    return Modification(position, entry.mass, entry.name) if entry else Modification(position, math.nan, text)


def _mass_error(mass: float) -> float:
    """How far a mass is from that of a known modification, or of PPant with one on its thiol."""
    return min(abs(each - entry.mass) for each in (mass, mass - _ARM) for entry in _unimod.ENTRIES)


@lru_cache(maxsize=2**16)
def parse_peptide(text: str) -> Peptide:
    """Read ProForma, and the notations of Comet, Percolator, the TPP, MaxQuant, OpenMS and NIST; or a ValueError."""
    text = text.strip()
    if flanked := _FLANKED.fullmatch(text):
        text = flanked[1]
    sequence, found, at, last = "", [], 0, "n"
    while at < len(text):
        token = _TOKEN.match(text, at)
        if token is None:
            raise ValueError(f"{text[:80]!r} is not a peptide")
        at, kind = token.end(), token.lastgroup
        if kind in ("residue", "end"):
            last = token[kind]
            sequence += token["residue"] or ""
        elif kind == "phosphate":
            found.append(modification(len(sequence) + 1, "Phospho"))
        elif kind:
            found.append(modification(len(sequence), token[kind], last))
    if not sequence:
        raise ValueError(f"{text[:80]!r} is not a peptide")
    return Peptide(sequence, tuple(found))


def with_modifications(sequence: str, found: Iterable[Modification]) -> Peptide:
    """For formats that list the modifications apart from the sequence."""
    return Peptide(parse_peptide(sequence).sequence, tuple(found))
