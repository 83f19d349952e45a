"""Find the peptides that cannot be used, or that contradict one another."""

from dataclasses import dataclass

import numpy as np

from ..._core.errors import InputError
from .curves import Curves
from .peptides import Peptides, count_amides

_ALPHABET = 26
_LEAST_UPTAKE, _MOST_UPTAKE = -0.2, 1.25  # that noise and an imperfect control can explain
FALL = 0.15  # uptake cannot fall; noise seldom makes it fall by this much
LOW_RECOVERY = 0.2  # Da per amide; a control with less magnifies noise over fivefold
_FEW = 0.1  # the share of stray peptides that a map of ordinary quality may have


@dataclass(frozen=True)
class Screen:
    """The arrays have one entry per peptide, but for ``disputed``."""

    n_amides: np.ndarray
    y_ion: np.ndarray
    used: np.ndarray
    strays: dict[str, np.ndarray]  # by what is wrong with them
    sequence: str  # of the protein, from the first peptide on, with X in the gaps
    disputed: np.ndarray  # the residues on whose amino acid the peptides disagree
    is_pulsed: bool  # the curves fall, as when a folding protein is given the same short pulse at each time

    def columns(self, **more_strays: np.ndarray) -> dict[str, np.ndarray]:
        """Its part of an estimator's ``peptides_``. ``stray`` names the first fault of each peptide."""
        strays = self.strays | more_strays
        stray = np.select(list(strays.values()), list(strays), "")
        return {"n_exchangeable": self.n_amides, "y_ion": self.y_ion, "used": self.used, "stray": stray}


def are_many(stray: np.ndarray) -> bool:
    """Whether a mask marks more peptides than noise explains."""
    return bool(stray.mean() > _FEW)


def screen_peptides(curves: Curves, n_skipped: int, coelution: float, drop_y_ions: bool) -> Screen:
    if drop_y_ions and np.isnan(curves.retention).all():
        raise InputError("the screen for y ions needs retention times (a column retention_time, in s)")
    n_amides = count_amides(curves.peptides, n_skipped)
    y_ion = _y_ion_suspects(curves.peptides, curves.retention, coelution)
    used = n_amides > 0
    if drop_y_ions:
        used &= ~y_ion
    if not used.any():
        raise InputError(f"no peptide has an amide after its first {n_skipped} residues")
    sequence, disputed = protein_sequence(curves.peptides)
    return Screen(n_amides, y_ion, used, _strays(curves, n_amides), sequence, disputed, _is_pulsed(curves))


def _is_pulsed(curves: Curves) -> bool:
    gain = curves.uptake[curves.last] - curves.uptake[curves.first]
    return are_many(gain < -FALL) and bool(np.sum(gain > FALL) <= _FEW * np.sum(gain < -FALL))


def _strays(curves: Curves, n_amides: np.ndarray) -> dict[str, np.ndarray]:
    below_previous = np.r_[False, np.diff(curves.uptake) < -FALL]
    below_previous[curves.first] = False  # the point before is another peptide's
    return {
        "weak control": curves.control < LOW_RECOVERY * n_amides,
        "out of range": curves.any_point((curves.uptake < _LEAST_UPTAKE) | (curves.uptake > _MOST_UPTAKE)),
        "falling": curves.any_point(below_previous),
    }


def protein_sequence(peptides: Peptides) -> tuple[str, np.ndarray]:
    """The sequence that most peptides give, and the residues on which they disagree."""
    position = peptides.layout.residue - peptides.start[0]
    votes = np.zeros((position.max() + 1, _ALPHABET), dtype=np.int32)
    np.add.at(votes, (position, peptides.layout.letter - ord("A")), 1)
    winner = np.where(votes.any(axis=1), votes.argmax(axis=1) + ord("A"), ord("X"))
    disputed = np.flatnonzero((votes > 0).sum(axis=1) > 1) + peptides.start[0]
    return winner.astype(np.uint8).tobytes().decode(), disputed


def _y_ion_suspects(peptides: Peptides, retention: np.ndarray, tolerance: float) -> np.ndarray:
    """Mark the peptides that may be y ions, made in the source from a longer peptide.

    A suspect elutes within ``tolerance`` of a longer peptide with the same C-terminus, and no other
    peptide shows that the protease cuts before its first residue. Such peptides are no evidence for one
    another.
    """
    coelutes = np.zeros(len(peptides), dtype=bool)
    by_end = np.argsort(peptides.end, kind="stable")
    next_end = np.flatnonzero(np.diff(peptides.end[by_end])) + 1
    for family in np.split(by_end, next_end):
        start, time = peptides.start[family], retention[family]
        is_close = np.abs(time[:, None] - time) <= tolerance
        is_longer = start < start[:, None]
        coelutes[family] = (is_close & is_longer).any(axis=1)
    cuts = np.r_[peptides.start[~coelutes], peptides.end + 1]
    return coelutes & ~np.isin(peptides.start, cuts)
