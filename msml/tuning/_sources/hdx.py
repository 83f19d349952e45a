"""Uptake tables for experiment files."""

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
) -> Bunch:
    X, y = hdx.fractional_uptake(
        io.read_hdx(only(path), time_unit),
        state,
        control=control_file or control,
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
