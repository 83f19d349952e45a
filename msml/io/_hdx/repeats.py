"""Cells that a table leaves out because they repeat those above, and rows that repeat a measurement."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ..._core.flags import note, unsafe, warn
from .._tables import Table
from . import names
from .common import Columns

_IDENTITY = ["protein", "state", "start", "sequence", "modification", "time", "replicate", "charge"]
_MOST_STATES = 20
_NEARLY_ALL = 0.9


def fill_merged(table: Table) -> Table:
    """Repeat a peptide or a state down the empty cells below it, which a spreadsheet shows as merged.

    A column that repeats a name in the next row is not merged, and its empty cells may mean the wild type.
    A row that names neither peptide, time, state nor replicate is not filled: it may hold totals.
    """

    def columns_of(*roles: tuple[str, ...]) -> set[int]:
        return {column for role in roles if (column := table.find(*role)) is not None}

    peptide = columns_of(names.START, names.END, names.RANGE, names.SEQUENCE)
    sample = columns_of(names.PROTEIN, names.STATE)
    merged = {column for column in sample if not any(a == b != "" for a, b in pairwise(table.text(column)))}
    telling = peptide | columns_of(names.STATE, names.REPLICATE)
    if (time := names.time_column(table)) is not None:
        telling.add(time)
    rows, lines = table.rows[:1], []
    for row, line in zip(table.rows[1:], table.lines[1:], strict=True):
        fillable = merged if any(row[column] for column in peptide) else merged | peptide
        empty = [column for column in fillable if not row[column] and rows[-1][column]]
        if empty and any(row[column] for column in telling):
            row = [rows[-1][column] if column in empty else cell for column, cell in enumerate(row)]
            lines.append(line)
        rows.append(row)
    if lines:
        text = (
            f"{table.path}: {len(lines)} rows (from line {lines[0]}) leave out their peptide, state or protein, "
            "and were given that of the row above."
        )
        warn(note("io.filled_cells", text))
    return replace(table, rows=rows)


def warn_of_repeats(table: Table, columns: Columns) -> None:
    """States in a column of an unknown name would be mistaken for replicates."""
    frame = pd.DataFrame({name: columns[name] for name in _IDENTITY})
    point = frame.groupby(_IDENTITY, dropna=False, sort=False).ngroup().to_numpy()
    repeats = len(table) - (point.max() + 1)
    if not repeats:
        return
    text = f"{table.path}: {repeats} rows repeat a peptide and time, and are averaged with the first."
    for column, name in enumerate(table.header):
        if _looks_like_states(pd.Series(table.text(column)), point, columns["time"]):
            name = name.removeprefix("unused ")
            text += f' If {name!r} tells states apart, give --columns "state={name}"; if runs, "replicate={name}".'
            warn(unsafe("io.mixed_rows", text))
            return
    warn(note("io.averaged_rows", f"{text} If a column tells them apart, name it 'state' or 'replicate'."))


def _looks_like_states(cells: pd.Series, point: np.ndarray, time: np.ndarray) -> bool:
    """Whether a few values, of which each comes at several times, differ between the rows of nearly every point."""
    is_timed = (time > 0) & np.isfinite(time)  # a control may belong to no state
    cells, point, time = cells[is_timed], point[is_timed], time[is_timed]
    by_point = cells.groupby(point)
    differs = by_point.nunique()[by_point.size() > 1] > 1
    n_times = pd.Series(time).groupby(cells.to_numpy()).nunique()
    recurs = n_times.min() >= min(len(set(time)), 2) and len(n_times) < len(cells)
    return len(n_times) <= _MOST_STATES and recurs and differs.mean() >= _NEARLY_ALL
