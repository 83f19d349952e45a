"""Read one profile spectrum: from a table of m/z and intensity, or summed over the scans of a run."""

import re
from collections.abc import Sequence

import numpy as np

from ..._core.errors import InputError, StrPath
from ..._core.flags import note, unsafe, warn
from .._numbers import MISSING, is_number
from .._tables import Grid, Table, read_grid
from . import spectrum_format
from .summing import merge_repeats, sum_scans

_MZ = ("m/z", "mass/charge", "mass to charge", "mass", "x")
_INTENSITY = ("intensity", "intens", "int", "abundance", "counts", "signal", "relative intensity", "i", "y")
_DECLARED = re.compile(r"data points\W*(\d+)\W*", re.IGNORECASE)
_NOT_A_LABEL = re.compile(r"[^:=]*\d[^:=]*|#.*[!?]|[+-]?(inf|infinity|∞)", re.IGNORECASE)
_POLARITIES = {None: None, "positive": 1, "negative": -1}


def read_profile(
    path: StrPath,
    time_range: Sequence[float] | None = None,
    *,
    ms_level: int = 1,
    polarity: str | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Read a profile spectrum as ``(X, y)`` for `msml.ChampFitter`.

    A table (text or xlsx) has two columns, m/z and intensity, or more columns under a header that names
    these two. Title lines may come first. Points are sorted, those that share an m/z are averaged, and
    gaps stay gaps. The scans of an mzML or mzXML file are summed.

    Parameters
    ----------
    path : path
    time_range : (float, float), optional
        The first and last retention time of the scans to sum, in seconds. By default, all.
    ms_level : int, default=1
        The level of the scans to sum.
    polarity : {"positive", "negative"}, optional
        Which scans to sum, if the run has both.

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
    if polarity not in _POLARITIES:
        raise InputError(f"polarity must be 'positive', 'negative' or None, not {polarity!r}")
    if time_range is not None and not (np.shape(time_range) == (2,) and time_range[0] <= time_range[1]):
        raise InputError(f"time_range must be (first, last) in seconds, not {time_range!r}")
    if spectrum_format(path) is not None:
        mz, intensity = sum_scans(path, time_range, ms_level, _POLARITIES[polarity])
    elif time_range is not None:
        raise InputError("a table holds one spectrum and no scan times; leave the time range out", path)
    else:
        mz, intensity = _read_columns(read_grid(path))
    return mz[:, None], intensity


def _read_columns(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    start = next((index for index, row in enumerate(grid.rows) if _is_data(row)), None)
    if start is None:
        raise InputError(
            f"no rows of m/z and intensity; it begins {' '.join(grid.rows[0])[:80]!r}", grid.path
        )
    while start and _is_damaged(grid.rows[start - 1], grid.rows[start]):
        start -= 1
    table, columns = _find_columns(grid, start)
    mz, intensity = (table.numbers(column) for column in columns)
    _check_complete(grid, start, table)
    table.refuse(mz < 0, "m/z is negative; m/z comes first, then the intensity")
    if len(mz) > 20 and _is_monotonic(intensity) and _is_jagged(mz):
        # Sorting a spectrum by intensity looks the same, so swapping them back would be a guess.
        warn(
            unsafe(
                "io.swapped_columns",
                f"{grid.path}: the intensity is in order and m/z is not; check that the columns are not swapped.",
            )
        )
    if (mz == 0).any():
        warn(note("io.zero_mz", f"{grid.path}: {np.sum(mz == 0)} rows with m/z 0 were skipped."))
        mz, intensity = mz[mz > 0], intensity[mz > 0]
    distinct, mean = merge_repeats(mz, intensity)
    if len(distinct) < len(mz):
        warn(
            note(
                "io.repeated_mz",
                f"{grid.path}: {len(mz) - len(distinct)} rows repeat an m/z; their intensities were averaged.",
            )
        )
    if len(distinct) < 2:
        raise table.error("a spectrum needs at least two different m/z")
    return distinct, mean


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
            f"{len(used)} columns, and no header that tells which to use; name two of them 'm/z' and "
            "'intensity', or keep only those",
            grid.path,
            grid.lines[start],
        )
    names = [""] * len(first)
    names[used[0]], names[used[1]] = "m/z", "intensity"
    return grid.table_at(start, names), (used[0], used[1])


def _check_complete(grid: Grid, start: int, table: Table) -> None:
    """Refuse a file with fewer points than it declares."""
    for row in grid.rows[:start]:
        if (declared := _DECLARED.fullmatch(" ".join(row))) and int(declared[1]) > len(table):
            raise table.error(
                f"the header declares {declared[1]} points but {len(table)} follow; it is cut short"
            )
