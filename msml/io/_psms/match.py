"""What the readers of search results give."""

import math
import re
from dataclasses import dataclass, field

from .notation import Peptide

_DECOY = re.compile(r"(?i)(?:##|(?:decoy|rev|reversed?|xxx|rnd|random|shuffled?)[_:|-])")
LEAST_OFFSET = 3.5  # Da; a precursor nearer to its peptide's mass has an isotope error, and no modification


@dataclass(slots=True)
class Match:
    """A spectrum's best match. The numbers are NaN where the file gives none."""

    spectrum: str  # as the file names it
    peptide: Peptide
    run: str = ""
    title: str = ""  # another name of the spectrum
    is_decoy: bool = False
    q_value: float = math.nan
    error_probability: float = math.nan
    precursor_mz: float = math.nan
    accepted: bool | None = None  # the engine's own verdict
    scores: dict[str, float] = field(default_factory=dict)


def are_decoys(proteins: list[str]) -> bool:
    """Whether a peptide stands only in proteins that are named as decoys."""
    named = [protein.strip() for protein in proteins if protein.strip()]
    return bool(named) and all(map(_DECOY.match, named))


def number(text: str | None) -> float:
    """NaN for anything else."""
    try:
        return float(text or "")
    except ValueError:
        return math.nan
