"""Turn the options of ``msml kd`` into estimators, with the choices that depend on the data, and fit them."""

import re
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

import pandas as pd

from ..._core.checks import check_choice
from ..._core.errors import InputError
from ...binding import (
    EXTRACTION_METHODS,
    SERIES,
    BoundStateExtractor,
    KdEstimator,
    NonspecificCorrector,
    check_sites,
    compare_models,
    count_peaks,
    shows_adducts,
)
from ...io import read_titration
from ...report._binding import FittedTitration
from .settings import Settings, SpectraSettings

_USUAL_ADDUCTS = 3  # peaks to measure beyond the last site, if adducts are to be fitted or removed


def fit_files(paths: Sequence[Path], settings: Settings) -> FittedTitration:
    table = read_titration(
        paths, settings.protein, settings.unit, scans=settings.spectra.scans, **vars(settings.table)
    )
    try:
        return _fit(table, settings)
    except InputError as error:
        only_path = paths[0] if len(paths) == 1 else None
        raise InputError(error.cause, error.path or only_path, error.line) from None


def _fit(table: pd.DataFrame, settings: Settings) -> FittedTitration:
    n_sites = _sites(table, settings.sites)
    extractor = _extractor(table, n_sites, settings)
    peaks = extractor.fit_transform(table) if extractor else table
    fit = _estimator(n_sites, settings)
    series = _series(peaks, n_sites, settings)
    corrector = None
    if series and (settings.correct or series == "reference" or fit.method != "global"):
        corrector = NonspecificCorrector(n_sites, series, threshold=settings.threshold)
    else:
        fit.set_params(nonspecific=series)
    corrected = corrector.fit_transform(peaks) if corrector else peaks
    fit.fit(corrected)
    # Binomial peaks are made to suit one model, so they cannot judge between models.
    comparison = None if settings.spectra.extract == "binomial" else compare_models(fit, corrected)
    return FittedTitration(table, extractor, peaks, corrector, corrected, fit, comparison)


def _sites(table: pd.DataFrame, given: int | None) -> int:
    """The number of sites; peaks alone cannot tell a further site from an adduct."""
    if given is not None:
        return check_sites(given)
    n_peaks = count_peaks(table.columns)
    if n_peaks != 2:
        seen = f"; the peaks go up to {n_peaks - 1} bound, but some may be adducts" if n_peaks else ""
        raise InputError(f"give the number of specific sites with --sites{seen}")
    return 1


def _series(peaks: pd.DataFrame, n_sites: int, settings: Settings) -> str | None:
    """The adduct model; "auto" takes a reference protein if any, or else Shimon's series if needed."""
    check_choice("--nonspecific", settings.nonspecific, ("auto", "none", *SERIES, "reference"))
    if settings.nonspecific == "none":
        if settings.correct:
            raise InputError("--correct needs adducts to remove, but --nonspecific is none")
        return None
    if settings.nonspecific != "auto":
        return settings.nonspecific
    if "ref0" in peaks:
        return "reference"
    return "geometric" if settings.correct or shows_adducts(peaks, n_sites) else None


def _estimator(n_sites: int, settings: Settings) -> KdEstimator:
    fit = KdEstimator(
        n_sites,
        settings.model,
        method=settings.method,
        max_ligand=settings.max_ligand,
        response=_response(settings.response),
        fit_protein=settings.fit_protein,
        temperature=settings.temperature,
    )
    if settings.bootstrap:
        if fit.method != "global":
            raise InputError("--bootstrap goes only with the global fit")
        seed = settings.seed % 2**32  # the range that numpy takes
        fit.set_params(interval="bootstrap", n_bootstrap=settings.bootstrap, random_state=seed)
    return fit


def _extractor(table: pd.DataFrame, n_sites: int, settings: Settings) -> BoundStateExtractor | None:
    """The extractor for a sheet of spectra; None for a table of peaks."""
    own = settings.spectra
    if "spectrum" not in table:
        for field in fields(SpectraSettings):
            if getattr(own, field.name) != field.default:
                option = "--" + field.name.replace("_", "-")
                raise InputError(f"{option} is for a sheet of spectra, but this is a table of peaks")
        return None
    if own.ligand_mass is None:
        raise InputError("spectra need the mass that a ligand adds; give it in Da with --ligand-mass")
    check_choice("--extract", own.extract, EXTRACTION_METHODS)
    usual_adducts = _USUAL_ADDUCTS if settings.correct or settings.nonspecific in SERIES else 0
    return BoundStateExtractor(
        own.ligand_mass,
        n_sites,
        own.extract,
        n_adducts=usual_adducts if own.adducts is None else own.adducts,
        protein_mass=own.protein_mass,
        axis=own.axis,
        polarity=own.polarity,
        charges=None if own.charges is None else _charges(own.charges),
        mass_range=None
        if own.mass_range is None
        else tuple(_numbers("--mass-range", own.mass_range, "[-:,]")),
    )


def _response(text: str | None) -> float | list[float] | str | None:
    if text is None or text == "fit":
        return text
    factors = _numbers("--response", text, ",")
    return factors[0] if len(factors) == 1 else factors


def _numbers(option: str, text: str, separator: str) -> list[float]:
    try:
        return [float(part) for part in re.split(separator, text)]
    except ValueError:
        raise InputError(f"{option} cannot be {text!r}; see msml kd --help") from None


def _charges(text: str) -> list[int]:
    charges: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,3})\s*(?:[-:]\s*(\d{1,3})\s*)?", part)
        if not match:
            raise InputError(f"--charges cannot be {text!r}; write 8-11 or 8,9,10, without signs")
        first, last = match.groups()
        charges += range(int(first), int(last or first) + 1)
    return charges
