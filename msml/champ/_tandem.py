"""The composition of peaks by the fit, beside that which tandem MS has measured."""

from functools import partial

import numpy as np
import pandas as pd

from .._core.errors import InputError
from .._core.numbers import Z_95
from ._fitter import ChampFitter
from ._forward.conditions import TINY, Floats


def compare_tandem(
    fit: ChampFitter, measured: pd.DataFrame, width: float | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Set the species that tandem MS found under peaks beside those of the fit (the paper's Figure 2C).

    Parameters
    ----------
    fit : ChampFitter
        A fitted one.
    measured : DataFrame
        One row per species and peak, as `msml.io.read_tandem` gives it: the ``mz`` that was isolated, a count for one
        or more subunits, the ``abundance`` in any unit, and optionally its standard ``error``. The distribution runs
        along the subunit with the most different counts. The fit is limited to the counts given for the others.
    width : float, optional
        That of the isolation window, as for `ChampFitter.composition`.

    Returns
    -------
    shares : DataFrame
        By ``mz`` and count, the share of the peak by the ``fit`` and by ``tandem`` MS.
    centroids : DataFrame
        By ``mz`` and ``source``, the ``centroid`` of the counts and its 95% interval ``low`` and ``high``. With
        several peaks, rows without an ``mz`` have their mean, and their standard deviation as the ``error``.
    """
    names = [name for name in fit.subunit_names_ if name in measured]
    if not names or not {"mz", "abundance"} <= set(measured):
        raise InputError(
            f"the tandem table needs the columns mz and abundance, and the counts of one of {fit.subunit_names_}; "
            f"it has {list(measured)}"
        )
    along = max(names, key=lambda name: measured[name].nunique())
    species = fit.abundances_
    counts = species[along].to_numpy()
    shares, centroids = {}, []
    for mz, peak in measured.groupby("mz"):
        under = species[fit.subunit_names_].merge(fit.composition(mz, width), how="left")["share"].fillna(0.0)
        for name in set(names) - {along}:
            under *= species[name].isin(peak[name])
        if not under.sum() > 0 < peak["abundance"].sum():
            raise InputError(
                f"at m/z {mz:g}, the fit or the tandem table has none of the species in question"
            )
        by_count = {"fit": under.groupby(counts).sum(), "tandem": peak.groupby(along)["abundance"].sum()}
        table = pd.DataFrame(by_count).fillna(0.0)
        shares[mz] = (table / table.sum())[table.any(axis=1)]

        response = (under / (species["abundance"] + TINY)).to_numpy()
        value, low, high = fit._estimate(
            partial(_centroid, response, counts), None, counts.min(), counts.max()
        )
        centroids.append((mz, "fit", value, (high - low) / (2 * Z_95), low, high))
        value = np.average(peak[along], weights=peak["abundance"])
        error = np.linalg.norm(peak.get("error", np.nan) * (peak[along] - value)) / peak["abundance"].sum()
        centroids.append((mz, "tandem", value, error, value - Z_95 * error, value + Z_95 * error))
    table = pd.DataFrame(centroids, columns=["mz", "source", "centroid", "error", "low", "high"])
    if len(shares) > 1:
        means = table.groupby("source", as_index=False)["centroid"].agg(centroid="mean", error="std")
        table = pd.concat([table, means], ignore_index=True)
    return pd.concat(shares, names=["mz", along]).reset_index(), table


def _centroid(response: Floats, counts: np.ndarray, abundances: Floats) -> Floats:
    return abundances @ (response * counts) / (abundances @ response + TINY)
