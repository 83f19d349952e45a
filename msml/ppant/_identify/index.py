"""Every candidate peptide of a database and of its decoys, sorted by nominal mass."""

from typing import NamedTuple

import numpy as np

from .._chemistry.peptides import BARE_RESIDUES, NTERM_CODE, encode, write_peptide
from .kernel import subroutine

NOMINAL = 0.9995  # brings the mass of a peptide, or of a piece of one, near a whole number
# A candidate's variable modifications are the bytes of one integer, in the order of their places from the lowest
# byte up. The N-terminus is the first place, and the residues follow.
PLACE_BITS, PLACE_MASK = 8, 255
NTERM_PLACE, FIRST_RESIDUE = 1, 2
SERINE = ord("S")


class PeptideIndex(NamedTuple):
    """Candidates as places in ``code``, the proteins joined by "*" and followed by their decoys."""

    code: np.ndarray
    protein_starts: np.ndarray
    # An entry for each candidate:
    start: np.ndarray
    length: np.ndarray
    mass: np.ndarray  # of the residues, with their modifications but without the PPant arm
    prior: np.ndarray
    variants: np.ndarray  # the places of its variable modifications; empty if the search has none
    is_carrier: np.ndarray  # its protein has a known site; of no meaning for a decoy
    # By nominal mass: the first entry.
    buckets: np.ndarray
    largest_bucket: int
    # By character code:
    residues: np.ndarray
    variable: np.ndarray
    nominal_residues: np.ndarray
    nominal_variable: np.ndarray

    def is_decoy(self, entries: np.ndarray | slice) -> np.ndarray:
        return self.start[entries] >= self.code.size // 2

    def locate(self, entry: int) -> tuple[int, int]:
        """The protein of a target, and where in it that starts, from 1."""
        start = self.start.item(entry)
        protein = int(self.protein_starts.searchsorted(start, "right")) - 1
        return protein, start - self.protein_starts.item(protein) + 1

    def letters(self, entry: int) -> str:
        start = self.start.item(entry)
        return self.code[start : start + self.length.item(entry)].tobytes().decode()

    def modified_peptide(self, entry: int, letters: str, site: int, arm: float) -> str:
        """The letters with the entry's modifications, and with the arm on ``site`` (from 1; 0 for none)."""
        places = int(self.variants[entry]).to_bytes(8, "little") if self.variants.size else b""
        fixed = self.residues - BARE_RESIDUES
        added = fixed[encode(letters)].tolist()
        nterm = fixed[NTERM_CODE] + self.variable[NTERM_CODE] * (NTERM_PLACE in places)
        for at in (place - FIRST_RESIDUE for place in places if place >= FIRST_RESIDUE):
            added[at] += self.variable[ord(letters[at])]
        if site:
            added[site - 1] += arm
        return write_peptide(letters, added, nterm) if nterm or any(added) else letters


@subroutine
def prefix_masses(index: PeptideIndex, entry: int) -> tuple[np.ndarray, np.ndarray]:
    """For each residue of an entry: the mass up to it, without the arm, and whether it has a variable modification."""
    start, length = index.start[entry], int(index.length[entry])
    prefixes, is_varied = np.empty(length), np.empty(length, np.bool_)
    places = index.variants[entry] if index.variants.size else 0
    total = index.residues[NTERM_CODE]
    if places & PLACE_MASK == NTERM_PLACE:
        total += index.variable[NTERM_CODE]
        places >>= PLACE_BITS
    for at in range(length):
        letter = index.code[start + at]
        is_varied[at] = places & PLACE_MASK == at + FIRST_RESIDUE
        if is_varied[at]:
            places >>= PLACE_BITS
        total += index.residues[letter] + index.variable[letter] * is_varied[at]
        prefixes[at] = total
    return prefixes, is_varied
