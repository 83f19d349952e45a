"""Read one profile spectrum: from a table of m/z and intensity, or summed over the scans of a run."""

import re
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from ..._core.errors import InputError, StrPath
from ..._core.flags import collect_flags, note, unsafe, warn
from ..._core.origin import note_polarity, reader
from ..._core.spectrum import Spectrum
from .._numbers import MISSING, is_number
from .._tables import HINT, ColumnRoles, Grid, Roles, Table, name_columns, read_grid
from .._tables.long import LongText, open_long_text
from .._tables.workbook import is_workbook
from .._text import check_size
from . import spectrum_format
from .summing import POLARITIES, ScanChoice, polarity_of_scans, sum_scans

MAX_POINTS = 20_000_000  # sorting them takes 2 GB
_ROLES = Roles(("m/z", "intensity"))
_MZ = ("m/z", "mass/charge", "mass to charge", "mass", "x")
_INTENSITY = ("intensity", "intens", "int", "abundance", "counts", "signal", "relative intensity", "i", "y")
_DECLARED = re.compile(r"data points\W*(\d+)\W*", re.IGNORECASE)
# In Thermo's scan filter, "FTMS + p NSI", and in the titles of Agilent, "-ESI Scan", and Waters, "TOF MS ES+".
_POLARITY = re.compile(r"\b[A-Z]{2}MS (?:\{\d+,\d+\} +)?([+-]) [pc]\b|(?<!\w)([+-])ESI\b|\bMS ES([+-])(?!\w)")
_NOT_A_LABEL = re.compile(r"[^:=]*\d[^:=]*|#.*[!?]|[+-]?(inf|infinity|∞)", re.IGNORECASE)


