"""Apply the SVM and the MS3 rule to a run, a block of spectra at a time."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from ..._core.checks import check_choice
from ..._core.errors import InputError
from ..._core.spectrum import Spectrum
from .._chemistry.assignment import as_spectra, why_unusable
from .._features import describe_matches
from .model import detector_parts, load_pretrained
from .ms3 import MIN_IONS, NOT_TESTED, with_ms3_counts

DETECTORS = ("svm", "ms3", "both", "none")
_BLOCK = 5000
_WITHOUT_COLLISIONS = ("ETD", "ECD")


def iter_detections(
    spectra: Iterable[Spectrum], model: Pipeline, detector: str
) -> Iterator[tuple[list[Spectrum], pd.DataFrame]]:
    """Yield blocks of MS2 spectra with their rows of the table that `detect` describes."""
    check_choice("detector", detector, DETECTORS)
    features, classifier = detector_parts(model)
    pairs, first = with_ms3_counts(spectra, features.thiol, features.cargo), 0
    while block := list(islice(pairs, _BLOCK)):
        ms2, ms3_ions = [spectrum for spectrum, _ in block], np.array([count for _, count in block])
        matches = features._match(ms2)
        matrix = features._matrix(matches, ms2)
        if hasattr(classifier, "feature_names_in_"):
            matrix = pd.DataFrame(matrix, columns=features.get_feature_names_out())
        notes = [
            why_unusable(spectrum)
            if not usable
            else "electron-based activation"
            if spectrum.activation in _WITHOUT_COLLISIONS
            else ""
            for spectrum, usable in zip(ms2, matches.usable, strict=True)
        ]
        scored = np.array([not note for note in notes])
        score = np.where(scored, classifier.decision_function(matrix), np.nan)
        by_svm, by_ms3 = score > 0, ms3_ions >= MIN_IONS
        called = {"svm": by_svm, "ms3": by_ms3, "both": by_svm | by_ms3, "none": scored}[detector]
        table = pd.DataFrame(
            {
                "called": called,
                "score": score,
                "probability": classifier._probability(score),
                "ms3_ions": pd.Series(ms3_ions, dtype="Int64").mask(ms3_ions == NOT_TESTED),
                "spectrum": np.arange(first, first + len(ms2)),
                "id": [spectrum.id for spectrum in ms2],
                "scan": pd.array([spectrum.scan for spectrum in ms2], dtype="Int64"),
                "retention_time": np.array([spectrum.retention_time for spectrum in ms2], dtype=float),
                "precursor_mz": np.array([spectrum.precursor_mz for spectrum in ms2], dtype=float),
            }
        )
        yield ms2, pd.concat([table, describe_matches(matches)], axis=1).assign(note=notes)
        first += len(ms2)


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values(["called", "score"], ascending=False, kind="stable", ignore_index=True)


def detect(spectra: Iterable[Spectrum], model: Pipeline | None = None, detector: str = "svm") -> pd.DataFrame:
    """Rank the MS2 spectra of a run by how much they look like a PPant peptide's.

    Parameters
    ----------
    spectra : iterable of Spectrum
        With the MS3 scans among them, if the MS3 rule is to be applied.
    model : Pipeline, optional
        By default `load_pretrained`.
    detector : {"svm", "ms3", "both", "none"}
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
    return ranked(pd.concat(tables))
