"""A user's table of values along the sequence, such as chemical shifts, predictions or domains."""

import re

import numpy as np
import pandas as pd

from ..._core.errors import StrPath
from ..._core.origin import reader
from .._numbers import MISSING, is_number
from .._tables import Table, key, read_grid
from . import names

_RESIDUE = (
    *("residue", "residue number", "residue no", "residue #", "res num", "res no", "res id", "resi", "res"),
    *("position", "pos"),
)
_AMINO_ACID = ("amino acid", "aa", "residue name", "residue type", "res name", "resn")
_NAMED_NUMBER = re.compile(r"([A-Za-z]{3}|[A-Za-z])\s?(\d+)")  # as in Ala23 or A23
_THREE_LETTERS = "ALA CYS ASP GLU PHE GLY HIS ILE LYS LEU MET ASN PRO GLN ARG SER THR VAL TRP TYR"
_LETTERS = dict(zip(_THREE_LETTERS.split(), "ACDEFGHIKLMNPQRSTVWY", strict=True))
_MOST_RESIDUES = 100_000


@reader
def read_tracks(path: StrPath, *, sheet: str | int | None = None) -> pd.DataFrame:
    """Read values along a protein's sequence, to draw beside its map of exchange.

    Parameters
    ----------
    path : path
        A table, as text or xlsx, with a column ``residue`` in the peptides' numbering, or with ``start`` and
        ``end`` for stretches. Each other column is a track of numbers or of labels. A column ``amino acid``, or
        residues written as A23, lets the numbering be checked.
    sheet : str or int, optional
        The name of a workbook's sheet, or its number from 1.

    Returns
    -------
    DataFrame
        Indexed by residue, with a column for each track and perhaps ``amino_acid``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tracks.csv")
    ...     _ = path.write_text("start,end,structure,helicity\\n4,5,H,0.4\\n")
    ...     read_tracks(path).to_dict("index")
    {4: {'structure': 'H', 'helicity': 0.4}, 5: {'structure': 'H', 'helicity': 0.4}}
    """
    wanted = names.START_KEYS | set(map(key, _RESIDUE))
    table = read_grid(path, sheet).table(
        lambda keys: not wanted.isdisjoint(keys), "a column 'residue', or 'start' and 'end'"
    )
    first, last, letters, used = _positions(table)
    table.refuse(last < first, lambda row: f"the stretch ends at {last[row]}, before its start")
    table.refuse(last - first.min() > _MOST_RESIDUES, f"the residues span more than {_MOST_RESIDUES:,}")
    row = np.repeat(np.arange(len(table)), last - first + 1)
    residues = pd.Index(
        np.concatenate([np.arange(*ends) for ends in zip(first, last + 1, strict=True)]), name="residue"
    )
    if residues.has_duplicates:
        again = residues.duplicated().argmax()
        raise table.error(
            f"residue {residues[again]} comes twice; keep one chain, and one row for each", row[again]
        )

    tracks: dict[str, np.ndarray] = {}
    for column, name in enumerate(table.header):
        if column not in used and key(name) not in ("", "chain") and any(table.text(column)):
            if name in tracks:
                raise table.error(f"several columns are named {name!r}; give each its own name")
            tracks[name] = _values(table, column)[row]
    if not tracks:
        raise table.error("there is no column of values beside the residues")
    if any(letters):
        tracks["amino_acid"] = np.array([_LETTERS.get(each.upper(), each.upper()) for each in letters])[row]
    return pd.DataFrame(tracks, residues).sort_index()


def _positions(table: Table) -> tuple[np.ndarray, np.ndarray, list[str], set[int]]:
    """Each row's first and last residue, its amino acid if it names one, and the columns that say so."""
    found = [column for name in _RESIDUE if (column := table.find(name)) is not None]
    if not found:
        ends = table.require(*names.START), table.require(*names.END)
        return table.integers(ends[0]), table.integers(ends[1]), [], set(ends)
    # Beside a column of numbers, "residue" may hold the amino acids.
    column = next((each for each in found if not table.text(each)[0].isalpha()), found[0])
    amino_acid = next((each for each in found if table.text(each)[0].isalpha()), table.find(*_AMINO_ACID))
    cells = [(_NAMED_NUMBER.fullmatch(cell) or ("", "", cell)) for cell in table.text(column)]
    residues = table.with_cells(column, [cell[2] for cell in cells]).integers(0)
    if amino_acid is None:
        return residues, residues, [cell[1] for cell in cells], set(found)
    return residues, residues, table.text(amino_acid), {*found, amino_acid}


def _values(table: Table, column: int) -> np.ndarray:
    """Numbers if most cells are; a typo among them is then refused, and does not turn them into labels."""
    cells = [cell.removesuffix("%").strip() for cell in table.text(column)]
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    if 2 * sum(map(is_number, filled)) > len(filled):
        return table.with_cells(column, cells).numbers(0, missing=True)
    return np.array(table.text(column), dtype=object)
