"""The rest of Shimon's analysis: amounts in µM, and constants for each charge state."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._core.errors import InputError
from .._core.flags import collect_flags
from .._core.steps import fitted_steps, get_flags
from ._corrector import NonspecificCorrector
from ._kd import KdEstimator
from ._titration.fractions import mean_count
from ._titration.table import (
    as_table,
    charge_shares,
    column,
    concentrations,
    has_competitor,
    peak_fractions,
    peak_names,
    read_points,
)

_CHARGE_COLUMNS = ["charge", "share", "constant", "estimate", "low", "high", "unit", "unsafe"]


def specific_amounts(estimator: KdEstimator | NonspecificCorrector, X: pd.DataFrame) -> pd.DataFrame:
    """The measured protein with each number of specific ligands in µM, as in Shimon's Table 1.

    Parameters
    ----------
    estimator : KdEstimator or NonspecificCorrector
        A fitted one. The adducts that it has found are removed from the peaks; nothing else of its fit is used.
    X : DataFrame
        The table of peaks that it takes.

    Returns
    -------
    DataFrame
        One row per point: ``replicate``, the totals ``protein`` and ``ligand``, ``free_ligand``, and ``C0`` to
        ``C<n_sites>``.

    Examples
    --------
    >>> from msml.datasets import make_titration
    >>> X = make_titration(noise=0).X
    >>> specific_amounts(KdEstimator(n_sites=2).fit(X), X)[["free_ligand", "C0", "C1", "C2"]].tail(1).round(2)
       free_ligand    C0    C1   C2
    8        89.63  0.18  1.31  2.5
    """
    check_is_fitted(estimator)
    table, n_sites = as_table(X), estimator.n_sites
    if has_competitor(table) or "I0" not in table.columns:
        raise InputError("the amounts need the peaks I0, I1... of one ligand")
    corrector = estimator if isinstance(estimator, NonspecificCorrector) else estimator.corrector_
    with collect_flags():  # they are those of the fit
        if isinstance(estimator, KdEstimator) and estimator.nonspecific_ and not corrector:
            corrector = NonspecificCorrector(n_sites, estimator.nonspecific_, kn=estimator.kn_).fit(table)
        measured = read_points(table, n_sites)
        specific = read_points(corrector.transform(table), n_sites) if corrector else measured
    fractions = specific.observed[:, : n_sites + 1]
    fractions = fractions / fractions.sum(axis=1, keepdims=True)
    bound = mean_count(measured.observed if corrector else fractions)
    columns = {
        "replicate": measured.replicate,
        "protein": measured.protein,
        "ligand": measured.ligand,
        "free_ligand": np.maximum(measured.ligand - measured.protein * bound, 0),
    }
    return pd.DataFrame(
        columns | dict(zip(peak_names(n_sites + 1, "C"), fractions.T * measured.protein, strict=True))
    )


def fit_by_charge(estimator: Any, X: pd.DataFrame) -> pd.DataFrame:
    """Fit each charge state of a peak table by itself, at the free ligand that all of them give together.

    The constants differ if binding shifts the charges, and only those of the sum are then right. Kn should not.

    Parameters
    ----------
    estimator : KdEstimator, or a Pipeline of a NonspecificCorrector and one
        A clone is fitted to each charge state.
    X : DataFrame
        Peaks with a column ``charge``, as from ``read_titration(..., by_charge=True)``.

    Returns
    -------
    DataFrame
        One row per ``charge`` and ``constant``, each Kd and Kn: the charge's ``share`` of the signal, the
        ``estimate`` with its 95% limits ``low`` and ``high``, its ``unit``, and the codes of its ``unsafe`` flags.

    Examples
    --------
    >>> from msml.datasets import make_titration
    >>> X = pd.concat(make_titration([10], 0, noise=0).X.assign(charge=charge) for charge in (8, 9))
    >>> fit_by_charge(KdEstimator(), X)["estimate"].round(3).tolist()
    [10.0, 10.0]
    """
    table = as_table(X).reset_index(drop=True)
    if has_competitor(table) or not isinstance(fitted_steps(estimator)[-1], KdEstimator):
        raise InputError("fit_by_charge takes a KdEstimator and the peaks of one ligand")
    charges = column(table, "charge")
    (protein, ligand), (point, shares) = concentrations(table), charge_shares(table)
    own = mean_count(peak_fractions(table))
    # The total that leaves this charge state as much free ligand as the whole solution has.
    totals = np.where(
        ligand > 0, np.maximum(ligand + protein * (own - np.bincount(point, own * shares)[point]), 0), 0
    )
    rows = []
    for charge in sorted(charges.unique(), key=lambda each: (len(str(each)), str(each))):
        is_own = (charges == charge).to_numpy()
        known = [charge, shares[is_own].sum() / shares.sum()]
        try:
            with collect_flags():
                fit = clone(estimator).fit(table[is_own].drop(columns="charge").assign(ligand=totals[is_own]))
        except InputError:
            rows.append([*known, "Kd1", np.nan, np.nan, np.nan, "µM", "binding.not_fitted"])
        else:
            rows += [[*known, *constant] for constant in _constants(fit)]
    return pd.DataFrame(rows, columns=_CHARGE_COLUMNS)


def _constants(estimator: Any) -> list[list]:
    *earlier, fit = fitted_steps(estimator)
    rows = {
        name: [*row[:3], row[4]]
        for name, row in fit._constant_rows().items()
        if name.startswith(("Kd", "Kn"))
    }
    for corrector in (*earlier, fit.corrector_):
        if isinstance(corrector, NonspecificCorrector):
            rows["Kn"] = [corrector.kn_, *corrector.kn_interval_, "1/µM"]
    unsafe = [flag for flag in get_flags(estimator) if flag.level == "unsafe"]
    return [
        [name, *row, " ".join(dict.fromkeys(flag.code for flag in unsafe if name in (flag.about or (name,))))]
        for name, row in rows.items()
    ]
