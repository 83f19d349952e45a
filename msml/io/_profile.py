"""Read one profile spectrum: from a table of m/z and intensity, or summed over the scans of a run."""

import re
from collections.abc import Sequence

import numpy as np

from .._core.errors import InputError, StrPath
from .._core.flags import warn
from .._core.progress import progress
from ._numbers import MISSING, is_number
from ._spectra import iter_spectra, spectrum_format
from ._table import Grid, Table, read_grid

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
        mz, intensity = _sum_scans(path, time_range, ms_level, _POLARITIES[polarity])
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
    if (mz < 0).any():
        raise table.error("m/z is negative; m/z comes first, then the intensity", int(np.argmax(mz < 0)))
    if len(mz) > 20 and _is_monotonic(intensity) and np.mean(np.diff(np.sign(np.diff(mz))) != 0) > 0.02:
        # Sorting a spectrum by intensity looks the same, so swapping them back would be a guess.
        warn(
            f"{grid.path}: the intensity is in order and m/z is not; check that the columns are not swapped."
        )
    if (mz == 0).any():
        warn(f"{grid.path}: {np.sum(mz == 0)} rows with m/z 0 were skipped.")
        mz, intensity = mz[mz > 0], intensity[mz > 0]
    distinct, mean = _merge_repeats(mz, intensity)
    if len(distinct) < len(mz):
        warn(f"{grid.path}: {len(mz) - len(distinct)} rows repeat an m/z; their intensities were averaged.")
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


def _find_columns(grid: Grid, start: int) -> tuple[Table, tuple[int, int]]:
    """The table and its columns of m/z and intensity: by name if a header names them, else by position."""
    first = grid.rows[start]
    used = sorted(
        {
            column
            for row in grid.rows[start : start + 5]
            for column, cell in enumerate(row[: len(first)])
            if cell
        }
    )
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


def _merge_repeats(mz: np.ndarray, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct, position, count = np.unique(mz, return_inverse=True, return_counts=True)
    return distinct, np.bincount(position, intensity, len(distinct)) / count


def _sum_scans(
    path: StrPath, time_range: Sequence[float] | None, ms_level: int, sign: int | None
) -> tuple[np.ndarray, np.ndarray]:
    mz = total = np.zeros(0)
    times: list[float] = []
    signs: set[int | None] = set()
    n_scans = n_centroided = 0
    for scan in progress(iter_spectra(path, ms_level=ms_level, centroid=False), "Summing scans"):
        n_scans += 1
        if sign is not None and scan.polarity == -sign:
            continue
        if time_range is not None:
            if scan.retention_time is None:
                raise InputError(f"scan {scan.id!r} has no time; leave the time range out", path)
            times.append(scan.retention_time)
            if not time_range[0] <= scan.retention_time <= time_range[1]:
                continue
        signs.add(scan.polarity)
        points, intensity = _merge_repeats(scan.mz, scan.intensity)
        n_centroided += _is_centroided(points)
        mz, total = _add(mz, total, points, intensity)
    if not n_scans:
        raise InputError(f"no scans of MS level {ms_level}; choose another level", path)
    if not signs and times:
        raise InputError(
            f"no scans in the time range; they run from {min(times):g} to {max(times):g} s", path
        )
    if {1, -1} <= signs:
        raise InputError("the run has positive and negative scans; choose a polarity", path)
    if not signs:
        raise InputError(
            f"no {'positive' if sign == 1 else 'negative'} scans; choose the other polarity", path
        )
    if len(mz) < 2:
        raise InputError("the scans hold no points", path)
    if n_centroided:
        warn(
            f"{path}: {n_centroided} scans look centroided, not like profiles; convert without peak picking."
        )
    return mz, total


def _is_centroided(mz: np.ndarray) -> bool:
    """Whether the steps in m/z are mostly unlike their neighbours."""
    steps = np.diff(mz)
    return len(steps) > 10 and float(np.mean(np.abs(np.log(steps[1:] / steps[:-1])) < 0.1)) < 0.35


def _spacing(mz: np.ndarray) -> np.ndarray:
    """The sampling step around each interval: the least of its own and its neighbours' lengths."""
    steps = np.pad(np.diff(mz), 1, mode="edge")
    return np.minimum(steps[1:-1], np.minimum(steps[:-2], steps[2:]))


def _sample(mz: np.ndarray, intensity: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The intensity at ``at``, and whether the scan has points there.

    Converters leave out runs of zeros, so the signal falls to zero one step into a gap.
    """
    if len(mz) < 2:
        hit = np.isin(at, mz)
        return hit * intensity.sum(), hit
    right = np.clip(np.searchsorted(mz, at), 1, len(mz) - 1)
    left, step = right - 1, _spacing(mz)[right - 1]
    nearest = np.where(at - mz[left] < mz[right] - at, left, right)
    distance = np.abs(at - mz[nearest]) / step
    traced = (mz[right] - mz[left] < 1.9 * step) & (at >= mz[0]) & (at <= mz[-1])
    fading = intensity[nearest] * np.maximum(1 - distance, 0)
    return np.where(traced, np.interp(at, mz, intensity), fading), traced | (distance < 0.5)


def _add(
    mz: np.ndarray, total: np.ndarray, points: np.ndarray, intensity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Add a scan to a sum, whose m/z axis gains only the points that it does not yet cover."""
    if np.array_equal(mz, points):
        return mz, total + intensity
    earlier, covered = _sample(mz, total, points)
    merged = np.concatenate([mz, points[~covered]])
    summed = np.concatenate([total + _sample(points, intensity, mz)[0], (earlier + intensity)[~covered]])
    order = np.argsort(merged, kind="stable")
    return merged[order], summed[order]
