"""Every candidate peptide of a database and of its reverse, sorted by nominal mass."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pyteomics.parser import expasy_rules

from ..._core.errors import InputError
from .._chemistry.peptides import AMINO_ACIDS, BARE_RESIDUES, NTERM_CODE, encode, write_peptide

NOMINAL = 0.9995  # brings the mass of a peptide, or of a piece of one, near a whole number
MAX_CANDIDATES = 150_000_000
MAX_LENGTH = 120  # a length is kept in one signed byte
# A candidate's variable modifications are the bytes of one integer, in the order of their places from the lowest
# byte up. The N-terminus is the first place, and the residues follow.
PLACE_BITS, PLACE_MASK = 8, 255
NTERM_PLACE, FIRST_RESIDUE = 1, 2
SERINE = ord("S")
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
SPECIFICITIES = {"full": 2, "semi": 1, "none": 0}  # the ends that must be the enzyme's
# Log prior odds. There are some twenty times as many peptides with one loose end as with none, and they are
# seen less often; missed cleavages and variable modifications likewise.
_LOOSE_END, _MISSED, _MODIFIED = -3.0, -0.7, -1.5


@dataclass(frozen=True)
class Digestion:
    """As the parameters of `PPantSearch`, with masses by character code."""

    enzyme: str
    specificity: str
    missed_cleavages: int
    min_length: int
    max_length: int
    residues: np.ndarray  # with the fixed modifications
    variable: np.ndarray
    max_variable: int
    need_serine: bool


class PeptideIndex(NamedTuple):
    """Candidates as places in ``code``, the proteins joined by "*" and followed by the same text reversed."""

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

    def locate(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The proteins of targets, and where in them they start, from 1."""
        proteins = np.searchsorted(self.protein_starts, self.start[entries], "right") - 1
        return proteins, self.start[entries] - self.protein_starts[proteins] + 1

    def letters(self, entry: int) -> str:
        start = self.start[entry]
        return self.code[start : start + self.length[entry]].tobytes().decode()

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


class _Peptides(NamedTuple):
    """Candidates of one length."""

    start: np.ndarray
    mass: np.ndarray
    nominal: np.ndarray
    prior: np.ndarray
    variants: np.ndarray


def build_index(sequences: Sequence[str], is_carrier: Sequence[bool], rules: Digestion) -> PeptideIndex:
    """Digest the proteins and their reverse. ``is_carrier`` marks the proteins with a known site."""
    text = "*" + "*".join(sequences) + "*"
    text += text[::-1]
    code = encode(text).copy()
    parts = defaultdict(list)  # in the narrowest types that will do, since there may be very many
    n_candidates = 0
    for length, peptides in _digest(text, code, rules):
        if rules.variable.any() and rules.max_variable:
            peptides = _with_variants(peptides, length, code, rules)
        n_candidates += peptides.start.size
        if n_candidates > MAX_CANDIDATES:
            raise InputError(
                f"the database gives more than {MAX_CANDIDATES:,} candidates; use specificity 'full', fewer "
                "variable modifications or fewer proteins"
            )
        parts["start"].append(peptides.start.astype(np.int32))
        parts["length"].append(np.full(peptides.start.size, length, np.int8))
        parts["mass"].append(peptides.mass)
        parts["prior"].append(peptides.prior.astype(np.float32))
        parts["variants"].append(peptides.variants)
        parts["nominal"].append(peptides.nominal.clip(0, 2**16 - 1).astype(np.uint16))
    if not n_candidates:
        raise InputError("no peptide of the database meets these settings")

    nominal = np.concatenate(parts.pop("nominal"))
    order = np.argsort(nominal, kind="stable")
    bucket_sizes = np.bincount(nominal)

    def sorted_column(name: str) -> np.ndarray:
        values = np.concatenate(parts.pop(name))
        return values[order] if values.size else values

    start = sorted_column("start")
    spans = np.array([len(sequence) + 1 for sequence in sequences])
    in_carrier = np.append(False, np.repeat(is_carrier, spans))
    return PeptideIndex(
        code=code,
        protein_starts=_sums_before(spans, np.int64)[:-1] + 1,
        start=start,
        length=sorted_column("length"),
        mass=sorted_column("mass"),
        prior=sorted_column("prior"),
        variants=sorted_column("variants"),
        is_carrier=in_carrier.take(start, mode="clip"),
        buckets=_sums_before(bucket_sizes, np.int64),
        largest_bucket=int(bucket_sizes.max()),
        residues=rules.residues,
        variable=rules.variable,
        nominal_residues=_nominal(rules.residues),
        nominal_variable=_nominal(rules.variable),
    )


