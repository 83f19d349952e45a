"""Uptake tables for experiment files."""

from pathlib import Path
from typing import Any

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
    controls = {"control": control_file, "control_state": control} if control_file else {"control": control}
    more: dict[str, Any] = {
        "protein": protein,
        "control_time": control_time,
        "reference": reference,
        "d2o": d2o,
    }
    X, y = hdx.fractional_uptake(io.read_hdx(only(path), time_unit), state, **controls, **more)
    return Bunch(X=X, y=y)


SOURCES = {
    "hdx": Source(_hdx, "PeptideKFold", _ESTIMATORS),
    "make_uptake": Source(datasets.make_uptake, "PeptideKFold", _ESTIMATORS),
}
