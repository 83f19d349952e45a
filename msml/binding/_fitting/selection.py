"""Check that the settings of a fit suit one another and the data, and choose the points to fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.checks import check_choice, check_number
from ..._core.errors import InputError
from ..._core.numbers import exact
from .._schemes.model import competition_model
from .._titration.table import Points
from .._words import is_auto, optional, response_setting, switch
from .adducts import grows_like_adducts
from .candidates import Extras
from .model import MODELS, Model
from .parameters import BaseModel, shared
from .terms import OFFSETS, PLATEAUS

# A mean occupancy has no last peak at which the adduct series could end; it ends after this many.
_ADDUCTS_IN_A_MEAN = 30
# A mean occupancy that exceeds 1 by less than this is noise.
_STRAY_OCCUPANCY = 0.1


def term_forms(name: str, setting: Any, forms: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The term that the model must have, if any, and the candidate forms."""
    setting = switch(setting)
    if not isinstance(setting, bool | np.bool_):
        check_choice(f"{name} (--{name})", setting, ("auto", "yes", "no", *forms))
        return ((), forms) if setting == "auto" else ((setting,), ())
    return (forms[:1], forms) if setting else ((), ())


def choose_terms(points: Points, settings: Mapping[str, Any]) -> tuple[tuple[str, ...], Extras]:
    """The terms that the parameters of a `KdEstimator` ask for, and the optional ones."""
    plateau, plateaus = term_forms("plateau", settings["plateau"], PLATEAUS)
    if settings["n_sites"] == 1 or points.is_mean:  # the two losses then look alike
        plateaus = tuple(form for form in plateaus if form != "stripped")
    if points.has_competitor and plateau == ("stripped",):
        plateau = ("lost",)
    offset, offsets = term_forms(
        "offset", settings["offset"], OFFSETS[:1] if points.has_competitor else OFFSETS
    )
    return plateau + offset, Extras(plateaus, offsets)


def make_model(points: Points, settings: Mapping[str, Any]) -> BaseModel:
    """The model that the parameters of a `KdEstimator` describe, without the optional terms."""
    kind, series, method = settings["model"], optional(settings["nonspecific"]), settings["method"]
    n_sites, response = int(settings["n_sites"]), response_setting(settings["response"])
    fit_protein = switch(settings["fit_protein"])
    check_choice("model", kind, MODELS)
    check_choice("method", method, ("global", "pointwise", "regression"))
    check_choice("fit_protein", fit_protein, (False, True))
    response = None if is_auto(response) else response
    fit_response = isinstance(response, str) and response == "fit"
    terms, _ = choose_terms(points, settings)
    competitor_kd = settings["competitor_kd"]
    if competitor_kd is not None:
        check_number("competitor_kd (µM)", competitor_kd, 0, strict=True)
    if points.has_competitor:
        if series or response is not None or method != "global" or kind in ("hill", "mwc"):
            raise InputError(
                "a competition takes the global fit of one site, without adducts or response factors"
            )
        return competition_model(competitor_kd, bool(fit_protein), terms)
    if method != "global":
        if series or terms or fit_protein or fit_response or kind in ("hill", "mwc"):
            raise InputError(
                f"method={method!r} takes the stepwise or identical model and fits nothing else; use the global fit"
            )
        if points.is_mean and kind == "stepwise" and n_sites > 1:
            raise InputError("a single mean occupancy cannot give stepwise constants; use model='identical'")
    if kind == "mwc" and n_sites < 2:
        raise InputError("the MWC model needs at least two sites")
    n_peaks = _count_peaks(points, n_sites, series)
    factors = None if response is None or fit_response else _response_factors(response, n_sites)
    return shared(Model(kind, n_sites, n_peaks, series, factors, fit_response, bool(fit_protein), terms))


def _count_peaks(points: Points, n_sites: int, series: str | None) -> int:
    last = n_sites + _ADDUCTS_IN_A_MEAN if points.is_mean else points.observed.shape[1] - 1
    if last < n_sites:
        raise InputError(
            f"{n_sites} sites need the peaks I0 to I{n_sites}, but the table ends at I{last}; add "
            "columns of zeros for peaks that were not seen"
        )
    if series and last == n_sites:
        raise InputError(f"adducts can be told from specific binding only with peaks beyond I{n_sites}")
    return last + 1 if series else n_sites + 1


def _response_factors(response: Any, n_sites: int) -> tuple[float, ...]:
    if np.ndim(response) == 0:
        check_number("response (unless 'fit', or one value per state)", response, 0.01, 100)
        return tuple(float(response) ** count for count in range(n_sites + 1))
    if len(response) != n_sites + 1:
        raise InputError(
            f"response needs {n_sites + 1} values, for 0 to {n_sites} bound, not {len(response)}"
        )
    for factor in response:
        check_number("each response factor", factor, 0, strict=True)
    return tuple(map(float, response))


def _excess_signal(points: Points, n_sites: int) -> float:
    """The largest share of a spectrum that lies beyond the last site; 0 if that may be noise."""
    if points.is_mean:
        excess = float(points.observed.max()) - 1
        return excess / (1 + excess) if excess > _STRAY_OCCUPANCY else 0.0
    if not grows_like_adducts(points.observed, points.ligand, n_sites):
        return 0.0
    return float(points.observed[:, n_sites + 1 :].sum(axis=1).max())


def shows_adducts(points: Points, n_sites: int) -> bool:
    """Whether there are peaks beyond the last site that hold more than noise."""
    return not points.is_mean and _excess_signal(points, n_sites) > 0


@dataclass(frozen=True)
class Selection:
    """What a fit takes of a titration."""

    points: Points  # all of them, with the peaks that the model has
    rows: np.ndarray  # those to fit; sorted, so that no result depends on their order in the table
    excess: float  # the largest share of a spectrum for which the model has no room

    @cached_property
    def used(self) -> Points:
        return self.points.take(self.rows)


def select_points(points: Points, model: BaseModel, max_ligand: float | None) -> Selection:
    if max_ligand is not None:
        check_number("max_ligand", max_ligand, 0, strict=True)
    rows = np.lexsort((*points.observed.T, *points.totals.T, points.ligand))
    rows = rows[points.ligand[rows] <= (max_ligand or np.inf)]
    if not (points.ligand[rows] > 0).any() or not model.can_bind(points.totals[rows]).any():
        within = f" up to max_ligand={exact(max_ligand)}" if max_ligand else ""
        raise InputError(
            f"no point has any {points.titrant_name}{within} to bind (to cross-validate, use TitrationSplit)"
        )
    if not isinstance(model, Model):
        return Selection(points, rows, excess=0.0)

    excess = 0.0 if model.series else _excess_signal(points.take(rows), model.n_sites)
    if points.observed.shape[1] > model.n_peaks:
        kept = points.observed[:, : model.n_peaks]
        totals = kept.sum(axis=1, keepdims=True)
        if (totals <= 0).any():
            raise InputError(
                f"at {exact(points.ligand[totals.argmin()])} µM ligand all signal lies beyond I{model.n_sites}; "
                "allow more sites, or fit nonspecific binding"
            )
        errors = points.errors[..., : model.n_peaks]
        errors = (errors - errors.sum(axis=2, keepdims=True) * (kept / totals)[:, None]) / totals[:, None]
        points = replace(points, observed=kept / totals, errors=errors)
    return Selection(points, rows, excess)
