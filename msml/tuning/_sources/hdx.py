"""Uptake tables for experiment files."""

from functools import partial
from pathlib import Path

from sklearn.utils import Bunch

from ... import datasets, hdx, io
from . import Source, only

_ESTIMATORS = ("ResidueAverager", "ResidueRateFitter")


def _hdx(
    path: list[Path],
    state: str | None = None,
    control: str | float | None = None,
    protein: str | None = None,
    control_file: Path | None = None,
    control_time: float | None = None,
    reference: str | float | None = None,
    d2o: float | None = None,
    time_unit: str | None = None,
    sheet: str | int | None = None,
    columns: io.ColumnRoles | None = None,
) -> Bunch:
    read = partial(io.read_hdx, time_unit=time_unit, sheet=sheet, columns=columns)
    X, y = hdx.fractional_uptake(
        read(only(path)),
        state,
        control=read(control_file) if control_file else control,
        protein=protein,
        control_state=str(control) if control_file and control is not None else None,
        control_time=control_time,
        reference=reference,
        d2o=d2o,
    )
    return Bunch(X=X, y=y)


SOURCES = {
    "hdx": Source(_hdx, "PeptideKFold", _ESTIMATORS),
    "make_uptake": Source(datasets.make_uptake, "PeptideKFold", _ESTIMATORS),
}
