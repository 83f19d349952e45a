"""Check that the settings of a fit suit one another and the data, and choose the points to fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from ._model import MODELS, SERIES, Model
from ._table import Points

# A mean occupancy has no last peak at which the adduct series could end; it ends after this many.
_ADDUCTS_IN_A_MEAN = 30
# Peaks that hold less of every spectrum than this are noise.
_STRAY_SIGNAL = 0.005


def make_model(
    points: Points, kind: str, n_sites: int, series: str | None, method: str, response: Any, fit_protein: bool
) -> Model:
    """The model that these settings describe."""
    check_choice("model", kind, MODELS)
    check_choice("nonspecific", series, (None, *SERIES))
    check_choice("method", method, ("global", "pointwise", "regression"))
    check_choice("fit_protein", fit_protein, (False, True))
    fit_response = isinstance(response, str) and response == "fit"
    if method != "global":
        if series or fit_protein or fit_response or kind not in ("stepwise", "identical"):
            raise InputError(
                f"method={method!r} takes the stepwise or identical model and fits nothing else; remove "
                "adducts first with NonspecificCorrector, or use the global fit"
            )
        if points.is_mean and kind == "stepwise" and n_sites > 1:
            raise InputError("a single mean occupancy cannot give stepwise constants; use model='identical'")
    if kind == "mwc" and n_sites < 2:
        raise InputError("the MWC model needs at least two sites")

    n_peaks = points.observed.shape[1]
    if points.is_mean:
        n_peaks = n_sites + 1 + _ADDUCTS_IN_A_MEAN
    elif n_peaks <= n_sites:
        raise InputError(
            f"{n_sites} sites need the peaks I0 to I{n_sites}, but the table ends at I{n_peaks - 1}; add "
            "columns of zeros for peaks that were not seen"
        )
    elif series and n_peaks == n_sites + 1:
        raise InputError(f"adducts can be told from specific binding only with peaks beyond I{n_sites}")
    factors = None if response is None or fit_response else _response_factors(response, n_sites)
    return Model(
        kind,
        int(n_sites),
        int(n_peaks if series else n_sites + 1),
        series,
        factors,
        fit_response,
        bool(fit_protein),
    )


def _response_factors(response: Any, n_sites: int) -> tuple[float, ...]:
    if np.ndim(response) == 0:
        check_number("response (unless 'fit', or one value a state)", response, 0.01, 100)
        return tuple(float(response) ** count for count in range(n_sites + 1))
    if len(response) != n_sites + 1:
        raise InputError(
            f"response needs {n_sites + 1} values, for 0 to {n_sites} bound, not {len(response)}"
        )
    for factor in response:
        check_number("each response factor", factor, 0, strict=True)
    return tuple(map(float, response))


def excess_signal(points: Points, n_sites: int) -> float:
    """The largest share of a spectrum that lies beyond the last site; 0 if that is only a trace."""
    if points.is_mean:
        excess = float(points.observed.max()) - 1
        return excess / (1 + excess) if excess > 0.1 else 0.0
    share = float(points.observed[:, n_sites + 1 :].sum(axis=1).max())
    return share if share > _STRAY_SIGNAL else 0.0


def select_points(
    points: Points, model: Model, max_ligand: float | None
) -> tuple[Points, np.ndarray, list[str]]:
    """The points with the peaks that the model has, the rows to fit, and flags on what that leaves out.

    The rows come sorted, so that no result depends on their order in the table.
    """
    if max_ligand is not None:
        check_number("max_ligand", max_ligand, 0, strict=True)
    rows = np.lexsort((*points.observed.T, points.protein, points.ligand))
    rows = rows[points.ligand[rows] <= (max_ligand or np.inf)]
    if not (points.ligand[rows] > 0).any():
        raise InputError(
            "no point has any ligand" + (f" up to max_ligand={max_ligand:g}" if max_ligand else "")
        )

    flags = []
    if not model.series and (share := excess_signal(points.take(rows), model.n_sites)):
        fate = "The model cannot describe it" if points.is_mean else "Those peaks were left out"
        flags.append(
            f"Up to {share:.0%} of the signal shows more ligand than {model.n_sites} site(s) can hold. "
            f"{fate}, and adducts would make the constants too tight: fit or correct for nonspecific "
            "binding, or allow more sites."
        )
    if points.observed.shape[1] > model.n_peaks:
        kept = points.observed[:, : model.n_peaks]
        totals = kept.sum(axis=1, keepdims=True)
        if (totals <= 0).any():
            raise InputError(
                f"at {points.ligand[totals.argmin()]:g} µM ligand all signal lies beyond I{model.n_sites}; "
                "allow more sites, or fit nonspecific binding"
            )
        points = replace(points, observed=kept / totals)
    return points, rows, flags
