"""Make a user's database fit to search: amino acids, no decoys of its own, and a name for each sequence."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.flags import Flag
from ..._core.samples import as_pandas
from .. import _flags

_DECOY_NAME = re.compile(
    r"(?i)^(?:##|(?:rev|reversed?|xxx|rnd|random|shuffled?)[_:|-])|decoy|[_-](?:reversed|shuffled)\b"
)
_DECOY_SHARE = 0.2  # fewer such names are proteins' own, as Rev is
_LEAST_MIRRORED_LENGTH = 10  # a shorter sequence may mirror another by chance
_NUCLEOTIDES = re.compile(r"[ACGTUN]{50,}")


def searchable_proteins(proteins: Any) -> tuple[pd.DataFrame, list[Flag]]:
    """A checked copy with ``protein``, ``description``, ``sequence`` and ``sites``, and what was changed."""
    proteins = as_pandas(proteins)
    if isinstance(proteins, Mapping):
        proteins = pd.DataFrame({"protein": list(proteins), "sequence": list(proteins.values())})
    is_table = isinstance(proteins, pd.DataFrame) and {"protein", "sequence"} <= set(proteins)
    if not is_table or proteins.empty:
        raise InputError("expected the table of msml.io.read_proteins, or a dict of sequences by name")
    if not all(isinstance(sequence, str) for sequence in proteins["sequence"]):
        raise InputError("every protein needs its sequence as text")
    names = list(map(str, proteins["protein"]))
    sequences = ["".join(text.split()).upper() for text in proteins["sequence"]]
    if 2 * sum(bool(_NUCLEOTIDES.fullmatch(sequence)) for sequence in sequences) > len(sequences):
        raise InputError("the sequences are nucleotides; translate them, or give the proteins")
    descriptions = list(proteins["description"]) if "description" in proteins else ""
    sites = list(proteins["sites"]) if "sites" in proteins else None
    table = pd.DataFrame(
        {"protein": names, "description": descriptions, "sequence": sequences, "sites": sites}
    )

    flags = []
    is_decoy = _decoys(names, sequences)
    if is_decoy.any():
        flags.append(_flags.decoys_left_out(list(table["protein"][is_decoy]), len(table)))
    table = table[~is_decoy].reset_index(drop=True)
    distinct = _distinct(list(table["protein"]), list(table["sequence"]))
    renamed = [new for new, old in zip(distinct, table["protein"], strict=True) if new != old]
    if renamed:
        flags.append(_flags.proteins_renamed(renamed))
    return table.assign(protein=distinct), flags


def _decoys(names: list[str], sequences: list[str]) -> np.ndarray:
    """Entries that are named as decoys or mirror another.

    With both a protein and its reverse among the targets, every decoy would equal a target, none would
    ever win, and all matches would have a q-value of 0.
    """
    decoy = np.array([bool(_DECOY_NAME.search(name)) for name in names])
    if decoy.mean() < _DECOY_SHARE or decoy.all():
        decoy[:] = False
    mirrored: set[str] = set()
    # Of two that mirror each other, the protein is the one that begins with methionine, or else the first.
    for row in sorted(np.flatnonzero(~decoy), key=lambda row: not sequences[row].startswith("M")):
        sequence = sequences[row]
        if sequence in mirrored:
            decoy[row] = True
        elif len(sequence) >= _LEAST_MIRRORED_LENGTH:
            reversed_after_first = sequence[0] + sequence[1:][::-1]
            mirrored |= {sequence[::-1], reversed_after_first} - {sequence}
    return decoy


def _distinct(names: list[str], sequences: list[str]) -> list[str]:
    """Number the namesakes, whose sites would otherwise be counted together."""
    seen: dict[str, dict[str, int]] = defaultdict(dict)
    unique = []
    for name, sequence in zip(names, sequences, strict=True):
        number = seen[name].setdefault(sequence, len(seen[name]) + 1)
        unique.append(name if number == 1 else f"{name}#{number}")
    return unique
