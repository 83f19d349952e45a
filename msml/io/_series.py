"""A sheet that lists the spectra of a series, with the value of a variable for each."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from .._core.errors import StrPath
from .._core.origin import reader
from ._numbers import is_number
from ._spectra.profile import read_profile
from ._tables import ColumnRoles, Roles, Table, name_columns, read_grid

_FILE_NAMES = ("file", "filename", "spectrum", "path", "spectrumfile")
_ROLES = Roles(("file", "variable"))


@reader
def read_series(
    path: StrPath, *, sheet: str | int | None = None, columns: ColumnRoles | None = None
) -> pd.DataFrame:
    """Read the sheet of a series of spectra, for `msml.champ.fit_series`.

    Parameters
    ----------
    path : path
        A table with the column ``file``, whose paths count from the table's folder, and one column of numbers,
        such as ``ratio`` or ``time (min)``. Other columns of text are passed over.
    sheet : str or int, optional
        A workbook's sheet.
    columns : str or dict, optional
        The column of the ``file`` and of the ``variable``, if there is a choice: ``"variable=time"``.

    Returns
    -------
    DataFrame
        ``file`` (paths), then the variable under its name in the sheet.
    """
    grid = read_grid(path, sheet)
    named = name_columns(grid, columns, _ROLES)
    table = named.table(lambda keys: len(keys) > 1 and bool(set(_FILE_NAMES) & set(keys)), "a 'file' column")
    file_column = table.require(*_FILE_NAMES)
    column = _variable_column(table, file_column)
    name = table.header[column] or "value"
    if column in table.chosen and named.header is not None and len(named.rows) == len(grid.rows):
        name = grid.rows[named.header][column]  # the role has taken the place of the user's own name
    files = [_find_file(table, row, cell) for row, cell in enumerate(table.text(file_column))]
    repeated = pd.Series([file.resolve() for file in files]).duplicated().to_numpy()
    table.refuse(repeated, lambda row: f"{files[row].name} is listed twice")
    if len(files) < 2:
        raise table.error("a series needs at least 2 spectra")
    return pd.DataFrame({"file": files, name: np.asarray(table.numbers(column))})


@reader
def read_series_spectra(
    series: pd.DataFrame,
    time_range: Sequence[float] | None = None,
    *,
    ms_level: int = 1,
    polarity: str | None = None,
    scans: str | int | None = None,
    accept_short: bool = False,
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Read the spectra that the sheet of a series lists.

    Parameters
    ----------
    series : DataFrame
        As `read_series` gives it.
    time_range, ms_level, polarity, scans, accept_short : optional
        As for `read_profile`; they apply to every file.

    Returns
    -------
    list of (X, y)
        The m/z and the intensities of each spectrum.
    """
    return [
        read_profile(
            file, time_range, ms_level=ms_level, polarity=polarity, scans=scans, accept_short=accept_short
        )
        for file in series["file"]
    ]


def _variable_column(table: Table, file_column: int) -> int:
    if (named := table.find("variable")) is not None:
        return named
    others = [
        column for column in range(len(table.header)) if column != file_column and any(table.text(column))
    ]
    # One number makes a candidate, so that a slip in the variable is an error and no reason to take another.
    numeric = [column for column in others if any(map(is_number, table.text(column)))]
    numeric = numeric or [column for column in others if table.rows[0][column][:1].isdigit()] or others
    if len(numeric) != 1:
        found = f"it may be any of {table.names(numeric)}" if numeric else "there is no other column"
        raise table.error(
            f"the series needs one variable beside the files, but {found}. Name it with --columns variable=NAME"
        )
    return numeric[0]


def _find_file(table: Table, row: int, cell: str) -> Path:
    folder = Path(table.path).parent
    for spelling in (cell, cell.replace("\\", "/")):
        if spelling and (folder / spelling).is_file():
            return folder / spelling
    raise table.error(f"there is no file {cell!r} in {folder}" if cell else "the file's name is missing", row)
