"""Where the proteins of a search are known or expected to carry the arm."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.flags import Flag
from .. import _flags

# PROSITE's phosphopantetheine attachment site, PS00012, or the core of carrier domains, which it often
# misses: the second pattern follows the annotated sites of B. subtilis. The serine stands first, for speed.
_MOTIF = re.compile(
    r"S(?:(?<=[DEQGSTALMKRH][LIVMFYSTAC][GNQ][LIVMFYAG][DNEKHS]S)"
    r"(?=[LIVMST][^PCFY][STAGCPQLIVMF][LIVMATN][DENQGTAKRHLM][LIVMWSTA][LIVGSTACR][^LPIY][^VY][LIVMFA])"
    r"|(?<=[FLWM]..[LIYMFNR]G[GAFLIVM][DHNQ]S)(?=[LIVM]))"
)


def motif_sites(sequence: str) -> tuple[int, ...]:
    return tuple(match.end() for match in _MOTIF.finditer(sequence))


def annotated_sites(proteins: pd.DataFrame) -> tuple[list[tuple[int, ...]], list[Flag]]:
    """Each protein's annotated serines, from 1, and a flag for the annotated positions that hold none."""
    sites, wrong = [], []
    for protein in proteins.itertuples():
        serines = []
        for position in _positions(protein.sites):
            if 1 <= position <= len(protein.sequence) and protein.sequence[position - 1] == "S":
                serines.append(position)
            else:
                wrong.append(f"{protein.protein} {position}")
        sites.append(tuple(serines))
    return sites, [_flags.sites_not_serine(wrong)] if wrong else []


def _positions(cell: Any) -> list[int]:
    """A protein's sites, given as several numbers, as one or as none."""
    values = np.ravel(list(cell) if isinstance(cell, set) else cell).tolist()
    positions = list(filter(pd.notna, values))
    for position in positions:
        check_number("a site", position)
        if position % 1:
            raise InputError(f"a site must be a whole number, not {position}")
    return list(map(int, positions))
