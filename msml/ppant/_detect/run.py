"""Apply a detector and the MS3 rule to a run, a block of spectra at a time."""

from collections.abc import Iterable, Iterator
from itertools import combinations, compress, islice, tee
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ..._core.checks import check_choice
from ..._core.choices import choice_table
from ..._core.errors import InputError
from ..._core.flags import Flag, collect_flags, warn
from ..._core.garbage import rare_collections
from ..._core.origin import reader
from ..._core.progress import progress
from ..._core.spectrum import Spectrum
from .. import _flags
from .._chemistry.ions import EJECTED_PANT, Thiol, thiol_name
from .._chemistry.spectra import WITHOUT_COLLISIONS, each_spectrum, why_unusable
from .blocks import BlockScorer, Scores
from .detector import Detector
from .dia import IonTraces, is_dia
from .domain import NARROW, RunSample
from .infusion import average_scans, ejection_by_energy
from .model import load_model, load_pretrained
from .ms3 import MIN_MS3_IONS, NOT_TESTED, Parent, with_ms3_counts
from .presets import AUTO, ION_TRAP, check_preset, suited_preset
from .result import DetectionResult

DETECTORS = ("svm", "ms3", "both", "none")
_BLOCK = 5000


def detect(
    spectra: Iterable[Spectrum], model: Any = None, detector: str = "both", **options: Any
) -> pd.DataFrame:
    """Rank the MS2 spectra of a run by how much they look like a PPant peptide's, as ``msml ppant detect`` does.

    Parameters
    ----------
    spectra : iterable of Spectrum
        With the MS3 scans among them, if the MS3 rule is to be applied.
    model : Pipeline, search, meta-estimator or path, optional
        A fitted detector, of any modification. By default the shipped one that suits the spectra.
    detector : {"both", "svm", "ms3", "none"}, default="both"
        What calls a spectrum: the model or the MS3 rule, one of the two, or nothing but having a score.
    **options
        Those of `detect_run`, which also gives the hits, the flags and the choices.

    Returns
    -------
    DataFrame
        One row per MS2 spectrum, called ones first and then by score: ``called``, ``score`` (above 0 passes the
        cut-off), ``probability``, ``ms3_ions``, ``spectrum`` (position among the MS2), ``id``, ``scan``,
        ``retention_time``, ``precursor_mz``, the columns of `PPantFeatures.describe`, and ``note``, which says
        why a spectrum has no score.

    Examples
    --------
    >>> from msml.datasets import make_ppant_hcd_spectra
    >>> data = make_ppant_hcd_spectra(10, 30, ejection=(1, 5), random_state=0)
    >>> int(detect(data.X)["called"].sum())
    10
    """
    return detect_run(spectra, model, detector, **options).table


@reader
def detect_run(
    spectra: Iterable[Spectrum],
    model: Any = None,
    detector: str = "both",
    *,
    preset: str = "auto",
    thiol: Thiol | None = None,
    cargo: float | None = None,
    tolerance: float | None = None,
    trust_charge: bool | None = None,
    recalibrate: bool = True,
    average: bool = False,
) -> DetectionResult:
    """Detect in a run of any size, for `msml.report.make_report` and for a search of the hits.

    Parameters
    ----------
    spectra : iterable of Spectrum
        As ``iter_spectra(path, ms_level=(2, 3))`` gives them. Only a few thousand are held at a time.
    model : Pipeline, search, meta-estimator or path, optional
        A fitted detector or its file; by default the preset's. It may be the best of a search, be calibrated or
        thresholded, or select features. It is not changed.
    detector : {"both", "svm", "ms3", "none"}, default="both"
        What calls a spectrum: the model or the MS3 rule, one of the two, or nothing but having a score.
    preset : {"auto", "ion-trap", "high-resolution"}, default="auto"
        Which shipped model to take; "auto" tells it from the first spectra.
    thiol : str, float or a sequence of them, optional
        As in `PPantFeatures`; this and the next three replace the model's own.
    cargo : float, optional
        Mass on the thiol, in Da.
    tolerance : float, optional
        For the ions, in ppm.
    trust_charge : bool, optional
        If false, other charges are tried beside the file's.
    recalibrate : bool, default=True
        At high resolution, correct a run whose masses are off. Unless `tolerance` is given, that is widened to the
        spread that remains, and the cut-off is raised so that its false-positive rate holds.
    average : bool, default=False
        The run is an infusion: detect in its `average_scans`.

    Returns
    -------
    DetectionResult
        With the ``table`` of `detect`, the ``hits``, the ``flags`` and the ``choices``.
    """
    check_choice("detector", detector, DETECTORS)
    check_preset(preset)
    given = {"thiol": thiol, "cargo": cargo, "tolerance": tolerance, "trust_charge": trust_charge}
    with collect_flags() as flags, rare_collections():
        spectra = progress(each_spectrum(spectra), "Spectra")
        averaged = average_scans(spectra) if average else []
        ahead, spectra = tee(averaged or spectra)
        suited = suited_preset(ahead)
        del ahead  # or it would keep every spectrum
        choices = [suited.choice()] if preset == AUTO and model is None else []
        preset = suited.preset.name if preset == AUTO else preset
        scorer = _scorer(model, preset).adjusted(
            {name: each for name, each in given.items() if each is not None}
        )
        if detector == "ms3" and not scorer.is_of_ppant:
            raise InputError("the MS3 rule is for PPant, and this model detects another modification")
        result = DetectionResult._empty(scorer, detector, preset, suited, is_shipped=model is None)
        scoring = BlockScorer(
            scorer, recalibrate and suited.preset.name != ION_TRAP, may_widen=tolerance is None
        )
        sample = _fill(result, _parents(spectra, scorer), scoring)
    if not result._counts.ms2:
        raise InputError("there is no MS2 spectrum to score")
    if average:
        result._is_averaged, result.energies = True, _energies(averaged, result)
    result.mass_error, result.tolerance = scoring.mass_error, scoring.tolerance
    result.choices = choice_table(choices + scoring.choices())
    result.flags = flags + _run_flags(result, scoring, sample) + suited.flags()
    for flag in result.flags:
        warn(flag)
    return result


