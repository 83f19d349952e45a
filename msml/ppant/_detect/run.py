"""Apply the SVM and the MS3 rule to a run, a block of spectra at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations, islice

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from ..._core.checks import check_choice
from ..._core.errors import InputError
from ..._core.flags import Flag, warn
from ..._core.spectrum import Spectrum
from .. import _flags
from .._chemistry.ions import EJECTED_PANT, thiol_name, thiol_shifts
from .._chemistry.spectra import WITHOUT_COLLISIONS, as_spectra, why_unusable
from .._features import PPantFeatures
from .domain import NARROW, RunSample
from .model import detector_parts, load_pretrained
from .ms3 import MIN_MS3_IONS, NOT_TESTED, with_ms3_counts

DETECTORS = ("svm", "ms3", "both", "none")
_BLOCK = 5000


@dataclass
class DetectionCounts:
    """How many of a run's spectra were called, and by what."""

    ms2: int = 0
    called: int = 0
    by_svm: int = 0
    ms3_tested: int = 0
    by_ms3: int = 0
    not_scored: Counter[str] = field(default_factory=Counter)  # by reason
    by_thiol: Counter[str] = field(default_factory=Counter)  # of the called

    def add(self, table: pd.DataFrame) -> None:
        """Count a block of `iter_detections`."""
        self.ms2 += len(table)
        self.called += int(table["called"].sum())
        self.by_svm += int((table["score"] > 0).sum())
        self.ms3_tested += int(table["ms3_ions"].count())
        self.by_ms3 += int((table["ms3_ions"] >= MIN_MS3_IONS).sum())
        self.by_thiol.update(table["thiol"][table["called"]])
        self.not_scored.update(filter(None, table["note"].tolist()))

    def flags(self, detector: str) -> list[Flag]:
        flags = []
        if self.not_scored:
            flags.append(_flags.spectra_not_scored(self.not_scored))
        if detector == "ms3" and not self.ms3_tested:
            flags.append(_flags.no_ms3())
        return flags


def iter_detections(
    spectra: Iterable[Spectrum], model: Pipeline, detector: str
) -> Iterator[tuple[list[Spectrum], pd.DataFrame]]:
    """Yield blocks of MS2 spectra with their rows of the table that `detect` describes."""
    check_choice("detector", detector, DETECTORS)
    features, classifier = detector_parts(model)
    with_counts = with_ms3_counts(spectra, features.thiol, features.cargo)
    n_done, sample = 0, RunSample()
    while block := list(islice(with_counts, _BLOCK)):
        ms2 = [spectrum for spectrum, _ in block]
        ms3_ions = np.array([count for _, count in block])
        found = features._match(ms2)
        matrix = features._matrix(found, ms2)
        if hasattr(classifier, "feature_names_in_"):
            matrix = pd.DataFrame(matrix, columns=features.get_feature_names_out())
        notes = list(map(_why_not_scored, ms2, found.usable))
        scored = np.array([not note for note in notes])
        score = np.where(scored, classifier._ppant_score(matrix), np.nan)
        by_svm = score > 0
        by_ms3 = ms3_ions >= MIN_MS3_IONS
        calls = {"svm": by_svm, "ms3": by_ms3, "both": by_svm | by_ms3, "none": scored}
        table = pd.DataFrame(
            {
                "called": calls[detector],
                "score": score,
                "probability": classifier._probability(score),
                "ms3_ions": pd.Series(ms3_ions, dtype="Int64").mask(ms3_ions == NOT_TESTED),
                "spectrum": n_done + np.arange(len(ms2)),
                "id": [spectrum.id for spectrum in ms2],
                "scan": pd.array([spectrum.scan for spectrum in ms2], dtype="Int64"),
                "retention_time": np.array([spectrum.retention_time for spectrum in ms2], dtype=float),
                "precursor_mz": np.array([spectrum.precursor_mz for spectrum in ms2], dtype=float),
            }
        )
        yield ms2, pd.concat([table, found.describe()], axis=1).assign(note=notes)
        n_done += len(ms2)
        sample.add([spectrum for spectrum, note in zip(ms2, notes, strict=True) if not note])
    for flag in _doubts(features, sample.spectra, detector):
        warn(flag)


def _doubts(features: PPantFeatures, sample: list[Spectrum], detector: str) -> list[Flag]:
    flags = features._domain_flags(sample)
    if detector in (
        "ms3",
        "none",
    ):  # the model calls nothing, but a search still needs the masses to be exact
        of_masses = ("ppant.other_instrument", "ppant.miscalibrated")
        flags = [flag for flag in flags if features.tolerance < NARROW and flag.code in of_masses]
    alike = [
        f"{thiol_name(one)} and {thiol_name(other)}"
        for one, other in combinations(thiol_shifts(features.thiol, features.cargo), 2)
        if abs(one - other) < 1e-6 * features.tolerance * (EJECTED_PANT + one)
    ]
    if alike:
        flags.append(_flags.forms_alike(alike, features.tolerance))
    return flags


def _why_not_scored(spectrum: Spectrum, usable: bool) -> str | None:
    if not usable:
        return why_unusable(spectrum)
    return "electron-based activation" if spectrum.activation in WITHOUT_COLLISIONS else ""


def best_first(table: pd.DataFrame) -> pd.DataFrame:
    """Detections with the called spectra first, and then by score."""
    return table.sort_values(["called", "score"], ascending=False, kind="stable", ignore_index=True)


def detect(spectra: Iterable[Spectrum], model: Pipeline | None = None, detector: str = "svm") -> pd.DataFrame:
    """Rank the MS2 spectra of a run by how much they look like a PPant peptide's.

    Parameters
    ----------
    spectra : iterable of Spectrum
        With the MS3 scans among them, if the MS3 rule is to be applied.
    model : Pipeline, optional
        By default `load_pretrained`, which is for an ion trap. Spectra that do not suit the model are warned of.
    detector : {"svm", "ms3", "both", "none"}, default="svm"
        What calls a spectrum: the SVM, the MS3 rule, either of the two, or nothing but having a score.

    Returns
    -------
    DataFrame
        A row an MS2 spectrum, called ones first and then by score: ``called``, ``score`` (above 0 passes the
        cut-off), ``probability``, ``ms3_ions``, ``spectrum`` (position among the MS2), ``id``, ``scan``,
        ``retention_time``, ``precursor_mz``, the columns of `PPantFeatures.describe`, and ``note``, which says
        why a spectrum has no score.
    """
    model = load_pretrained() if model is None else model
    tables = [table for _, table in iter_detections(as_spectra(spectra), model, detector)]
    if not tables:
        raise InputError("there is no MS2 spectrum to score")
    return best_first(pd.concat(tables))
