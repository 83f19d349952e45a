"""Titrations for experiment files."""

from pathlib import Path

from sklearn.utils import Bunch

from ... import datasets, io
from ...io._tables import ColumnRoles
from . import Source

_ESTIMATORS = (
    "BoundStateExtractor",
    "SpeciesExtractor",
    "NonspecificCorrector",
    "KdEstimator",
    "EquilibriumEstimator",
)


def _titration(
    path: list[Path],
    protein: float | None = None,
    unit: str | None = None,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
    scans: str | int | None = None,
    accept_short: bool = False,
    species: bool = False,
) -> Bunch:
    return Bunch(
        X=io.read_titration(
            path,
            protein,
            unit,
            sheet=sheet,
            columns=columns,
            scans=scans,
            accept_short=accept_short,
            species=species,
        )
    )


SOURCES = {
    "titration": Source(_titration, "TitrationSplit", _ESTIMATORS),
    "load_creatine_kinase": Source(datasets.load_creatine_kinase, "TitrationSplit", _ESTIMATORS),
    "make_titration": Source(datasets.make_titration, "TitrationSplit", _ESTIMATORS),
    "make_titration_spectra": Source(datasets.make_titration_spectra, "TitrationSplit", _ESTIMATORS),
}
