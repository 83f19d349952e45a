"""The proteins of a search, and where they are known or expected to carry the arm."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._core.checks import check_choice, check_number
from ..._core.errors import InputError
from ..._core.flags import warn
from .proteins import searchable

# PROSITE's phosphopantetheine attachment site, PS00012, or the core of carrier domains, which it often
# misses: the second pattern follows the annotated sites of B. subtilis.
_MOTIF = re.compile(
    r"(?<=[DEQGSTALMKRH][LIVMFYSTAC][GNQ][LIVMFYAG][DNEKHS])S"
    r"(?=[LIVMST][^PCFY][STAGCPQLIVMF][LIVMATN][DENQGTAKRHLM][LIVMWSTA][LIVGSTACR][^LPIY][^VY][LIVMFA])"
    r"|(?<=[FLWM]..[LIYMFNR]G[GAFLIVM][DHNQ])S(?=[LIVM])"
)


def motif_sites(sequence: str) -> tuple[int, ...]:
    return tuple(match.end() for match in _MOTIF.finditer(sequence))


def protein_table(proteins: Any, source: str) -> tuple[pd.DataFrame, str]:
    """A checked copy with ``protein``, ``description``, ``sequence`` and ``sites``, and the sites' source."""
    check_choice("sites", source, ("auto", "annotation", "motif"))
    if isinstance(proteins, Mapping):
        proteins = pd.DataFrame({"protein": list(proteins), "sequence": list(proteins.values())})
    if (
        not isinstance(proteins, pd.DataFrame)
        or not {"protein", "sequence"} <= set(proteins)
        or proteins.empty
    ):
        raise InputError("expected the table of msml.io.read_proteins, or a dict of sequences by name")
    if not all(isinstance(sequence, str) for sequence in proteins["sequence"]):
        raise InputError("every protein needs its sequence as text")
    proteins = searchable(proteins)
    names, sequences = list(proteins["protein"]), list(proteins["sequence"])
    given = [_positions(cell) for cell in proteins["sites"]] if "sites" in proteins else [()] * len(names)
    sites, wrong = [], []
    for name, sequence, positions in zip(names, sequences, given, strict=True):
        sites.append(tuple(int(p) for p in positions if p > 0 and sequence[p - 1 : p] == "S"))
        wrong += [f"{name} {p}" for p in positions if p not in sites[-1]]
    if wrong:
        warn(
            f"{len(wrong)} annotated sites are not serines and were left out, the first being {wrong[0]}; "
            "are the annotation and the sequences of one release?"
        )
    if source == "annotation" and not any(sites):
        raise InputError(
            "the proteins have no annotated PPant site; give an annotation, or use sites='motif'"
        )
    if source == "motif" or not any(sites):
        sites, source = [motif_sites(sequence) for sequence in sequences], "motif"
    descriptions = list(proteins["description"]) if "description" in proteins else ""
    table = pd.DataFrame(
        {"protein": names, "description": descriptions, "sequence": sequences, "sites": sites}
    )
    return table, "motif" if source == "motif" else "annotation"


def _positions(cell: Any) -> tuple[int, ...]:
    """A protein's sites, given as several numbers, as one or as none."""
    positions = [p for p in np.ravel(list(cell) if isinstance(cell, set) else cell).tolist() if pd.notna(p)]
    for position in positions:
        check_number("a site", position)
        if position % 1:
            raise InputError(f"a site must be a whole number, not {position}")
    return tuple(map(int, positions))
