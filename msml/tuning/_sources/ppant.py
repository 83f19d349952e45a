"""MS2 spectra for experiment files."""

from pathlib import Path

from sklearn.utils import Bunch

from ... import datasets, io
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
) -> Bunch:
    from ...datasets._ppant import Labelling, labelled_spectra

    how = Labelling(labels, from_ms3, simulate, unlisted_negative, max_negatives, seed=random_state)
    return Bunch(**labelled_spectra(path, how, thiol, cargo)._asdict())


def _spectra(path: list[Path], fasta: Path, sites: Path | None = None) -> Bunch:
    spectra = [spectrum for run in path for spectrum in io.read_spectra(run)]
    return Bunch(X=spectra, proteins=io.read_proteins(fasta, sites))


SOURCES = {
    "labelled_spectra": Source(_labelled, "StratifiedGroupKFold", _ESTIMATORS),
    "make_ppant_spectra": Source(datasets.make_ppant_spectra, "StratifiedGroupKFold", _ESTIMATORS),
    "spectra": Source(_spectra, "KFold", ("PPantSearch",)),
}
