"""Peptides, and which residues each of them reports on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._core.errors import InputError
from .._core.table_estimator import numbers

MAX_LENGTH = 500  # of a peptide; the rate fit's cost grows with its square
MAX_SPAN = 100_000  # from the first residue to the last; titin has 35,000


def texts(table: pd.DataFrame, name: str) -> list[str]:
    """A column as text, with "" for what is missing."""
    if name not in table:
        return [""] * len(table)
    return [str(cell) for cell in table[name].to_numpy(dtype=object, na_value="")]


def require_columns(table: Any, names: Sequence[str], what: str) -> None:
    """Refuse anything but a table with rows and these columns."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{what} must be a DataFrame with the columns {', '.join(names)}")
    if missing := [name for name in names if name not in table]:
        raise InputError(f"{what} lacks the column {', '.join(missing)}; it needs {', '.join(names)}")
    if not len(table):
        raise InputError(f"{what} has no rows")


def span(start: int, end: int) -> str:
    """A range of residues as text. Tags can have negative numbers."""
    return f"{start}{' to ' if start < 0 else '–'}{end}"


@dataclass(frozen=True)
class Peptides:
    """Distinct peptides in order of position. A modified peptide is another peptide."""

    start: np.ndarray
    end: np.ndarray
    sequence: list[str]
    modification: list[str]

    def __len__(self) -> int:
        return len(self.start)

    def columns(self, rows: np.ndarray | None = None) -> dict[str, Any]:
        """The columns that name the peptides ``rows``; ``modification`` only if any is modified."""
        rows = np.arange(len(self)) if rows is None else rows
        columns = {
            "start": self.start[rows],
            "end": self.end[rows],
            "sequence": [self.sequence[row] for row in rows],
        }
        modification = [self.modification[row] for row in rows]
        return columns | {"modification": modification} if any(modification) else columns

    def listing(self, chosen: np.ndarray) -> str:
        """Count and name the peptides of a mask, for a message."""
        rows = np.flatnonzero(chosen)
        names = ", ".join(span(self.start[row], self.end[row]) for row in rows[:4])
        return f"{len(rows)} peptide{'s' * (len(rows) != 1)} ({names}{', …' * (len(rows) > 4)})"

    @cached_property
    def layout(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For every residue of every peptide: the peptide, the residue number and the ASCII letter."""
        lengths = self.end - self.start + 1
        peptide = np.repeat(np.arange(len(self)), lengths)
        position = np.arange(len(peptide)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        letters = np.frombuffer("".join(self.sequence).encode("ascii"), dtype=np.uint8)
        return peptide, self.start[peptide] + position, letters


def find_peptides(*tables: pd.DataFrame) -> tuple[Peptides, np.ndarray]:
    """The distinct peptides of the tables, and the peptide of each row, table after table."""
    rows: list[tuple[int, int, str, str]] = []
    for table in tables:
        ends = np.array([numbers(table, "start"), numbers(table, "end")])
        if not (np.abs(ends) < 1e9).all() or (ends != np.round(ends)).any():
            raise InputError("start and end must be whole residue numbers")
        sequences = (sequence.strip().upper() for sequence in texts(table, "sequence"))
        rows += zip(*ends.astype(int).tolist(), sequences, texts(table, "modification"), strict=True)
    distinct = sorted(set(rows))
    for start, end, sequence, _ in distinct:
        if not (sequence.isascii() and sequence.isalpha()) or len(sequence) != end - start + 1:
            raise InputError(
                f"peptide {start}–{end} needs a sequence of {end - start + 1} letters, not {sequence[:60]!r}"
            )
        if len(sequence) > MAX_LENGTH:
            raise InputError(f"peptide {start}–{end} is longer than the limit of {MAX_LENGTH} residues")
    starts, stops, letters, modifications = zip(*distinct, strict=True)
    if max(stops) - starts[0] >= MAX_SPAN:
        raise InputError(f"residues {starts[0]} to {max(stops)} span more than the limit of {MAX_SPAN:,}")
    code = {peptide: index for index, peptide in enumerate(distinct)}
    peptides = Peptides(np.array(starts), np.array(stops), list(letters), list(modifications))
    return peptides, np.array([code[row] for row in rows])


def exchangeability(peptides: Peptides, n_skipped: int) -> tuple[sparse.csr_array, np.ndarray]:
    """The matrix E of Keppel and Weis (eq. 1), and the residue number of each of its columns.

    E[i, j] is 1 if residue j lies in peptide i, after its first ``n_skipped`` residues, and is no
    proline. Residues that no peptide reports on have no column.
    """
    peptide, residue, letters = peptides.layout
    reports = (residue - peptides.start[peptide] >= n_skipped) & (letters != ord("P"))
    residues, column = np.unique(residue[reports], return_inverse=True)
    entries = (np.ones(len(column)), (peptide[reports], column))
    return sparse.csr_array(entries, shape=(len(peptides), len(residues))), residues


def count_amides(peptides: Peptides, n_skipped: int) -> np.ndarray:
    """The row sums of `exchangeability`."""
    return np.array([len(tail := s[n_skipped:]) - tail.count("P") for s in peptides.sequence])


def resolution(matrix: sparse.csr_array) -> np.ndarray:
    """For each residue, the number of amides in its run: neighbours that the same peptides report on."""
    redundancy = matrix.sum(axis=0)
    shared = matrix[:, :-1].multiply(matrix[:, 1:]).sum(axis=0)
    run = np.r_[0, np.cumsum((shared != redundancy[:-1]) | (shared != redundancy[1:]))]
    return np.bincount(run)[run]


def protein_sequence(peptides: Peptides) -> tuple[str, np.ndarray]:
    """The sequence from the first peptide on (X in gaps), and the residues on which peptides disagree."""
    _, residue, letters = peptides.layout
    position = residue - peptides.start[0]
    votes = np.zeros((position.max() + 1, 26), dtype=np.int32)
    np.add.at(votes, (position, letters - ord("A")), 1)
    winner = np.where(votes.any(axis=1), votes.argmax(axis=1) + ord("A"), ord("X"))
    disputed = np.flatnonzero((votes > 0).sum(axis=1) > 1) + peptides.start[0]
    return winner.astype(np.uint8).tobytes().decode(), disputed


def y_ion_suspects(peptides: Peptides, retention: np.ndarray, tolerance: float) -> np.ndarray:
    """Mark the peptides that may be y ions, made in the source from a longer peptide.

    A suspect elutes within ``tolerance`` of a longer peptide with the same C-terminus, and no other
    peptide shows that the protease cuts before its first residue. Such peptides do not vouch for one
    another.
    """
    coelutes = np.zeros(len(peptides), dtype=bool)
    order = np.argsort(peptides.end, kind="stable")
    families: Iterable[np.ndarray] = np.split(order, np.flatnonzero(np.diff(peptides.end[order])) + 1)
    for family in families:
        start, time = peptides.start[family], retention[family]
        close = np.abs(time[:, None] - time) <= tolerance
        coelutes[family] = (close & (start < start[:, None])).any(axis=1)
    cuts = np.r_[peptides.start[~coelutes], peptides.end + 1]
    return coelutes & ~np.isin(peptides.start, cuts)
