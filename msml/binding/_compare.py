"""Rank binding models on one titration."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.checks import check_choice
from .._core.errors import InputError
from ._fitting.least_squares import Problem, solve
from ._fitting.model import MODELS, Model
from ._fitting.selection import make_model, select_points
from ._fitting.terms import SERIES
from ._kd import KdEstimator
from ._titration.conditions import refuse_several_titrations
from ._titration.fractions import occupancy, widen
from ._titration.table import Points, as_table, check_sites, has_competitor, read_points
from ._words import optional

# A floor on the variance, which keeps rounding from ranking models that all fit exact data.
_LEAST_VARIANCE = 1e-16


def compare_models(
    estimator: KdEstimator,
    X: pd.DataFrame,
    models: Sequence[str] | None = None,
    nonspecific: Sequence[str | None] | None = None,
) -> pd.DataFrame:
    """Fit several models globally to the same points and rank them by the corrected Akaike criterion.

    Parameters
    ----------
    estimator : KdEstimator
        Supplies the number of sites and the other settings; it need not be fitted. If it is, every model
        gets the plateau and offset that it took.
    X : DataFrame
        The titration. All its peaks count for every model, also those that a model cannot produce.
    models : sequence of {"stepwise", "identical", "hill", "mwc"}, optional
        By default all that differ for this number of sites.
    nonspecific : sequence of {None, "geometric", "poisson"}, optional
        By default all three if there are peaks beyond the last site, and otherwise the estimator's own.

    Returns
    -------
    DataFrame
        Best first: ``model``, ``nonspecific``, ``n_parameters``, ``ssr``, ``aicc``, ``delta_aicc`` and the
        Akaike ``weight``. The criterion is NaN for a model with too many parameters for the points. It
        supposes independent noise, so take differences below about 10 lightly.

    Examples
    --------
    >>> from msml.datasets import load_creatine_kinase
    >>> compare_models(KdEstimator(n_sites=2), load_creatine_kinase().X).columns[:4].tolist()
    ['model', 'nonspecific', 'n_parameters', 'ssr']
    """
    n_sites = check_sites(estimator.n_sites)
    table = as_table(X)
    refuse_several_titrations(table)
    if has_competitor(table):
        raise InputError("a competition has only one model, so there is none to compare")
    is_fitted = hasattr(estimator, "kd_")
    points = read_points(estimator._corrected(table) if is_fitted else table, n_sites)
    if models is None:
        distinct = {1: ("stepwise", "hill"), 2: ("stepwise", "identical", "hill")}
        models = distinct.get(n_sites, MODELS)
    if nonspecific is None:
        own = estimator.nonspecific if estimator.nonspecific in SERIES and points.is_mean else None
        has_adduct_peaks = points.observed.shape[1] > n_sites + 1
        nonspecific = (None, *SERIES) if has_adduct_peaks else (own,)
    for series in nonspecific:
        check_choice("each of nonspecific", optional(series), (None, *SERIES))

    rows = []
    for series in nonspecific:
        for kind in models:
            settings = {"model": kind, "nonspecific": series, "method": "global"}
            model = make_model(points, estimator.get_params() | settings)
            assert isinstance(model, Model)
            if is_fitted:
                taken = estimator._fitted_model()
                model = replace(model, terms=taken.terms).with_responses(taken.response_names)
            ssr, aicc = _ssr_and_aicc(model, points, estimator.max_ligand)
            rows.append((kind, series or "none", len(model.names), ssr, aicc))

    table = pd.DataFrame(rows, columns=["model", "nonspecific", "n_parameters", "ssr", "aicc"])
    table["delta_aicc"] = table["aicc"] - table["aicc"].min()
    likelihood = np.exp(-table["delta_aicc"] / 2)
    table["weight"] = likelihood / likelihood.sum()
    return table.sort_values("aicc", kind="stable", ignore_index=True)


def _ssr_and_aicc(model: Model, points: Points, max_ligand: float | None) -> tuple[float, float]:
    """The model's sum of squares over all peaks, and its corrected Akaike criterion."""
    if not model.series and not points.is_mean:
        specific = points.observed[:, : model.n_peaks].sum(axis=1)
        if (specific <= 0).any():  # a point is all adducts
            return np.nan, np.nan
    selection = select_points(points, model, max_ligand)
    theta = solve(Problem.of(model, selection.used)).theta
    used = points.take(selection.rows)
    width = used.observed.shape[1]
    peaks = model.peaks(theta, used.totals)
    fitted = occupancy(peaks, model.n_sites) if used.is_mean else widen(peaks, width)
    ssr = float(((used.observed - fitted) ** 2).sum())

    n_values = int((used.ligand > 0).sum()) * max(width - 1, 1)
    n_estimated = len(theta) + 1  # the noise is estimated too
    if n_values <= n_estimated + 1:
        return ssr, np.nan
    penalty = 2 * n_estimated * n_values / (n_values - n_estimated - 1)
    return ssr, n_values * np.log(max(ssr / n_values, _LEAST_VARIANCE)) + penalty
