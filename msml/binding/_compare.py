"""Rank binding models on one titration."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ._fit import solve
from ._kd import KdEstimator
from ._model import MODELS, SERIES
from ._outcome import make_problem
from ._scoring import predict_peaks, widen
from ._setup import make_model, select_points
from ._table import as_table, check_sites, mean_count, read_points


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
        Supplies the number of sites and the other settings; it need not be fitted.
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
    n = check_sites(estimator.n_sites)
    points = read_points(as_table(X), n)
    if models is None:
        models = ("stepwise", "hill") if n == 1 else MODELS if n > 2 else ("stepwise", "identical", "hill")
    if nonspecific is None:
        nonspecific = (None, *SERIES) if points.observed.shape[1] > n + 1 else (estimator.nonspecific,)

    results = []
    for series in nonspecific:
        for kind in models:
            model = make_model(points, kind, n, series, "global", estimator.response, estimator.fit_protein)
            if not series and not points.is_mean and (points.observed[:, : n + 1].sum(axis=1) <= 0).any():
                results.append((kind, "none", len(model.names), np.nan, np.nan))  # a point is all adducts
                continue
            trimmed, rows, _ = select_points(points, model, estimator.max_ligand)
            used = points.take(rows)
            theta = solve(make_problem(model, trimmed.take(rows))).theta
            peaks = predict_peaks(model, theta, used.protein, used.ligand)
            fitted = mean_count(peaks)[:, None] / n if used.is_mean else widen(peaks, used.observed.shape[1])
            ssr = float(((used.observed - fitted) ** 2).sum())
            n_values = int((used.ligand > 0).sum()) * max(used.observed.shape[1] - 1, 1)
            results.append((kind, series or "none", len(theta), ssr, _aicc(ssr, n_values, len(theta))))

    table = pd.DataFrame(results, columns=["model", "nonspecific", "n_parameters", "ssr", "aicc"])
    table["delta_aicc"] = table["aicc"] - table["aicc"].min()
    likelihood = np.exp(-table["delta_aicc"] / 2)
    table["weight"] = likelihood / likelihood.sum()
    return table.sort_values("aicc", kind="stable", ignore_index=True)


def _aicc(ssr: float, n_values: int, n_parameters: int) -> float:
    count = n_parameters + 1  # the noise is estimated too
    if n_values <= count + 1:
        return np.nan
    # The floor keeps rounding from ranking models that all fit exact data.
    return n_values * np.log(max(ssr / n_values, 1e-16)) + 2 * count * n_values / (n_values - count - 1)