def _nominal(masses: np.ndarray) -> np.ndarray:
    return np.rint(masses * NOMINAL).astype(np.int32)


def _sums_before(values: np.ndarray, dtype: type = np.int32) -> np.ndarray:
    """The sum of the values before each position, so that a difference is the sum of a stretch."""
    return np.concatenate([np.zeros(1, dtype), np.cumsum(values, dtype=dtype)])


def _digest(text: str, code: np.ndarray, rules: Digestion) -> Iterator[tuple[int, _Peptides]]:
    """The peptides of each length. A protein's ends, and the bond after a first methionine, count as cleaved."""
    is_cut = np.zeros(code.size + 1, dtype=bool)  # before each position
    is_cut[[match.end() for match in re.finditer(ENZYMES[rules.enzyme], text)]] = True
    is_end = is_cut.astype(np.int8)
    stops = np.flatnonzero(code == ord("*"))
    is_end[stops] = is_end[stops + 1] = 1
    is_end[[match.end() for match in re.finditer(r"\*M", text)]] = 1

    cuts = _sums_before(is_cut)
    serines = _sums_before(code == SERINE)
    unknowns = _sums_before(~np.isin(code, encode(AMINO_ACIDS)))
    masses = _sums_before(rules.residues[code], float)
    nominals = _sums_before(_nominal(rules.residues)[code], np.int64)
    for length in range(rules.min_length, min(rules.max_length, code.size) + 1):
        n_ends = is_end[length:] + is_end[:-length]
        fits = (unknowns[length:] == unknowns[:-length]) & (n_ends >= SPECIFICITIES[rules.specificity])
        if rules.need_serine:
            fits &= serines[length:] > serines[:-length]
        start = np.flatnonzero(fits)
        prior = np.zeros(start.size)
        if rules.specificity != "none":
            missed = cuts[start + length] - cuts[start + 1]
            allowed = missed <= rules.missed_cleavages
            start = start[allowed]
            prior = _MISSED * missed[allowed] + _LOOSE_END * (2 - n_ends[start])
        mass = masses[start + length] - masses[start]
        nominal = nominals[start + length] - nominals[start]
        yield length, _Peptides(start, mass, nominal, prior, variants=np.empty(0, np.int64))


def _with_variants(peptides: _Peptides, length: int, code: np.ndarray, rules: Digestion) -> _Peptides:
    """Add a row for each way to place the variable modifications."""
    by_count = [peptides._replace(variants=np.zeros(peptides.start.size, np.int64))]
    for n_placed in range(rules.max_variable):
        fewer, grown = by_count[-1], []
        last = fewer.variants >> PLACE_BITS * max(n_placed - 1, 0)
        for place in range(NTERM_PLACE, FIRST_RESIDUE + length):
            letter = code[fewer.start + place - FIRST_RESIDUE]
            added = rules.variable[np.full_like(letter, NTERM_CODE) if place == NTERM_PLACE else letter]
            # A modification goes only after those already placed, so that each way is made once.
            rows = np.flatnonzero((added != 0) & (last < place))
            more = _Peptides(
                start=fewer.start[rows],
                mass=fewer.mass[rows] + added[rows],
                nominal=fewer.nominal[rows] + _nominal(added[rows]),
                prior=fewer.prior[rows] + _MODIFIED,
                variants=fewer.variants[rows] | place << PLACE_BITS * n_placed,
            )
            grown.append(more)
        by_count.append(_joined(grown))
        if by_count[-1].start.size > MAX_CANDIDATES // 10:
            raise InputError("the variable modifications give too many candidates; allow fewer")
    return _joined(by_count)


def _joined(parts: list[_Peptides]) -> _Peptides:
    return _Peptides(*map(np.concatenate, zip(*parts, strict=True)))
