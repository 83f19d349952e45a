"""Turn the options of ``msml kd`` into estimators, with the choices that depend on the data."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._core.checks import check_choice
from .._core.errors import InputError
from ..binding import BoundStateExtractor, KdEstimator
from ..binding._model import SERIES
from ..binding._setup import excess_signal
from ..binding._table import check_sites, count_peaks, read_points

_SPECTRA_DEFAULTS = {"extract": "free", "axis": "auto"} | dict.fromkeys(
    ("ligand_mass", "protein_mass", "adducts", "polarity", "charges", "mass_range")
)


def sites(table: pd.DataFrame, given: int | None) -> int:
    """The number of sites; peaks alone cannot tell a further site from an adduct."""
    if given is not None:
        return check_sites(given)
    n_peaks = count_peaks(table.columns)
    if n_peaks != 2:
        seen = f"; the peaks go up to {n_peaks - 1} bound, but some may be adducts" if n_peaks else ""
        raise InputError(f"give the number of specific sites with --sites{seen}")
    return 1


def series(peaks: pd.DataFrame, n_sites: int, given: str, correct: bool) -> str | None:
    """The adduct model; "auto" takes a reference protein if any, or else Shimon's series if needed."""
    check_choice("--nonspecific", given, ("auto", "none", *SERIES, "reference"))
    if given == "none" and correct:
        raise InputError("--correct needs adducts to remove, but --nonspecific is none")
    if given != "auto":
        return None if given == "none" else given
    if "ref0" in peaks:
        return "reference"
    return (
        "geometric"
        if correct or ("I0" in peaks and excess_signal(read_points(peaks, n_sites), n_sites))
        else None
    )


def estimator(n_sites: int, settings: Mapping[str, Any]) -> KdEstimator:
    same = ("model", "method", "max_ligand", "fit_protein", "temperature")
    fit = KdEstimator(n_sites, **{name: settings[name] for name in same if name in settings})
    if (response := settings.get("response")) is not None:
        factors = None if response == "fit" else _numbers("--response", response, ",")
        fit.set_params(response="fit" if factors is None else factors[0] if len(factors) == 1 else factors)
    if count := settings.get("bootstrap"):
        if fit.method != "global":
            raise InputError("--bootstrap goes only with the global fit")
        fit.set_params(interval="bootstrap", n_bootstrap=count, random_state=settings.get("seed", 0) % 2**32)
    return fit


def extractor(
    table: pd.DataFrame, n_sites: int, nonspecific: str, correct: bool, settings: Mapping[str, Any]
) -> BoundStateExtractor | None:
    """The extractor for a sheet of spectra; None for a table."""
    own = {name: settings.get(name, default) for name, default in _SPECTRA_DEFAULTS.items()}
    if "spectrum" not in table:
        for name in (name for name, value in own.items() if value != _SPECTRA_DEFAULTS[name]):
            raise InputError(
                f"--{name.replace('_', '-')} is for a sheet of spectra, but this is a table of peaks"
            )
        return None
    if own["ligand_mass"] is None:
        raise InputError("spectra need the mass that a ligand adds; give it in Da with --ligand-mass")
    check_choice("--extract", own["extract"], ("free", "binomial", "integrate", "shift"))
    adducts = own.pop("adducts")
    if own["charges"] is not None:
        own["charges"] = _charges(own["charges"])
    if own["mass_range"] is not None:
        own["mass_range"] = tuple(_numbers("--mass-range", own["mass_range"], "[-:,]"))
    usual = 3 if correct or nonspecific in SERIES else 0
    return BoundStateExtractor(
        n_sites=n_sites, method=own.pop("extract"), n_adducts=usual if adducts is None else adducts, **own
    )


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
        charges += range(int(match[1]), int(match[2] or match[1]) + 1)
    return charges
