"""The distinct peptides of a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.table_estimator import numbers

MAX_LENGTH = 500  # of a peptide; the rate fit's cost grows with its square
MAX_SPAN = 100_000  # from the first residue to the last; titin has 35,000
MAX_SKIPPED = 10  # N-terminal residues that keep no deuterium; the field counts 1 or 2
_MAX_NUMBER = 1e9  # of a residue, so that it fits any integer type
_MOST_LISTED = 4  # peptides that a message names


def texts(table: pd.DataFrame, name: str) -> list[str]:
    """A column as text, with "" for what is missing."""
    if name not in table:
        return [""] * len(table)
    return [str(cell) for cell in table[name].to_numpy(dtype=object, na_value="")]


def require_columns(table: Any, names: Sequence[str], what: str) -> None:
    """Refuse anything but a table with rows and these columns."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{what} must be a DataFrame with the columns {', '.join(names)}")
    missing = [name for name in names if name not in table]
    if missing:
        raise InputError(f"{what} lacks the column {', '.join(missing)}; it needs {', '.join(names)}")
    if not len(table):
        raise InputError(f"{what} has no rows")


def span(start: int, end: int) -> str:
    """A range of residues as text. Tags can have negative numbers."""
    if start == end:
        return str(start)
    return f"{start} to {end}" if start < 0 else f"{start}–{end}"


def naming_columns(table: pd.DataFrame) -> list[str]:
    """The columns of a result that tell its peptides apart."""
    return [name for name in ("start", "end", "sequence", "modification", "variant") if name in table]


class Layout(NamedTuple):
    """An entry for every residue of every peptide."""

    peptide: np.ndarray
    position: np.ndarray  # within the peptide, from 0
    residue: np.ndarray  # its number in the protein
    letter: np.ndarray  # as ASCII code

    def is_amide(self, n_skipped: int) -> np.ndarray:
        """Mark the residues that can keep deuterium."""
        return (self.position >= n_skipped) & (self.letter != ord("P"))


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
        if any(modification):
            columns["modification"] = modification
        return columns

    def listing(self, chosen: np.ndarray) -> str:
        """Count and name the peptides of a mask, for a message."""
        rows = np.flatnonzero(chosen)
        names = [span(self.start[row], self.end[row]) for row in rows[:_MOST_LISTED]]
        if len(rows) > _MOST_LISTED:
            names.append("…")
        noun = "peptide" if len(rows) == 1 else "peptides"
        return f"{len(rows)} {noun} ({', '.join(names)})"

    @cached_property
    def layout(self) -> Layout:
        lengths = self.end - self.start + 1
        peptide = np.repeat(np.arange(len(self)), lengths)
        first_entry = np.cumsum(lengths) - lengths
        position = np.arange(len(peptide)) - first_entry[peptide]
        letter = np.frombuffer("".join(self.sequence).encode("ascii"), dtype=np.uint8)
        return Layout(peptide, position, self.start[peptide] + position, letter)


def find_peptides(*tables: pd.DataFrame) -> tuple[Peptides, np.ndarray]:
    """The distinct peptides of the tables, and the peptide of each row, table after table."""
    rows: list[tuple[int, int, str, str]] = []
    for table in tables:
        starts, ends = _residue_numbers(table, "start"), _residue_numbers(table, "end")
        sequences = [sequence.strip().upper() for sequence in texts(table, "sequence")]
        rows += zip(starts, ends, sequences, texts(table, "modification"), strict=True)
    distinct = sorted(set(rows))
    start, end, sequence, modification = zip(*distinct, strict=True)
    peptides = Peptides(np.array(start), np.array(end), list(sequence), list(modification))
    _check(peptides)
    code = {peptide: index for index, peptide in enumerate(distinct)}
    return peptides, np.array([code[row] for row in rows])


def _residue_numbers(table: pd.DataFrame, name: str) -> list[int]:
    values = numbers(table, name)
    if not (np.abs(values) < _MAX_NUMBER).all() or (values != np.round(values)).any():
        raise InputError("start and end must be whole residue numbers")
    return values.astype(int).tolist()


def _check(peptides: Peptides) -> None:
    for start, end, sequence in zip(peptides.start, peptides.end, peptides.sequence, strict=True):
        length = end - start + 1
        if not (sequence.isascii() and sequence.isalpha()) or len(sequence) != length:
            raise InputError(
                f"peptide {start}–{end} needs a sequence of {length} letters, not {sequence[:60]!r}"
            )
        if length > MAX_LENGTH:
            raise InputError(f"peptide {start}–{end} is longer than the limit of {MAX_LENGTH} residues")
    first, last = peptides.start.min(), peptides.end.max()
    if last - first >= MAX_SPAN:
        raise InputError(f"residues {first} to {last} span more than the limit of {MAX_SPAN:,}")


def count_amides(peptides: Peptides, n_skipped: int) -> np.ndarray:
    """The residues of each peptide that can keep deuterium."""
    layout = peptides.layout
    return np.bincount(layout.peptide[layout.is_amide(n_skipped)], minlength=len(peptides))