@reader
def read_profile(
    path: StrPath,
    time_range: Sequence[float] | None = None,
    *,
    ms_level: int = 1,
    polarity: str | None = None,
    scans: str | int | None = None,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
    accept_short: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Read a profile spectrum as ``(X, y)`` for `msml.MassDeconvolver` or `msml.ChampFitter`.

    A table (text or xlsx) has two columns, m/z and intensity, or more columns under a header that names
    these two. Title lines may come first. Points are sorted, those that share an m/z are averaged, and
    gaps stay gaps. The scans of an mzML or mzXML file are summed, with their drift bins and without
    calibration scans.

    Parameters
    ----------
    path : path
        The file: a table of m/z and intensity, or a run in mzML or mzXML.
    time_range : (float, float), optional
        The first and last retention time of the scans to sum, in seconds. By default, all.
    ms_level : int, default=1
        The level of the scans to sum.
    polarity : {"positive", "negative"}, optional
        Which scans to sum, if the run has both.
    scans : str or int, optional
        The function, scan filter or experiment to sum, as ``2``, ``"function=2"`` or words of a filter. They
        are never mixed. By default the main one is taken, and a `DataWarning` lists the others.
    sheet : str or int, optional
        The name of a workbook's sheet, or its number from 1.
    columns : dict, list or str, optional
        Which columns of a table are "m/z" and "intensity", by name or by number from 1:
        ``{"m/z": 2, "intensity": "Counts"}``.
    accept_short : bool, default=False
        Whether to read a table that has fewer points than its header declares, with a `DataWarning`.

    Returns
    -------
    X : ndarray of shape (n_points, 1)
        m/z, strictly ascending.
    y : ndarray of shape (n_points,)
        Intensity.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "spectrum.csv")
    ...     _ = path.write_text("m/z;Intensity\\n8001,5;12\\n8000,5;10\\n")
    ...     X, y = read_profile(path)
    >>> X.tolist(), y.tolist()
    ([[8000.5], [8001.5]], [10.0, 12.0])
    """
    profile = read_summed(
        path, ScanChoice(time_range, ms_level, polarity, scans), sheet, columns, accept_short
    )
    X = profile.mz[:, None].copy()
    if profile.polarity:
        note_polarity(X, "negative" if profile.polarity < 0 else "positive")
    return X, profile.intensity


def read_polarity(
    path: StrPath, *, ms_level: int = 1, scans: str | int | None = None, sheet: str | int | None = None
) -> str | None:
    """Read which polarity a file states for the spectrum that `read_profile` gives.

    Parameters
    ----------
    path : path
        A run in mzML or mzXML, or a table whose title lines hold the scan filter.
    ms_level, scans, sheet : optional
        As for `read_profile`.

    Returns
    -------
    {"positive", "negative"} or None
        None if the file does not say.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "spectrum.txt")
    ...     _ = path.write_text("FTMS - p NSI Full ms\\n1836.5 12\\n1836.6 10\\n")
    ...     read_polarity(path)
    'negative'
    """
    with collect_flags():  # `read_profile` reports what is amiss with the file
        if spectrum_format(path) is None:
            sign = _stated_polarity(_open_table(path, sheet)[0])
        else:
            sign = polarity_of_scans(path, ScanChoice(ms_level=ms_level, scans=scans))
    return next(name for name, value in POLARITIES.items() if value == sign)


def read_summed(
    path: StrPath,
    choice: ScanChoice,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
    accept_short: bool = False,
) -> Spectrum:
    """`read_profile` as a spectrum, which has the polarity that the file states."""
    if choice.polarity not in POLARITIES:
        raise InputError(f"polarity must be 'positive', 'negative' or None, not {choice.polarity!r}")
    times = choice.time_range
    if times is not None and not (np.shape(times) == (2,) and times[0] <= times[1]):
        raise InputError(f"time_range must be (first, last) in seconds, not {times!r}")
    if spectrum_format(path) is not None:
        if sheet is not None or columns is not None:
            raise InputError("it holds scans and no table; leave the sheet and the columns out", path)
        return sum_scans(path, choice)
    if times is not None:
        raise InputError("a table holds one spectrum and no scan times; leave the time range out", path)
    if choice.scans is not None:
        raise InputError("a table holds one spectrum; leave the choice of scans out", path)
    return _read_table(path, sheet, columns, accept_short)


def _open_table(path: StrPath, sheet: str | int | None) -> tuple[Grid, LongText | None]:
    """All rows; or the first rows of a long text, and the means to read the rest."""
    if sheet is None and not is_workbook(path):
        check_size(path, MAX_POINTS)
        long = open_long_text(path)
        if long and any(map(_is_data, long.head.rows[:-1])):
            return long.head, long
    return read_grid(path, sheet), None


def _read_table(
    path: StrPath, sheet: str | int | None, roles: ColumnRoles | None, accept_short: bool
) -> Spectrum:
    grid, long = _open_table(path, sheet)
    table, columns = _find_table(grid, roles)
    parts = [_points(table, columns)]
    if long:
        parts += long.iter_columns(table, columns, lambda block: _points(block, columns))
    mz, intensity = (np.concatenate([part[:, column] for part in parts]) for column in (0, 1))
    _check_complete(grid, table, len(mz), accept_short)
    return Spectrum(*_tidied(mz, intensity, path), ms_level=1, polarity=_stated_polarity(grid))


def _points(table: Table, columns: tuple[int, int]) -> np.ndarray:
    mz, intensity = (table.numbers(column) for column in columns)
    table.refuse(mz < 0, "m/z is negative; m/z comes first, then the intensity")
    return np.column_stack([mz, intensity])


def _tidied(mz: np.ndarray, intensity: np.ndarray, path: StrPath) -> tuple[np.ndarray, np.ndarray]:
    """The points in order of m/z, one for each."""
    is_ascending = (mz[1:] > mz[:-1]).all()
    if not is_ascending and len(mz) > 20 and _is_monotonic(intensity) and _is_jagged(mz):
        # Sorting a spectrum by intensity looks the same, so swapping them back would be a guess.
        text = f"{path}: the intensity is in order and m/z is not; check that the columns are not swapped."
        warn(unsafe("io.swapped_columns", text))
    if n_zero := np.count_nonzero(mz == 0):
        warn(note("io.zero_mz", f"{path}: {n_zero} rows with m/z 0 were skipped."))
        mz, intensity = mz[mz > 0], intensity[mz > 0]
    if not is_ascending:
        n_rows = len(mz)
        mz, position, count = np.unique(mz, return_inverse=True, return_counts=True)
        intensity = np.bincount(position, intensity, len(mz)) / count
        if len(mz) < n_rows:
            text = f"{path}: {n_rows - len(mz)} rows repeat an m/z; their intensities were averaged."
            warn(note("io.repeated_mz", text))
    if len(mz) < 2:
        raise InputError("a spectrum needs at least two different m/z", path)
    return mz, intensity


def _find_table(grid: Grid, roles: ColumnRoles | None) -> tuple[Table, tuple[int, int]]:
    """The table, and its columns of m/z and intensity."""
    start = next((index for index, row in enumerate(grid.rows) if _is_data(row)), None)
    while start and _is_damaged(grid.rows[start - 1], grid.rows[start]):
        start -= 1
    if roles is not None:
        table = name_columns(grid, roles, _ROLES, start).table(any)
        return table, (table.require(*_MZ), table.require(*_INTENSITY))
    if start is None:
        beginning = " ".join(grid.rows[0])[:80]
        raise InputError(f"no rows of m/z and intensity; it begins {beginning!r}", grid.path)
    return _find_columns(grid, start)


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return len(filled) > 1 and is_number(filled[0]) and (len(filled) == 2 or any(map(is_number, filled[1:])))


def _is_damaged(row: list[str], point: list[str]) -> bool:
    """Whether the row above ``point`` is a point with a bad cell, which must not pass for a title."""
    cells = [mine for mine, other in zip(row, point, strict=False) if other]
    if len(row) != len(point) or not any(map(is_number, cells)):
        return False
    return all(cell.lower() in MISSING or _NOT_A_LABEL.fullmatch(cell) for cell in cells)


def _is_monotonic(values: np.ndarray) -> bool:
    return bool((np.diff(values) > 0).all() or (np.diff(values) < 0).all())


def _is_jagged(values: np.ndarray) -> bool:
    """Whether the values turn more often than those of a few spectra joined end to end."""
    turns = np.diff(np.sign(np.diff(values))) != 0
    return bool(turns.mean() > 0.02)


def _find_columns(grid: Grid, start: int) -> tuple[Table, tuple[int, int]]:
    """The table and its columns of m/z and intensity: by name if a header names them, else by position."""
    first = grid.rows[start]
    sample = [row[: len(first)] for row in grid.rows[start : start + 5]]
    used = sorted({column for row in sample for column, cell in enumerate(row) if cell})
    for above in range(start - 1, max(start - 3, -1), -1):  # A row of units may lie between.
        names = grid.rows[above]
        if used[-1] < len(names) and (len(names) == len(first) or grid.separator != " "):
            table = grid.table_at(start, names)
            mz, intensity = table.find(*_MZ), table.find(*_INTENSITY)
            if mz is not None and intensity is not None:
                return table, (mz, intensity)
            if len(used) == 2 and (mz == used[1] or intensity == used[0]):
                return table, (used[1], used[0])
            if len(used) == 2 and re.match(r"\W*(retention )?time\b|\W*rt\b", names[used[0]], re.IGNORECASE):
                raise table.error(f"the first column is {names[used[0]]!r}: a chromatogram, not a spectrum")
    if len(used) != 2:
        raise InputError(
            f"{len(used)} columns, and no header that names 'm/z' and 'intensity'. {HINT}",
            grid.path,
            grid.lines[start],
        )
    names = [""] * len(first)
    names[used[0]], names[used[1]] = "m/z", "intensity"
    return grid.table_at(start, names), (used[0], used[1])


def _titles(grid: Grid) -> list[str]:
    """The lines above the first point."""
    return [" ".join(row) for row in takewhile(lambda row: not _is_data(row), grid.rows)]


def _stated_polarity(grid: Grid) -> int | None:
    titles = re.sub("[–−]", "-", "\n".join(_titles(grid)))
    signs = {"".join(groups) for groups in _POLARITY.findall(titles)}
    return int(f"{signs.pop()}1") if len(signs) == 1 else None


def _check_complete(grid: Grid, table: Table, n_points: int, accept_short: bool) -> None:
    """Refuse a file with fewer points than its title rows declare."""
    for title in _titles(grid):
        declared = _DECLARED.fullmatch(title)
        if declared and int(declared[1]) > n_points:
            text = f"the header declares {declared[1]} points but {n_points} follow"
            if not accept_short:
                raise table.error(
                    f"{text}; it is cut short. To use it as it is, give accept_short=True (--accept-short)"
                )
            warn(note("io.short_export", f"{grid.path}: {text}; the rest of the spectrum is missing."))
