"""Cross-validation over the concentrations of a titration."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from .._core.checks import check_number
from .._core.errors import InputError
from ._titration.table import as_table, concentrations


class TitrationSplit(BaseCrossValidator):
    """Hold out whole ligand concentrations, spread evenly over the titration.

    Replicates of a concentration are held out together. Points without ligand stay in every training set:
    they test no constant, and `BoundStateExtractor` takes its peak shape from them.

    Parameters
    ----------
    n_splits : int
        At most the number of concentrations above zero.

    Examples
    --------
    >>> X = pd.DataFrame({"protein": 1.0, "ligand": [0, 1, 2, 4, 8]})
    >>> [test.tolist() for _, test in TitrationSplit(2).split(X)]
    [[1, 3], [2, 4]]
    """

    def __init__(self, n_splits: int = 5) -> None:
        self.n_splits = n_splits

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of splits."""
        return self.n_splits

    def _iter_test_indices(self, X: pd.DataFrame, y: Any = None, groups: Any = None) -> Iterator[np.ndarray]:
        check_number("n_splits", self.n_splits, 2, integer=True)
        _, ligand = concentrations(as_table(X))
        levels = np.unique(ligand[ligand > 0])
        if len(levels) < self.n_splits:
            raise InputError(f"{len(levels)} ligand concentration(s) cannot make {self.n_splits} splits")
        for fold in range(self.n_splits):
            yield np.flatnonzero(np.isin(ligand, levels[fold :: self.n_splits]))
