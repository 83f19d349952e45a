"""The fixed lists that an experiment file chooses from. Nothing else can be named in one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from sklearn import model_selection
from sklearn.utils import Bunch

from .. import binding, champ, datasets, hdx, io, ppant
from .._errors import InputError

ESTIMATORS = {
    **dict.fromkeys(("BoundStateExtractor", "NonspecificCorrector", "KdEstimator"), binding),
    **dict.fromkeys(("ResidueAverager", "ResidueRateFitter"), hdx),
    "ChampFitter": champ,
    **dict.fromkeys(("PPantFeatures", "PPantClassifier", "PPantSearch"), ppant),
}
SPLITTERS = {
    "TitrationSplit": binding,
    "PeptideKFold": hdx,
    "InterleavedBlocks": champ,
    **dict.fromkeys(("KFold", "GroupKFold", "StratifiedKFold", "StratifiedGroupKFold"), model_selection),
    **dict.fromkeys(
        ("ShuffleSplit", "GroupShuffleSplit", "LeaveOneOut", "LeaveOneGroupOut"), model_selection
    ),
}
SCORES = (
    "default",
    *("roc_auc", "average_precision", "balanced_accuracy", "f1", "neg_log_loss", "neg_brier_score"),
    *("r2", "neg_root_mean_squared_error", "neg_mean_absolute_error"),
)
FILE_KEYS = ("path", "labels", "control_file", "fasta", "sites")


def _only(paths: list[Path]) -> Path:
    if len(paths) != 1:
        raise InputError("this source takes one path")
    return paths[0]


def _titration(path: list[Path], protein: float | None = None, unit: str | None = None) -> Bunch:
    return Bunch(X=io.read_titration(path, protein, unit))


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
    X, y = hdx.fractional_uptake(io.read_hdx(_only(path), time_unit), state, **controls, **more)
    return Bunch(X=X, y=y)


def _profile(
    path: list[Path], time_range: list[float] | None = None, ms_level: int = 1, polarity: str | None = None
) -> Bunch:
    X, y = io.read_profile(_only(path), time_range, ms_level=ms_level, polarity=polarity)
    return Bunch(X=X, y=y)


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
    from ..datasets._ppant_labelled import labelled_spectra

    arguments = labels, from_ms3, simulate, unlisted_negative, max_negatives, random_state, thiol, cargo
    return Bunch(**labelled_spectra(path, *arguments)._asdict())


def _spectra(path: list[Path], fasta: Path, sites: Path | None = None) -> Bunch:
    spectra = [spectrum for run in path for spectrum in io.read_spectra(run)]
    return Bunch(X=spectra, proteins=io.read_proteins(fasta, sites))


class Source(NamedTuple):
    load: Callable[..., Bunch]
    splitter: str  # the one that does not leak
    estimators: tuple[str, ...]


def sources() -> dict[str, Source]:
    titration = "TitrationSplit", ("BoundStateExtractor", "NonspecificCorrector", "KdEstimator")
    uptake = "PeptideKFold", ("ResidueAverager", "ResidueRateFitter")
    profile = "InterleavedBlocks", ("ChampFitter",)
    labelled = "StratifiedGroupKFold", ("PPantFeatures", "PPantClassifier")
    return {
        "titration": Source(_titration, *titration),
        "hdx": Source(_hdx, *uptake),
        "profile": Source(_profile, *profile),
        "labelled_spectra": Source(_labelled, *labelled),
        "spectra": Source(_spectra, "KFold", ("PPantSearch",)),
        "load_creatine_kinase": Source(datasets.load_creatine_kinase, *titration),
        "make_titration": Source(datasets.make_titration, *titration),
        "make_titration_spectra": Source(datasets.make_titration_spectra, *titration),
        "make_uptake": Source(datasets.make_uptake, *uptake),
        "make_assembly_spectrum": Source(datasets.make_assembly_spectrum, *profile),
        "make_ppant_spectra": Source(datasets.make_ppant_spectra, *labelled),
    }
