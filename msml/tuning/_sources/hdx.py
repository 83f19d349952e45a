"""Uptake tables for experiment files."""

from pathlib import Path

from sklearn.utils import Bunch

from ... import datasets, hdx
from ...io._tables import ColumnRoles
from . import Source, only

_ESTIMATORS = ("ResidueAverager", "ResidueRateFitter")


def _hdx(
    path: list[Path],
    state: str | None = None,
    control: str | float | None = None,
    protein: str | None = None,
    control_file: Path | None = None,
    control_time: str | float | None = None,
    reference: str | float | None = None,
    d2o: float | None = None,
    time_unit: str | None = None,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
    fasta: Path | None = None,
    ph: float | None = None,
    pd: float | None = None,
    temperature: float | None = None,
) -> Bunch:
    (found,) = hdx.read_states(
        only(path),
        state,
        protein=protein,
        control=control,
        control_file=control_file,
        control_time=control_time,
        reference=reference,
        d2o=d2o,
        ph=ph,
        pd=pd,
        temperature=temperature,
        time_unit=time_unit,
        fasta=fasta,
        sheet=sheet,
        columns=columns,
    )
    return Bunch(X=found.X, y=found.y)


SOURCES = {
    "hdx": Source(_hdx, "PeptideKFold", _ESTIMATORS),
    "make_uptake": Source(datasets.make_uptake, "PeptideKFold", _ESTIMATORS),
}
