"""Turn the options of ``msml kd`` into estimators, with the choices that depend on the data, and fit them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path

import pandas as pd

from ..._core.checks import check_choice
from ..._core.errors import InputError
from ..._core.flags import collect_flags, warn
from ...binding import (
    EXTRACTION_METHODS,
    OFFSETS,
    PLATEAUS,
    SERIES,
    BoundStateExtractor,
    KdEstimator,
    NonspecificCorrector,
    check_sites,
    compare_models,
    count_peaks,
    has_competitor,
    screen_with,
    shows_adducts,
    varying_columns,
)
from ...io import read_titration
from ...report._analysis import Analysis
from ...report._binding import FittedTitration, describe, describe_screen
from .settings import Settings, SpectraSettings

_USUAL_ADDUCTS = 3  # peaks to measure beyond the last site, if adducts are to be fitted or removed
_ADDUCTS_SHOW = "binding.signal_beyond_last_peak"
# The flags that say that further peaks do not fit between the charge states, or into the scan.
_NO_ROOM = {"binding.charges_overlap", "binding.spectrum_cut_short"}


def analyse_files(paths: Sequence[Path], settings: Settings) -> Analysis:
    table = read_titration(
        paths, settings.protein, settings.unit, scans=settings.spectra.scans, **vars(settings.table)
    )
    try:
        analysis = _analyse(table, settings)
    except InputError as error:
        only_path = paths[0] if len(paths) == 1 else None
        raise InputError(error.cause, error.path or only_path, error.line) from None
    if "spectrum" in table:
        analysis.inputs = [Path(spectrum.metadata["PATH"]) for spectrum in table["spectrum"]]
    return analysis


def _analyse(table: pd.DataFrame, settings: Settings) -> Analysis:
    titrations: list[FittedTitration] = []

    def fit_one(rows: pd.DataFrame, ligand_mass: float | None) -> KdEstimator:
        spectra = replace(settings.spectra, ligand_mass=ligand_mass or settings.spectra.ligand_mass)
        titrations.append(fit_titration(rows, replace(settings, spectra=spectra)))
        return titrations[-1].fit

    if "ligand_mass" in table and settings.spectra.ligand_mass is not None:
        raise InputError("the sheet gives each ligand's mass; leave --ligand-mass out")
    if varying_columns(table) or "ligand_mass" in table:
        return describe_screen(screen_with(fit_one, table), titrations)
    titration = fit_titration(table, settings)
    # Binomial peaks are made to suit one model, so they cannot judge between models.
    has_rivals = settings.spectra.extract != "binomial" and not has_competitor(table)
    return describe(titration, compare_models(titration.fit, titration.corrected) if has_rivals else None)


def fit_titration(table: pd.DataFrame, settings: Settings) -> FittedTitration:
    n_sites = _sites(table, settings.sites)
    fit = _estimator(n_sites, settings)
    extractor = _extractor(table, n_sites, settings)
    looks_further = settings.nonspecific == "auto" and settings.spectra.adducts is None
    found_adducts = extractor is not None and _fit_extractor(extractor, table, looks_further)
    peaks = extractor.transform(table) if extractor else table
    series = _series(peaks, n_sites, settings, found_adducts)
    corrector = None
    if series and (settings.correct or series == "reference" or fit.method != "global"):
        corrector = NonspecificCorrector(n_sites, series, threshold=settings.threshold)
    else:
        fit.set_params(nonspecific=series)
    corrected = corrector.fit_transform(peaks) if corrector else peaks
    fit.fit(corrected)
    return FittedTitration(table, extractor, peaks, corrector, corrected, fit)


def _fit_extractor(extractor: BoundStateExtractor, table: pd.DataFrame, looks_further: bool) -> bool:
    """If signal shows beyond the last site, measure as many adducts as there is room for, and say so."""

    def codes_with(n_adducts: int) -> set[str]:
        with collect_flags():
            extractor.set_params(n_adducts=n_adducts).fit(table)
        return {flag.code for flag in extractor.flags_}

    asked = extractor.n_adducts
    codes = codes_with(asked)
    if looks_further and not asked and _ADDUCTS_SHOW in codes and extractor.method in ("free", "integrate"):
        for n_adducts in range(_USUAL_ADDUCTS, 0, -1):
            with suppress(InputError):  # a mass range may have no room either
                if codes_with(n_adducts) & _NO_ROOM <= codes:
                    break
        else:
            codes_with(0)
    for flag in extractor.flags_:
        warn(flag)
    return extractor.n_adducts > asked


def _sites(table: pd.DataFrame, given: int | None) -> int:
    """The number of sites; peaks alone cannot tell a further site from an adduct."""
    if given is not None:
        return check_sites(given)
    n_peaks = count_peaks(table.columns)
    if n_peaks != 2:
        seen = f"; the peaks go up to {n_peaks - 1} bound, but some may be adducts" if n_peaks else ""
        raise InputError(f"give the number of specific sites with --sites{seen}")
    return 1


def _series(peaks: pd.DataFrame, n_sites: int, settings: Settings, found_adducts: bool) -> str | None:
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
    if has_competitor(peaks):
        return None
    return "geometric" if settings.correct or found_adducts or shows_adducts(peaks, n_sites) else None


def _estimator(n_sites: int, settings: Settings) -> KdEstimator:
    fit = KdEstimator(
        n_sites,
        settings.model,
        method=settings.method,
        max_ligand=settings.max_ligand,
        response=_response(settings.response),
        fit_protein=settings.fit_protein,
        temperature=settings.temperature,
        plateau=_term("--plateau", settings.plateau, PLATEAUS),
        offset=_term("--offset", settings.offset, OFFSETS),
        competitor_kd=settings.competitor_kd,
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
        mass_range=_range("--mass-range", own.mass_range),
        mz_range=_range("--mz-range", own.mz_range),
    )


def _term(option: str, text: str, forms: tuple[str, ...]) -> str | bool:
    check_choice(option, text, ("auto", "yes", "no", *forms))
    return text == "yes" if text in ("yes", "no") else text


def _range(option: str, text: str | None) -> tuple[float, ...] | None:
    return None if text is None else tuple(_numbers(option, text, "[-:,]"))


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
