"""Tables that go with native spectra: the sheet of a series, and distributions from tandem MS."""

import re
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
_MASS = re.compile(r"(?:mass of (.+?)|(.+?)[ _]mass)\s*(?:[(\[](k?Da)[)\]])?", re.IGNORECASE)
_MZ_NAMES = ("mz", "peak", "precursor", "precursormz")
_ABUNDANCE_NAMES = ("abundance", "intensity", "share", "relativeabundance")


@reader
def read_series(
    path: StrPath, *, sheet: str | int | None = None, columns: ColumnRoles | None = None
) -> pd.DataFrame:
    """Read the sheet of a series of spectra, for `msml.champ.fit_series`.

    Parameters
    ----------
    path : path
        A table with the column ``file``, whose paths count from the table's folder, and one column of numbers,
        such as ``ratio`` or ``time (min)``. A column such as ``mass of Luc`` or ``Luc mass (kDa)`` gives that subunit
        another mass in each spectrum. Other columns of text are ignored.
    sheet : str or int, optional
        A workbook's sheet.
    columns : str or dict, optional
        The column of the ``file`` and of the ``variable``, if there is a choice: ``"variable=time"``.

    Returns
    -------
    DataFrame
        ``file`` (paths), then the variable under its name in the sheet, then any masses in Da as ``mass of NAME``.
        With no other variable, the first of them is the variable.
    """
    grid = read_grid(path, sheet)
    named = name_columns(grid, columns, _ROLES)
    table = named.table(lambda keys: len(keys) > 1 and bool(set(_FILE_NAMES) & set(keys)), "a 'file' column")
    file_column = table.require(*_FILE_NAMES)
    matches = {column: match for column, name in enumerate(table.header) if (match := _MASS.fullmatch(name))}
    values = {}
    if (column := _variable_column(table, [file_column, *matches], is_needed=not matches)) is not None:
        name = table.header[column] or "value"
        if column in table.chosen and named.header is not None and len(named.rows) == len(grid.rows):
            name = grid.rows[named.header][column]  # the role has taken the place of the user's own name
        values[name] = table.numbers(column)
    for column, match in matches.items():
        masses = table.numbers(column) * (1000 if (match[3] or "").lower() == "kda" else 1)
        table.refuse(masses <= 0, "a mass must be above 0")
        values[f"mass of {match[1] or match[2]}"] = masses
    files = [_find_file(table, row, cell) for row, cell in enumerate(table.text(file_column))]
    repeated = pd.Series([file.resolve() for file in files]).duplicated().to_numpy()
    table.refuse(repeated, lambda row: f"{files[row].name} is listed twice")
    if len(files) < 2:
        raise table.error("a series needs at least 2 spectra")
    return pd.DataFrame({"file": files} | values)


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


@reader
def read_tandem(path: StrPath) -> pd.DataFrame:
    """Read the species that tandem MS found under some peaks, for `msml.champ.compare_tandem`.

    Parameters
    ----------
    path : path
        A table with one row per species and peak: the ``m/z`` that was isolated, a column of counts under the name of
        each subunit, the ``abundance``, and optionally its standard ``error``.

    Returns
    -------
    DataFrame
        ``mz``, the counts, ``abundance`` and any ``error``.
    """
    table = read_grid(path).table(
        lambda keys: bool(set(_ABUNDANCE_NAMES) & set(keys)), "an 'abundance' column"
    )
    found = {
        "mz": table.require(*_MZ_NAMES),
        "abundance": table.require(*_ABUNDANCE_NAMES),
        "error": table.find("error", "sd", "se"),
    }
    numbers = {name: table.numbers(column) for name, column in found.items() if column is not None}
    table.refuse(
        np.any([values < 0 for values in numbers.values()], axis=0),
        "m/z, abundances and errors cannot be negative",
    )
    counts = {
        name: table.integers(column)
        for column, name in enumerate(table.header)
        if column not in found.values() and any(map(is_number, table.text(column)))
    }
    return pd.DataFrame({"mz": numbers.pop("mz")} | counts | numbers)


def _variable_column(table: Table, taken: Sequence[int], is_needed: bool) -> int | None:
    if (named := table.find("variable")) is not None:
        return named
    others = [
        column for column in range(len(table.header)) if column not in taken and any(table.text(column))
    ]
    # One number makes a candidate, so that a typo in the variable is an error and no reason to take another.
    numeric = [column for column in others if any(map(is_number, table.text(column)))]
    if not numeric and not is_needed:
        return None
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
