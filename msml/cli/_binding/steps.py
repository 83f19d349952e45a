"""The options of ``msml kd`` as public calls."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.pipeline import make_pipeline

from ..._core.errors import InputError
from ...binding import BoundStateExtractor, KdEstimator, NonspecificCorrector, fit_screen, is_screen
from ...io import read_titration
from ...report import Report
from .._script import Script
from .settings import Settings, SpectraSettings

_ADDUCTS_IF_ASKED = 3  # peaks to measure beyond the last site, if the options say that there are adducts


def analyse_files(paths: Sequence[Path], settings: Settings, script: Script) -> Report:
    only_path = paths[0] if len(paths) == 1 else None
    titration = script.call(
        "titration",
        read_titration,
        only_path or paths,
        protein=settings.protein,
        unit=settings.unit,
        scans=settings.spectra.scans,
        accept_short=settings.spectra.accept_short,
        **vars(settings.table),
    )
    try:
        estimator = _estimator(titration, settings)
        if is_screen(titration):
            return script.report(script.call("screen", fit_screen, estimator, titration), titration)
        return script.report(script.fit("fit", estimator, titration), titration)
    except InputError as error:
        raise InputError(error.cause, error.path or only_path, error.line) from None


def _estimator(titration: pd.DataFrame, settings: Settings) -> Any:
    n_sites = settings.sites
    if n_sites is None:
        if "I1" not in titration or "I2" in titration:
            raise InputError(
                "give the number of specific sites with --sites; peaks cannot tell a site from an adduct"
            )
        n_sites = 1
    steps: list[Any] = []
    if "spectrum" in titration:
        if "ligand_mass" in titration and settings.spectra.ligand_mass is not None:
            raise InputError("the sheet gives each ligand's mass; leave --ligand-mass out")
        steps.append(_extractor(n_sites, settings))
    else:
        _refuse_spectra_options(settings.spectra)
    if settings.correct:
        if settings.nonspecific == "none":
            raise InputError("--correct needs adducts to remove, but --nonspecific is none")
        steps.append(NonspecificCorrector(n_sites, settings.nonspecific, threshold=settings.threshold))
    fit = _kd_estimator(n_sites, settings)
    return make_pipeline(*steps, fit) if steps else fit


def _kd_estimator(n_sites: int, settings: Settings) -> KdEstimator:
    fit = KdEstimator(
        n_sites,
        settings.model,
        method=settings.method,
        max_ligand=settings.max_ligand,
        response=settings.response,
        fit_protein=settings.fit_protein,
        temperature=settings.temperature,
        plateau=settings.plateau,
        offset=settings.offset,
        competitor_kd=settings.competitor_kd,
    )
    if not settings.correct:
        fit.set_params(nonspecific=settings.nonspecific, threshold=settings.threshold)
    if settings.bootstrap:
        if fit.method != "global":
            raise InputError("--bootstrap goes only with the global fit")
        seed = settings.seed % 2**32  # the range that numpy takes
        fit.set_params(interval="bootstrap", n_bootstrap=settings.bootstrap, random_state=seed)
    return fit


def _extractor(n_sites: int, settings: Settings) -> BoundStateExtractor:
    own = settings.spectra
    n_adducts: int | str = "auto"
    if own.adducts is not None:
        n_adducts = own.adducts
    elif settings.correct or settings.nonspecific in ("geometric", "poisson"):
        n_adducts = _ADDUCTS_IF_ASKED
    elif settings.nonspecific == "none":
        n_adducts = 0
    return BoundStateExtractor(
        own.ligand_mass,
        n_sites,
        own.extract,
        n_adducts=n_adducts,
        protein_mass=own.protein_mass,
        axis=own.axis,
        polarity=own.polarity,
        charges=own.charges,
        mass_range=own.mass_range,
        mz_range=own.mz_range,
    )


def _refuse_spectra_options(own: SpectraSettings) -> None:
    for field in fields(own):
        if getattr(own, field.name) != field.default:
            option = "--" + field.name.replace("_", "-")
            raise InputError(f"{option} is for a sheet of spectra, but this is a table of peaks")
