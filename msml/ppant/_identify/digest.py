"""Cut the proteins and their decoys into the candidates of a `PeptideIndex`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pyteomics.parser import expasy_rules

from ..._core.errors import InputError
from .._chemistry.peptides import AMINO_ACIDS, N_CODES, NTERM_CODE, encode
from .index import FIRST_RESIDUE, NOMINAL, NTERM_PLACE, PLACE_BITS, SERINE, PeptideIndex
from .kernel import kernel

MAX_CANDIDATES = 150_000_000
MAX_LENGTH = 120  # a length is kept in one signed byte
# Each matches the one residue after which the enzyme cuts.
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
DECOYS = ("peptides", "proteins")  # what is reversed
# Log prior odds. There are some twenty times as many peptides with one loose end as with none, and they are
# seen less often; missed cleavages and variable modifications likewise.
_LOOSE_END, _MISSED, _MODIFIED = -3.0, -0.7, -1.5
_MOST_VARIANTS = 200_000  # of one peptide
_TOO_MANY = -1
_IS_KNOWN = np.isin(np.arange(N_CODES), encode(AMINO_ACIDS))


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
    decoys: str


class _Limits(NamedTuple):
    """The numbers of a `Digestion`, as a kernel takes them."""

    n_ends: int
    missed_cleavages: int
    min_length: int
    max_length: int
    max_variable: int
    need_serine: bool
    max_candidates: int


class _Marks(NamedTuple):
    """An item for each position of the index's ``code``."""

    is_cut: np.ndarray  # the enzyme cuts before it
    is_end: np.ndarray  # that, or a protein ends or begins there, also without its first methionine
    is_carrier: np.ndarray


def build_index(sequences: Sequence[str], is_carrier: Sequence[bool], rules: Digestion) -> PeptideIndex:
    """Digest the proteins and their decoys. ``is_carrier`` marks the proteins with a known site."""
    text = "*" + "*".join(sequences) + "*"
    spans = np.array([len(sequence) + 1 for sequence in sequences])
    code, marks = _with_decoys(text, np.append(False, np.repeat(is_carrier, spans)), rules)
    limits = _Limits(
        SPECIFICITIES[rules.specificity],
        int(rules.missed_cleavages),
        int(rules.min_length),
        int(rules.max_length),
        int(rules.max_variable) if rules.variable.any() else 0,
        bool(rules.need_serine),
        MAX_CANDIDATES,
    )
    empty = PeptideIndex(
        code=code,
        protein_starts=np.cumsum(spans) - spans + 1,
        **_columns(0, has_variants=False),
        buckets=np.zeros(1, np.int64),
        largest_bucket=0,
        residues=rules.residues,
        variable=rules.variable,
        nominal_residues=_nominal(rules.residues),
        nominal_variable=_nominal(rules.variable),
    )
    heaviest_residue = empty.nominal_residues.max() + empty.nominal_variable.max()
    sizes = np.zeros((limits.max_length + 1) * heaviest_residue, np.int64)
    n_candidates = _digest(empty, sizes, marks, limits)
    if n_candidates == _TOO_MANY:
        raise InputError(
            f"the database gives more than {MAX_CANDIDATES:,} candidates, or a peptide too many variants; use "
            "specificity 'full', fewer variable modifications or fewer proteins"
        )
    if not n_candidates:
        raise InputError("no peptide of the database meets these settings")

    buckets = np.append(0, np.cumsum(sizes[: np.flatnonzero(sizes)[-1] + 1]))
    columns = _columns(n_candidates, has_variants=limits.max_variable > 0)
    index = empty._replace(**columns, buckets=buckets, largest_bucket=int(sizes.max()))
    _digest(index, buckets.copy(), marks, limits)
    return index


def _columns(size: int, has_variants: bool) -> dict[str, np.ndarray]:
    """Room for the candidates, in the narrowest types that will do, since there may be very many."""
    return {
        "start": np.empty(size, np.int32),
        "length": np.empty(size, np.int8),
        "mass": np.empty(size),
        "prior": np.empty(size, np.float32),
        "variants": np.empty(size if has_variants else 0, np.int64),
        "is_carrier": np.empty(size, bool),
    }


def _nominal(masses: np.ndarray) -> np.ndarray:
    return np.rint(masses * NOMINAL).astype(np.int32)


