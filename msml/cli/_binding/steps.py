"""The options of ``msml kd`` as public calls."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.pipeline import make_pipeline

from ..._core.errors import InputError
from ...binding import (
    BoundStateExtractor,
    EquilibriumEstimator,
    KdEstimator,
    NonspecificCorrector,
    SpeciesExtractor,
    fit_screen,
    is_screen,
)
from ...io import read_titration
from ...report import Report
from .._script import Script
from .settings import Settings

_ADDUCTS_IF_ASKED = 3  # peaks to measure beyond the last site, if the options say that there are adducts


def analyse_files(paths: Sequence[Path], settings: Settings, script: Script) -> Report:
    only_path = paths[0] if len(paths) == 1 else None

    def read(name: str, **more: Any) -> pd.DataFrame:
        own = {"scans": settings.spectra.scans, "accept_short": settings.spectra.accept_short}
        known = {"protein": settings.protein, "unit": settings.unit}
        return script.call(
            name, read_titration, only_path or paths, **known, **own, **vars(settings.table), **more
        )

    titration = read("titration", species=bool(settings.scheme.reaction))
    try:
        if "spectrum" not in titration:
            _refuse(settings.spectra, "is for a sheet of spectra, but this is a table of peaks")
        steps = (_scheme_steps if settings.scheme.reaction else _site_steps)(titration, settings)
        estimator = make_pipeline(*steps) if len(steps) > 1 else steps[0]
        if is_screen(titration):
            screen = script.call("screen", fit_screen, estimator, titration, pools=settings.ligand.pools)
            return script.report(screen, titration)
        fit = script.fit("fit", estimator, titration)
        has_charges = len(titration.attrs.get("charges", ())) > 1
        return script.report(
            fit, titration, by_charge=read("by_charge", by_charge=True) if has_charges else None
        )
    except InputError as error:
        raise InputError(error.cause, error.path or only_path, error.line) from None


def _refuse(group: Any, cause: str, names: Sequence[str] = ()) -> None:
    """Refuse those of these options, or of all in the group, that were given."""
    for field in fields(group):
        if getattr(group, field.name) not in (field.default, []) and field.name in (names or [field.name]):
            raise InputError(f"--{field.name.replace('_', '-')} {cause}")


def _shared_parameters(settings: Settings) -> dict[str, Any]:
    parameters = {name: getattr(settings, name) for name in ("fit_protein", "temperature", "plateau")}
    parameters["response"] = settings.response or "auto"
    if settings.offset != "auto":
        parameters["offset"] = settings.offset
    if settings.bootstrap:
        seed = settings.seed % 2**32  # the range that numpy takes
        parameters |= {"interval": "bootstrap", "n_bootstrap": settings.bootstrap, "random_state": seed}
    return parameters


def _scheme_steps(titration: pd.DataFrame, settings: Settings) -> list[Any]:
    scheme, own = settings.scheme, settings.spectra
    _refuse(settings.ligand, "does not go with --reaction")
    _refuse(
        own, "does not go with --reaction", ("reference_mass", "extract", "adducts", "charges", "mass_range")
    )
    masses: Any = scheme.mass or None
    if own.protein_mass and not masses:
        masses = [own.protein_mass, *filter(None, [own.ligand_mass])]
    fit = EquilibriumEstimator(
        scheme.reaction or [], masses=masses, known_kd=scheme.known_kd or None, **_shared_parameters(settings)
    )
    if "spectrum" not in titration:
        return [fit]
    return [
        SpeciesExtractor(fit.reactions, masses, axis=own.axis, polarity=own.polarity, mz_range=own.mz_range),
        fit,
    ]


def _site_steps(titration: pd.DataFrame, settings: Settings) -> list[Any]:
    own = settings.ligand
    _refuse(settings.scheme, "goes only with --reaction")
    if "ligand" not in titration:
        raise InputError(
            'this table is for a reaction scheme; give each reaction, as --reaction "P + L = PL"'
        )
    if own.sites is None and ("I1" not in titration or "I2" in titration):
        raise InputError(
            "give the number of specific sites with --sites; peaks cannot tell a site from an adduct"
        )
    if settings.bootstrap and own.method != "global":
        raise InputError("--bootstrap goes only with the global fit")
    n_sites = 1 if own.sites is None else own.sites
    steps: list[Any] = [_extractor(titration, n_sites, settings)] if "spectrum" in titration else []
    adducts: dict[str, Any] = {"nonspecific": own.nonspecific, "threshold": own.threshold}
    if own.correct:
        if own.nonspecific == "none":
            raise InputError("--correct needs adducts to remove, but --nonspecific is none")
        steps.append(NonspecificCorrector(n_sites, own.nonspecific, threshold=own.threshold))
        adducts = {}
    parameters = {"method": own.method, "max_ligand": own.max_ligand, "competitor_kd": own.competitor_kd}
    return [
        *steps,
        KdEstimator(n_sites, own.model).set_params(**parameters, **adducts, **_shared_parameters(settings)),
    ]


def _extractor(titration: pd.DataFrame, n_sites: int, settings: Settings) -> BoundStateExtractor:
    own, series = settings.spectra, settings.ligand.nonspecific
    if "ligand_mass" in titration and own.ligand_mass is not None:
        raise InputError("the sheet gives each ligand's mass; leave --ligand-mass out")
    n_adducts: int | str = "auto"
    if own.adducts is not None:
        n_adducts = own.adducts
    elif settings.ligand.correct or series in ("geometric", "poisson"):
        n_adducts = _ADDUCTS_IF_ASKED
    elif series == "none":
        n_adducts = 0
    reference = own.reference_mass
    if reference == "auto" and series != "auto":
        reference = "yes" if series == "reference" else "none"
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
        reference_mass=reference,
    )
