"""MS2 spectra for experiment files."""

from collections.abc import Callable
from pathlib import Path

from sklearn.utils import Bunch

from ... import datasets, io
from ...io._tables import ColumnRoles
from . import Source

_ESTIMATORS = ("PPantFeatures", "DiagnosticIonFeatures", "PPantClassifier")


def _labelled(
    path: list[Path],
    labels: list[Path] | None = None,
    modification: str | float = "ppant",
    q_value: float = 0.01,
    from_ms3: bool = False,
    simulate: int = 0,
    unlisted_negative: bool = False,
    max_negatives: int = 10_000,
    thiol: str = "either",
    cargo: float = 0.0,
    random_state: int = 0,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
    preset: str = "ion-trap",
) -> Bunch:
    options = dict(locals())
    data = datasets.load_labelled_spectra(options.pop("path"), **options)
    return Bunch(X=data.X, y=data.y, groups=data.groups, real=data.real)


def _spectra(
    path: list[Path],
    fasta: Path,
    sites: Path | None = None,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
) -> Bunch:
    spectra = [spectrum for run in path for spectrum in io.read_spectra(run)]
    return Bunch(X=spectra, proteins=io.read_proteins(fasta, sites, sheet=sheet, columns=columns))


def _for_detector(load: Callable[..., Bunch]) -> Source:
    return Source(load, "StratifiedGroupKFold", _ESTIMATORS, "PPantClassifier")


SOURCES = {
    "labelled_spectra": _for_detector(_labelled),
    "make_ppant_hcd_spectra": _for_detector(datasets.make_ppant_hcd_spectra),
    "make_ppant_spectra": _for_detector(datasets.make_ppant_spectra),
    "spectra": Source(_spectra, "KFold", ("PPantSearch",)),
}
