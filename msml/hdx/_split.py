"""Cross-validation that holds out whole peptides."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from .._core.checks import check_number
from .._core.errors import InputError
from .._core.samples import as_pandas
from .._core.table_estimator import numbers
from ._prepare.curves import COLUMNS
from ._prepare.groups import find_points
from ._prepare.peptides import find_peptides, require_columns

_NAMING = ["start", "end", "sequence"]  # modified forms of a peptide are held out with it
_LEAST_BLOCK = 3  # peptides in a row; two folds of PeptideKFold make two


class PeptideKFold(BaseCrossValidator):
    """Folds of whole peptides, assigned in turn along the sequence.

    Holding out single points would reward a fit for following each peptide's own errors. Assigning them in turn
    leaves a held-out peptide's neighbours in the training set, and needs no random numbers or groups.

    Parameters
    ----------
    n_splits : int, default=5
        The number of folds, at least 2 and at most the number of peptides.

    Examples
    --------
    >>> from sklearn.model_selection import cross_val_score
    >>> from msml.datasets import make_uptake
    >>> from msml.hdx import ResidueAverager
    >>> data = make_uptake(random_state=0)
    >>> bool(cross_val_score(ResidueAverager(), data.X, data.y, cv=PeptideKFold()).mean() > 0.9)
    True
    """

    def __init__(self, n_splits: int = 5) -> None:
        self.n_splits = n_splits

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Give the number of folds.

        Parameters
        ----------
        X, y, groups : Ignored
            Present for scikit-learn's interface.

        Returns
        -------
        int
            The number of folds.
        """
        return self.n_splits

    def _most_splits(self, X: Any) -> int:
        """The number of distinct peptides."""
        return int(_peptide_of_rows(X).max()) + 1

    def _iter_test_masks(self, X: pd.DataFrame, y: Any = None, groups: Any = None) -> Iterator[np.ndarray]:
        check_number("n_splits", self.n_splits, 2, integer=True)
        peptide = _peptide_of_rows(X)
        if (n_peptides := peptide.max() + 1) < self.n_splits:
            raise InputError(f"{n_peptides} peptides cannot make {self.n_splits} folds")
        for fold in range(self.n_splits):
            yield peptide % self.n_splits == fold


def _peptide_of_rows(X: Any) -> np.ndarray:
    X = as_pandas(X)
    require_columns(X, COLUMNS, "X")
    _, peptide = find_peptides(X[_NAMING])
    return peptide


def fault_of_folds(fitted: pd.DataFrame, curves: pd.DataFrame, X: pd.DataFrame) -> str:
    """Why the rows of X cannot test a fit with these ``peptides_`` and ``curves_``; "" if they can."""
    peptides, peptide = find_peptides(fitted[_NAMING], X[_NAMING])
    trained, tested = peptide[: len(fitted)][curves["peptide"]], peptide[len(fitted) :]
    time = numbers(X, "time")
    point = find_points(np.r_[trained, tested], np.r_[curves["time"], time]).of_row
    is_fitted = np.isin(point[len(trained) :], point[: len(trained)])
    is_known_peptide = np.isin(tested, trained)
    # New data repeat the fitted points or add times. Only a split by rows leaves holes in the curves.
    is_hole = is_known_peptide & np.isin(time, curves["time"]) & ~is_fitted
    if is_hole.sum() > is_fitted.sum():
        return "Other times of the held-out peptides were fitted, and a peptide's points share their errors."

    held_out = np.unique(tested)
    is_block = len(held_out) >= _LEAST_BLOCK and (np.diff(held_out) == 1).all()
    if is_block and not is_known_peptide.any():
        layout = peptides.layout
        is_held_out = np.isin(layout.peptide, held_out)
        if not np.isin(layout.residue[is_held_out], layout.residue[~is_held_out]).all():
            return "The held-out peptides are one stretch of the protein, which the fit has not seen."
    return ""
