"""Bring a titration's peaks to one row per spectrum, and check them."""

import numpy as np
import pandas as pd

from ..._core.errors import StrPath
from ..._core.flags import note, warn
from .._tables import Table
from .conditions import TEMPERATURE_DRIFT

# The columns that tell one spectrum from another, in the order of the result.
KEYS = ("protein", "ligand", "competitor", "compound", "pool", "condition", "temperature", "replicate")
PASSED_ON = r"^(error\d+_\d+|binomial|has_adducts|heavy_ligand)$"  # passed between msml.binding's estimators
_PEAK = r"^(I\d+|ref\d+|IC)$"
_BASELINE_ERROR = 0.1  # how far below 0 the subtraction of a baseline may leave a peak, of the largest


def one_row_per_spectrum(table: Table, frame: pd.DataFrame, by_charge: bool) -> pd.DataFrame:
    """The frame's index is the row of ``table``, so that an error can name the line.

    ``by_charge`` keeps a row for each charge state that has signal.
    """
    if "temperature" in frame and ("bound" in frame or "charge" in frame):
        frame["temperature"] = _per_spectrum(frame)
    if "bound" in frame:
        frame = _widen(table, frame)
    if "I0" in frame:
        rows = fill_gaps(table.path, frame)
        frame = _check_peaks(table, _sum_charges(table, rows))
        if "charge" in rows and by_charge:
            frame = rows[rows.filter(regex=r"^I(\d+|C)$").sum(axis=1) > 0]
        elif "charge" in rows:
            frame.attrs["charges"] = rows["charge"].unique().tolist()
    elif "charge" in frame:
        raise table.error("a charge column goes only with peak intensities, which can be summed over it")
    return frame.reset_index(drop=True)


def _keys(frame: pd.DataFrame, *more: str) -> list[str]:
    return [name for name in (*KEYS, *more) if name in frame]


def _per_spectrum(frame: pd.DataFrame) -> pd.Series:
    """Readings that drift between the rows of one spectrum must not split it."""
    readings = frame["temperature"]
    return pd.Series(readings.mean(), frame.index) if 0 < np.ptp(readings) <= TEMPERATURE_DRIFT else readings


def _refuse(table: Table, wrong: pd.Series, cause: str) -> None:
    if wrong.any():
        raise table.error(cause, wrong.idxmax())


def _widen(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """One row per spectrum, from one row per peak."""
    if "competitor" in frame:
        raise table.error("a competition needs its peaks side by side, as the columns I0, I1 and IC")
    keys = _keys(frame, "charge")
    cause = (
        "this peak occurs twice at the same concentrations; tell the two apart in a column 'replicate' "
        "or 'charge'"
    )
    _refuse(table, frame.duplicated([*keys, "bound"]), cause)
    point = frame.groupby(keys, sort=False).ngroup().to_numpy()
    sizes = np.bincount(point)
    if len(sizes) > 2 and sizes[-1] < sizes[:-1].min() == sizes.max():
        raise table.error("the last spectrum has fewer peaks than all others; is the file cut short?", -1)
    if frame["bound"].min() > 0 or frame["bound"].max() == 0:
        raise table.error("the peaks must include the free protein, as 0 bound, and a complex")
    peaks = np.full((len(sizes), frame["bound"].max() + 1), np.nan)
    peaks[point, frame["bound"]] = frame["intensity"]
    points = frame.drop_duplicates(keys)[keys]
    return pd.concat([points, pd.DataFrame(peaks, points.index).add_prefix("I")], axis=1)


def fill_gaps(path: StrPath, frame: pd.DataFrame) -> pd.DataFrame:
    peaks = frame.filter(regex=_PEAK)
    if missing := int(peaks.isna().to_numpy().sum()):
        warn(
            note(
                "io.missing_peaks",
                f"{path}: {missing} peak(s) have no value and were taken as not detected (0).",
            )
        )
    return frame.fillna(dict.fromkeys(peaks.columns, 0.0))


def _sum_charges(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    if "charge" not in frame:
        return frame
    cause = "this charge state occurs twice at the same concentrations; add a column 'replicate'"
    _refuse(table, frame.duplicated(_keys(frame, "charge")), cause)
    keys = _keys(frame)
    # What is passed on is relative to its row's signal, so it is averaged by that.
    signal, passed_on = frame.filter(regex=r"^I\d+$").sum(axis=1), frame.filter(regex=PASSED_ON)
    shares = signal / signal.groupby([frame[name] for name in keys]).transform("sum")
    frame = frame.assign(**passed_on.mul(shares, axis=0))
    summed = frame.drop(columns="charge").groupby(keys, sort=False, as_index=False).sum()
    return summed.set_axis(frame.drop_duplicates(keys).index)


def _check_peaks(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    peaks = frame.filter(regex=r"^I(\d+|C)$")
    too_low = peaks.min(axis=1) < -_BASELINE_ERROR * peaks.max(axis=1)
    _refuse(table, too_low, "a peak is negative, by more than the subtraction of a baseline explains")
    _refuse(table, peaks.sum(axis=1) <= 0, "all peaks are 0; delete the row if nothing was measured")
    if negative := int((peaks < 0).to_numpy().sum()):
        warn(
            note(
                "io.negative_peaks",
                f"{table.path}: {negative} peak(s) are slightly negative; they were kept, as noise.",
            )
        )
    if repeats := int((frame.duplicated() & (frame["ligand"] > 0)).sum()):
        warn(
            note(
                "io.repeated_rows",
                f"{table.path}: {repeats} row(s) repeat another exactly. They were kept, which narrows the "
                "intervals.",
            )
        )
    return frame