def _scorer(model: Any, preset: str) -> Detector:
    if model is None:
        return Detector(load_pretrained(preset))
    return Detector(load_model(model) if isinstance(model, str | PathLike) else model)


def _parents(spectra: Iterator[Spectrum], scorer: Detector) -> Iterator[Parent]:
    if scorer.is_of_ppant:
        return with_ms3_counts(spectra, scorer.features._shifts(), cargo=0.0)
    return (Parent(spectrum) for spectrum in spectra if spectrum.ms_level == 2)


def _fill(result: DetectionResult, parents: Iterator[Parent], scoring: BlockScorer) -> list[Spectrum]:
    """Score the run into the result, and return a sample of its spectra."""
    sample, traces, features = RunSample(), IonTraces(), result._scorer.features
    while block := list(islice(parents, _BLOCK)):
        ms2 = [parent.spectrum for parent in block]
        result._is_dia |= not result._counts.ms2 and is_dia(ms2)
        scored = scoring.score(ms2)
        table = _block_table(block, scored, result)
        for parent, corrected in zip(block, scored.spectra, strict=True):
            parent.spectrum = corrected
        result._add(block, table)
        sample.add(list(compress(scored.spectra, (table["note"] == "").tolist())))
        if result._is_dia and len(features._rules().ions):
            traces.add(ms2, table, scored.found, ion=features._main_ion()[1])
    if result._is_dia and len(features._rules().ions):
        result.dia = traces.table()
    return sample.spectra


def _energies(averaged: list[Spectrum], result: DetectionResult) -> pd.DataFrame | None:
    table = ejection_by_energy(averaged, result._scorer.features)
    is_called = (
        table["id"].isin([hit.id for hit in result.hits]).groupby(table["precursor_mz"]).transform("any")
    )
    table = table[is_called & (table.groupby("precursor_mz")["collision_energy"].transform("nunique") > 1)]
    return table.reset_index(drop=True) if len(table) else None


def _block_table(block: list[Parent], scores: Scores, result: DetectionResult) -> pd.DataFrame:
    ms2, found = [parent.spectrum for parent in block], scores.found
    ms3_ions = np.array([parent.count for parent in block])
    notes = list(map(_why_not_scored, ms2, found.usable.tolist()))
    scored = np.array([not note for note in notes])
    score, probability = (np.where(scored, values, np.nan) for values in (scores.score, scores.probability))
    by_svm, by_ms3 = score > 0, ms3_ions >= MIN_MS3_IONS
    calls = {"svm": by_svm, "ms3": by_ms3, "both": by_svm | by_ms3, "none": scored}
    columns = {
        "called": calls[result.detector],
        "score": score,
        "probability": probability,
        "ms3_ions": pd.Series(ms3_ions, dtype="Int64").mask(ms3_ions == NOT_TESTED),
        "spectrum": result._counts.ms2 + np.arange(len(ms2)),
        "id": [spectrum.id for spectrum in ms2],
        "scan": pd.array([spectrum.scan for spectrum in ms2], dtype="Int64"),
        "retention_time": np.array([spectrum.retention_time for spectrum in ms2], dtype=float),
        "precursor_mz": np.array([spectrum.precursor_mz for spectrum in ms2], dtype=float),
    }
    described = found.describe(result._scorer.features._rules().ions)
    return pd.concat([pd.DataFrame(columns), described], axis=1).assign(note=notes)


def _why_not_scored(spectrum: Spectrum, usable: bool) -> str | None:
    if not usable:
        return why_unusable(spectrum)
    return "electron-based activation" if spectrum.activation in WITHOUT_COLLISIONS else ""


def _run_flags(result: DetectionResult, scoring: BlockScorer, sample: list[Spectrum]) -> list[Flag]:
    features, counts = scoring.at(result.tolerance).features, result._counts
    tolerance, uses_model = result.tolerance, result.detector in ("svm", "both")
    flags = features._domain_flags(sample)
    if not uses_model:  # it calls nothing, but a search still needs the masses to be exact
        of_masses = ("ppant.other_instrument", "ppant.miscalibrated")
        flags = [flag for flag in flags if tolerance < NARROW and flag.code in of_masses]
    flags += scoring.flags() + [_flags.dia(about="cut-off")] * result._is_dia
    alike = [
        f"{thiol_name(one)} and {thiol_name(other)}"
        for one, other in combinations(features._shifts(), 2)
        if abs(one - other) < 1e-6 * tolerance * (EJECTED_PANT + one)
    ]
    if alike:
        flags.append(_flags.forms_alike(alike, tolerance))
    if counts.not_scored:
        flags.append(_flags.spectra_not_scored(counts.not_scored))
    if result.detector == "ms3" and not counts.ms3_tested:
        flags.append(_flags.no_ms3())
    return flags + [flag.within("The model") for flag in result._scorer.flags if uses_model]
