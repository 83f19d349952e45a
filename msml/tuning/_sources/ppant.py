"""MS2 spectra for experiment files."""

from collections.abc import Callable
from pathlib import Path

from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from ... import datasets, io, ppant
from . import Source

_ESTIMATORS = ("PPantFeatures", "PPantClassifier")


def _labelled(
    path: list[Path],
    labels: Path | None = None,
    from_ms3: bool = False,
    simulate: int = 0,
    unlisted_negative: bool = False,
    max_negatives: int = 10_000,
    thiol: str = "either",
    cargo: float = 0.0,
    random_state: int = 0,
    sheet: str | int | None = None,
    columns: io.ColumnRoles | None = None,
    preset: str = "ion-trap",
) -> Bunch:
    from ...datasets._ppant import Labelling, labelled_spectra

    how = Labelling(
        labels,
        from_ms3,
        simulate,
        unlisted_negative,
        max_negatives,
        seed=random_state,
        sheet=sheet,
        columns=columns,
        preset=preset,
    )
    return Bunch(**labelled_spectra(path, how, thiol, cargo)._asdict())


def _spectra(
    path: list[Path],
    fasta: Path,
    sites: Path | None = None,
    sheet: str | int | None = None,
    columns: io.ColumnRoles | None = None,
) -> Bunch:
    spectra = [spectrum for run in path for spectrum in io.read_spectra(run)]
    return Bunch(X=spectra, proteins=io.read_proteins(fasta, sites, sheet=sheet, columns=columns))


def _for_detector(load: Callable[..., Bunch]) -> Source:
    def model_files(model: Pipeline) -> dict[str, str]:
        return {"model.json": ppant.detector_text(model)}

    return Source(load, "StratifiedGroupKFold", _ESTIMATORS, "PPantClassifier", model_files)


SOURCES = {
    "labelled_spectra": _for_detector(_labelled),
    "make_ppant_hcd_spectra": _for_detector(datasets.make_ppant_hcd_spectra),
    "make_ppant_spectra": _for_detector(datasets.make_ppant_spectra),
    "spectra": Source(_spectra, "KFold", ("PPantSearch",)),
}
