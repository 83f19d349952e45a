"""Every candidate peptide of a database and of its reverse, sorted by nominal mass."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pyteomics.parser import expasy_rules

from ..._core.errors import InputError
from .._chemistry.peptides import AMINO_ACIDS, encode

NOMINAL = 0.9995  # brings the mass of a peptide, or of a piece of one, near a whole number
MAX_CANDIDATES = 150_000_000
MAX_LENGTH = 60  # a bit for each residue, and NTERM_BIT, fit one integer
NTERM_BIT = 62
ENZYMES = {
    "trypsin": r"[KR](?!P)",
    "trypsin/p": r"[KR]",
    "lys-c": expasy_rules["lysc"],
    "lys-n": r"\w(?=K)",
    "arg-c": expasy_rules["arg-c"],
    "asp-n": expasy_rules["asp-n"],
    "glu-c": expasy_rules["glutamyl endopeptidase"],
    "chymotrypsin": r"[FLWY](?!P)",
    "pepsin": expasy_rules["pepsin ph2.0"],
    "cnbr": expasy_rules["cnbr"],
}
SPECIFICITIES = {"full": 2, "semi": 1, "none": 0}
# Log prior odds. There are some twenty times as many peptides with one loose end as with none, and they are
# seen less often; missed cleavages and variable modifications likewise.
_LOOSE_END, _MISSED, _MODIFIED = -3.0, -0.7, -1.5


@dataclass
class PeptideIndex:
    """Candidates as places in ``code``, the proteins joined by "*" and followed by the same text reversed."""

    code: np.ndarray
    protein_starts: np.ndarray
    start: np.ndarray
    length: np.ndarray
    mass: np.ndarray  # of the residues, with their modifications but without the PPant arm
    prior: np.ndarray
    variants: np.ndarray  # which residues carry their variable modification; empty if there are none
    buckets: np.ndarray  # where each nominal mass begins
    residues: np.ndarray
    variable: np.ndarray

    def is_decoy(self, start: np.ndarray) -> np.ndarray:
        return start >= self.code.size // 2

    def protein_of(self, start: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.protein_starts, start, "right") - 1


def build_index(
    sequences: Sequence[str],
    enzyme: str,
    specificity: str,
    missed_cleavages: int,
    lengths: tuple[int, int],
    residues: np.ndarray,
    variable: np.ndarray,
    max_variable: int,
    need_serine: bool,
) -> PeptideIndex:
    """Digest the proteins. Their ends, and the bond after a first methionine, count as cleavage sites."""
    text = "*" + "*".join(sequences) + "*"
    text += text[::-1]
    code = encode(text).copy()
    cut = np.zeros(code.size + 1, dtype=bool)  # before each position
    cut[[match.end() for match in re.finditer(ENZYMES[enzyme], text)]] = True
    end = cut.astype(np.int8)
    stops = np.flatnonzero(code == ord("*"))
    end[stops] = end[stops + 1] = end[[match.end() for match in re.finditer(r"\*M", text)]] = 1

    def running(values: np.ndarray, dtype: type = np.int32) -> np.ndarray:
        return np.concatenate([np.zeros(1, dtype), np.cumsum(values, dtype=dtype)])

    cuts, serines = running(cut), running(code == ord("S"))
    unknown = running(~np.isin(code, encode(AMINO_ACIDS)))
    weight, nominal = running(residues[code], float), running(np.rint(residues * NOMINAL)[code], np.int64)
    columns, total = [], 0
    for n in range(lengths[0], min(lengths[1], code.size) + 1):
        fits = (unknown[n:] == unknown[:-n]) & (end[n:] + end[:-n] >= SPECIFICITIES[specificity])
        if need_serine:
            fits &= serines[n:] > serines[:-n]
        start = np.flatnonzero(fits)
        prior = np.zeros(start.size)
        if specificity != "none":
            missed = cuts[start + n] - cuts[start + 1]
            start, missed = start[missed <= missed_cleavages], missed[missed <= missed_cleavages]
            prior = _MISSED * missed + _LOOSE_END * (2 - end[start] - end[start + n])
        part = [start, weight[start + n] - weight[start], nominal[start + n] - nominal[start], prior]
        start, mass, whole, prior, variants = _with_variants(part, n, code, variable, max_variable)
        if (total := total + start.size) > MAX_CANDIDATES:
            raise InputError(
                f"the database gives more than {MAX_CANDIDATES:,} candidates; use specificity 'full', fewer "
                "variable modifications or fewer proteins"
            )
        length = np.full(start.size, n, np.int8)
        whole = whole.clip(0, 2**16 - 1).astype(np.uint16)
        columns.append((start.astype(np.int32), length, mass, prior.astype(np.float32), variants, whole))
    if not total:
        raise InputError("no peptide of the database meets these settings")
    joined = [np.concatenate(parts) for parts in zip(*columns, strict=True)]
    columns.clear()
    whole = joined.pop()
    order = np.argsort(whole, kind="stable")
    for k, values in enumerate(joined):
        joined[k] = values[order] if values.size else values
    return PeptideIndex(
        code=code,
        protein_starts=running(np.array([len(sequence) + 1 for sequence in sequences]), np.int64)[:-1] + 1,
        start=joined[0],
        length=joined[1],
        mass=joined[2],
        prior=joined[3],
        variants=joined[4],
        buckets=running(np.bincount(whole), np.int64),
        residues=residues,
        variable=variable,
    )


def _with_variants(
    columns: list[np.ndarray], n: int, code: np.ndarray, variable: np.ndarray, most: int
) -> list[np.ndarray]:
    """Add a row for each way to place up to ``most`` variable modifications on peptides of length n."""
    if not (variable.any() and most):
        return [*columns, np.empty(0, np.int64)]
    level = [*columns, np.zeros(columns[0].size, np.int64)]
    levels = [level]
    for _ in range(most):
        start, mass, whole, prior, bits = level
        grown = []
        for bit in [*range(n), NTERM_BIT]:
            added = np.full(start.size, variable[0]) if bit == NTERM_BIT else variable[code[start + bit]]
            rows = np.flatnonzero((added != 0) & (bits >> bit == 0))
            added = added[rows]
            heavier = [mass[rows] + added, whole[rows] + np.rint(added * NOMINAL).astype(int)]
            grown.append([start[rows], *heavier, prior[rows] + _MODIFIED, bits[rows] | 1 << bit])
        level = [np.concatenate(parts) for parts in zip(*grown, strict=True)]
        levels.append(level)
        if level[0].size > MAX_CANDIDATES // 10:
            raise InputError("the variable modifications give too many candidates; allow fewer")
    return [np.concatenate(parts) for parts in zip(*levels, strict=True)]
