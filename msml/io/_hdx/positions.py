"""The peptides of a table that somebody made. The protein's sequence can supply what the table leaves out."""

import re

import numpy as np

from ..._core.errors import InputError, StrPath
from ..._core.flags import note, warn
from .._tables import HINT, Table
from . import names
from .common import Columns, NoUptakeTable, letters_of, peptide_columns

_SPAN = re.compile(r"(-?\d+)\s*(?:[-–—]|to)\s*(-?\d+)")
_FASTA = "give the protein's sequence with --fasta"
NO_POSITIONS = f"the peptides have no columns 'start' and 'end'; add them, or {_FASTA}. {HINT}"


def read_sequence(path: StrPath) -> str:
    """The one protein of a FASTA file."""
    from .._proteins import read_proteins

    sequences = read_proteins(path)["sequence"]
    if len(sequences) != 1:
        raise InputError(f"it holds {len(sequences)} proteins; keep only the one that was labelled", path)
    return sequences.iloc[0]


def peptides(table: Table, protein: str | None) -> tuple[Table, Columns]:
    """The rows whose peptide has a place in the protein, and their `peptide_columns`."""
    sequence = table.find(*names.SEQUENCE)
    positions = _positions(table)
    if positions is None:
        if protein is None:
            raise NoUptakeTable(NO_POSITIONS, table.path)
        return _located(table, table.require(*names.SEQUENCE), protein)
    first, last = positions
    if sequence is not None and not _holds_ranges(table, sequence):
        return table, peptide_columns(table, first, last, sequence)
    if protein is None:
        cause = f"the peptides have no column 'sequence'; add it, or {_FASTA}. {HINT}"
        raise table.error(cause)
    table.refuse(
        (first < 1) | (last < first) | (last > len(protein)),
        lambda row: f"{first[row]} to {last[row]} does not lie in the sequence of {len(protein)} residues",
    )
    cut = table.with_cells(0, [protein[start - 1 : end] for start, end in zip(first, last, strict=True)])
    return table, peptide_columns(cut, first, last, 0)


def _holds_ranges(table: Table, column: int) -> bool:
    return bool(_SPAN.fullmatch(table.rows[0][column]))


def _positions(table: Table) -> tuple[np.ndarray, np.ndarray] | None:
    """The first and last residues, from a column each or from cells such as 12-25; None if there are none."""
    if (start := table.find(*names.START)) is not None:
        end = table.find(*names.END)
        return table.integers(start), table.integers(table.require("end") if end is None else end)
    column = table.find(*names.RANGE)
    if column is None:
        column = table.find("peptide")
        if column is None or not _holds_ranges(table, column):
            return None
    spans = [_SPAN.fullmatch(cell) for cell in table.text(column)]
    wrong = np.array([span is None for span in spans])
    table.refuse(wrong, lambda row: f"{table.rows[row][column][:60]!r} is no range of residues such as 12-25")
    first, last = (
        table.with_cells(column, [span[end] for span in spans if span]).integers(0) for end in (1, 2)
    )
    return first, last


def _located(table: Table, column: int, protein: str) -> tuple[Table, Columns]:
    letters = [letters_of(cell) for cell in table.text(column)]
    is_placed = np.array([0 <= protein.find(each) == protein.rfind(each) for each in letters])
    if not is_placed.any():
        raise table.error(
            f"none of the peptides, such as {letters[0][:60]}, lies in the FASTA file's protein"
        )
    if lost := sorted({each for each, placed in zip(letters, is_placed, strict=True) if not placed}):
        text = (
            f"{table.path}: skipped {len(lost)} peptides that the protein holds twice or not at all: "
            f"{', '.join(lost)[:200]}."
        )
        warn(note("io.skipped_rows", text))
    first = np.array([protein.find(each) + 1 for each in letters])
    last = first + np.array([len(each) for each in letters]) - 1
    table = table.select(is_placed)
    return table, peptide_columns(table, first[is_placed], last[is_placed], column)
