"""Cross-validation that holds out whole peptides."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from .._core.checks import check_number
from .._core.errors import InputError
from ._prepare.curves import COLUMNS
from ._prepare.peptides import find_peptides, require_columns


class PeptideKFold(BaseCrossValidator):
    """Folds of whole peptides, dealt out in turn along the sequence.

    Holding out single points would reward a fit for following each peptide's own errors. Dealing in turn
    leaves a held-out peptide's neighbours in the training set, and needs no random numbers or groups.

    Parameters
    ----------
    n_splits : int, default=5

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
        """The number of folds."""
        return self.n_splits

    def _iter_test_masks(self, X: pd.DataFrame, y: Any = None, groups: Any = None) -> Iterator[np.ndarray]:
        check_number("n_splits", self.n_splits, 2, integer=True)
        require_columns(X, COLUMNS, "X")
        # Modified forms of a peptide are held out with it.
        peptides, peptide = find_peptides(X[["start", "end", "sequence"]])
        if len(peptides) < self.n_splits:
            raise InputError(f"{len(peptides)} peptides cannot make {self.n_splits} folds")
        for fold in range(self.n_splits):
            yield peptide % self.n_splits == fold
