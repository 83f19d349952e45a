"""Read one profile spectrum: from a table of m/z and intensity, or summed over the scans of a run."""

import re
from collections.abc import Sequence

import numpy as np

from ..._core.errors import InputError, StrPath
from ..._core.flags import note, unsafe, warn
from ..._core.spectrum import Spectrum
from .._numbers import MISSING, is_number
from .._tables import HINT, ColumnRoles, Grid, Roles, Table, name_columns, read_grid
from .._tables.long import open_long_text
from .._tables.workbook import is_workbook
from .._text import check_size
from . import spectrum_format
from .summing import POLARITIES, ScanChoice, sum_scans

MAX_POINTS = 20_000_000  # sorting them takes 2 GB
_ROLES = Roles(("m/z", "intensity"))
_MZ = ("m/z", "mass/charge", "mass to charge", "mass", "x")
_INTENSITY = ("intensity", "intens", "int", "abundance", "counts", "signal", "relative intensity", "i", "y")
_DECLARED = re.compile(r"data points\W*(\d+)\W*", re.IGNORECASE)
_NOT_A_LABEL = re.compile(r"[^:=]*\d[^:=]*|#.*[!?]|[+-]?(inf|infinity|∞)", re.IGNORECASE)


def read_profile(
    path: StrPath,
    time_range: Sequence[float] | None = None,
    *,
    ms_level: int = 1,
    polarity: str | None = None,
    scans: str | int | None = None,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Read a profile spectrum as ``(X, y)`` for `msml.ChampFitter`.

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
    profile = read_summed(path, ScanChoice(time_range, ms_level, polarity, scans), sheet, columns)
    return profile.mz[:, None], profile.intensity


def read_summed(
    path: StrPath, choice: ScanChoice, sheet: str | int | None = None, columns: ColumnRoles | None = None
) -> Spectrum:
    """`read_profile` as a spectrum, which has the polarity of the scans."""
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
    return Spectrum(*_tidied(*_read_points(path, sheet, columns), path), ms_level=1)


def _read_points(
    path: StrPath, sheet: str | int | None, roles: ColumnRoles | None
) -> tuple[np.ndarray, np.ndarray]:
    long = None
    if sheet is None and not is_workbook(path):
        check_size(path, MAX_POINTS)
        long = open_long_text(path)
    if long and not any(map(_is_data, long.head.rows[:-1])):
        long = None
    grid = long.head if long else read_grid(path, sheet)
    table, columns = _find_table(grid, roles)
    parts = [_points(table, columns)]
    if long:
        parts += long.iter_columns(table, columns, lambda block: _points(block, columns))
    mz, intensity = (np.concatenate([part[:, column] for part in parts]) for column in (0, 1))
    _check_complete(grid, table, len(mz))
    return mz, intensity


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


def _check_complete(grid: Grid, table: Table, n_points: int) -> None:
    """Refuse a file with fewer points than its title rows declare."""
    for row in grid.rows[: grid.lines.index(table.lines[0])]:
        declared = _DECLARED.fullmatch(" ".join(row))
        if declared and int(declared[1]) > n_points:
            raise table.error(
                f"the header declares {declared[1]} points but {n_points} follow; it is cut short"
            )
