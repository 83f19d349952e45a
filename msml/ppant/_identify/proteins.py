"""Make a user's database fit to search: amino acids, no decoys of its own, and a name for each sequence."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.flags import warn

_DECOY_NAME = re.compile(
    r"(?i)^(?:##|(?:rev|reversed?|xxx|rnd|random|shuffled?)[_:|-])|decoy|[_-](?:reversed|shuffled)\b"
)
_DECOY_SHARE = 0.2  # fewer such names are proteins' own, as Rev is
_TELLING_LENGTH = 10  # a shorter sequence may mirror another by chance
_NUCLEOTIDES = re.compile(r"[ACGTUN]{50,}")


def searchable(proteins: pd.DataFrame) -> pd.DataFrame:
    """A copy of a table with ``protein`` and ``sequence``; whatever is left out or renamed is warned of."""
    names = list(map(str, proteins["protein"]))
    sequences = ["".join(text.split()).upper() for text in proteins["sequence"]]
    if 2 * sum(bool(_NUCLEOTIDES.fullmatch(sequence)) for sequence in sequences) > len(sequences):
        raise InputError("the sequences are nucleotides; translate them, or give the proteins")
    decoy = _decoys(names, sequences)
    if decoy.any():
        warn(
            f"{decoy.sum()} of the {decoy.size} proteins are decoys and were left out, the first being "
            f"{names[decoy.argmax()]!r}; the search makes its own."
        )
    table = proteins.assign(protein=names, sequence=sequences)[~decoy]
    return table.assign(protein=_distinct(list(table["protein"]), list(table["sequence"])))


def _decoys(names: list[str], sequences: list[str]) -> np.ndarray:
    """Entries that are named as decoys or mirror another.

    With both a protein and its reverse among the targets, every decoy would equal a target, none would
    ever win, and all matches would have a q-value of 0.
    """
    decoy = np.array([bool(_DECOY_NAME.search(name)) for name in names])
    decoy &= _DECOY_SHARE <= decoy.mean() < 1
    mirrored: set[str] = set()
    # Of two that mirror each other, the protein is the one that begins with methionine, or else the first.
    for row in sorted(np.flatnonzero(~decoy), key=lambda row: not sequences[row].startswith("M")):
        sequence = sequences[row]
        if sequence in mirrored:
            decoy[row] = True
        elif len(sequence) >= _TELLING_LENGTH:
            mirrored |= {sequence[::-1], sequence[0] + sequence[:0:-1]} - {sequence}
    return decoy


def _distinct(names: list[str], sequences: list[str]) -> list[str]:
    """Number the namesakes, whose sites would otherwise be counted together."""
    seen: dict[str, dict[str, int]] = defaultdict(dict)
    unique = []
    for name, sequence in zip(names, sequences, strict=True):
        number = seen[name].setdefault(sequence, len(seen[name]) + 1)
        unique.append(name if number == 1 else f"{name}#{number}")
    if renamed := [new for new, name in zip(unique, names, strict=True) if new != name]:
        warn(f"{len(renamed)} proteins have another's name and were numbered, the first as {renamed[0]!r}.")
    return unique