def _with_decoys(text: str, is_carrier: np.ndarray, rules: Digestion) -> tuple[np.ndarray, _Marks]:
    """The codes of the text followed by those of its decoy, and the marks of both."""
    if rules.decoys == "proteins":
        both = text + text[::-1]
        return encode(both).copy(), _marks(both, rules.enzyme, np.tile(is_carrier, 2))
    marks = _marks(text, rules.enzyme, is_carrier)
    code = np.concatenate([encode(text), _reversed_pieces(encode(text), marks.is_end)])
    return code, _Marks(*(np.tile(column, 2) for column in marks))


def _marks(text: str, enzyme: str, is_carrier: np.ndarray) -> _Marks:
    code = encode(text)
    is_cut = np.roll(encode(re.sub(ENZYMES[enzyme], "\n", text)) != code, 1)
    is_stop = code == ord("*")
    is_first = np.roll(is_stop, 1)
    is_second = np.roll(is_first & (code == ord("M")), 1)
    return _Marks(is_cut, is_cut | is_stop | is_first | is_second, is_carrier)


def _reversed_pieces(code: np.ndarray, is_end: np.ndarray) -> np.ndarray:
    """The proteins with each piece between two cuts reversed, but for its first and last residue.

    Every specific peptide then has a decoy of the same mass, residues, ends and prior, so a spectrum has as many
    chances to match a decoy as a wrong target. Proteins that are reversed whole give fewer peptides, and other ones.
    """
    firsts = np.flatnonzero(is_end).astype(np.int32)
    lengths = np.diff(firsts, append=np.int32(code.size))
    mirrored: np.ndarray = np.repeat(2 * firsts + lengths - 1, lengths)
    mirrored -= np.arange(code.size, dtype=np.int32)
    return np.where(is_end | np.roll(is_end, -1), code, code.take(mirrored))


@kernel
def _digest(index: PeptideIndex, cursors: np.ndarray, marks: _Marks, limits: _Limits) -> int:
    """Go through all candidates, and count them. Each moves on the cursor of its nominal mass.

    If the index has room for them, each is written at its cursor first.
    """
    # The ways to place variable modifications on the peptide so far; the first has none.
    places, n_placed = np.zeros(_MOST_VARIANTS, np.int64), np.zeros(_MOST_VARIANTS, np.int64)
    added, added_nominal = np.zeros(_MOST_VARIANTS), np.zeros(_MOST_VARIANTS, np.int64)
    n_candidates = 0
    for start in range(index.code.size):
        if marks.is_end[start] + 1 < limits.n_ends:
            continue
        mass, nominal, n_missed, n_variants, has_serine = 0.0, 0, 0, 1, False
        for length in range(limits.max_length + 1):  # the N-terminus, and then a residue at a time
            stop = start + length
            letter = index.code[stop - 1] if length else NTERM_CODE
            if length:
                n_missed += length > 1 and limits.n_ends > 0 and marks.is_cut[stop - 1]
                if not _IS_KNOWN[letter] or n_missed > limits.missed_cleavages:
                    break
                mass += index.residues[letter]
                nominal += index.nominal_residues[letter]
                has_serine |= letter == SERINE
            if limits.max_variable and index.variable[letter]:
                if 2 * n_variants > _MOST_VARIANTS:
                    return _TOO_MANY
                place = FIRST_RESIDUE + length - 1 if length else NTERM_PLACE
                for fewer in range(n_variants):
                    if n_placed[fewer] < limits.max_variable:
                        places[n_variants] = places[fewer] | place << PLACE_BITS * n_placed[fewer]
                        n_placed[n_variants] = n_placed[fewer] + 1
                        added[n_variants] = added[fewer] + index.variable[letter]
                        added_nominal[n_variants] = added_nominal[fewer] + index.nominal_variable[letter]
                        n_variants += 1

            n_ends = marks.is_end[start] + marks.is_end[stop]
            if n_ends < limits.n_ends or length < limits.min_length or limits.need_serine > has_serine:
                continue
            prior = _MISSED * n_missed + _LOOSE_END * (2 - n_ends) if limits.n_ends else 0.0
            for variant in range(n_variants):
                bucket = max(nominal + added_nominal[variant], 0)
                entry = cursors[bucket]
                cursors[bucket] += 1
                if index.start.size:
                    index.start[entry], index.length[entry] = start, length
                    index.mass[entry] = mass + added[variant]
                    index.prior[entry] = prior + _MODIFIED * n_placed[variant]
                    index.is_carrier[entry] = marks.is_carrier[start]
                if index.variants.size:
                    index.variants[entry] = places[variant]
            n_candidates += n_variants
        if n_candidates > limits.max_candidates:
            return _TOO_MANY
    return n_candidates
