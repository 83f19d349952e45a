"""Cross-validation over the concentrations of a titration, and a check of folds that were made otherwise."""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_number
from .._core.choices import Choice, choice_table
from .._core.errors import InputError
from .._core.flags import warn
from .._core.folds import is_called_by_scorer, unsuitable_folds
from .._core.table_estimator import TableEstimator
from ._titration.measured import recall
from ._titration.table import as_table, finite_columns, titrant_levels, total_columns


class TitrationSplit(BaseCrossValidator):
    """Hold out whole ligand concentrations, spread evenly over the titration.

    Replicates of a concentration are held out together. Points without ligand stay in every training set:
    they test no constant, and `BoundStateExtractor` takes its peak shape from them. In a table for
    `EquilibriumEstimator`, a concentration is a mixture of totals, and the points with one component stay.

    Parameters
    ----------
    n_splits : int, default=5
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
        """The number of splits.

        Parameters
        ----------
        X, y, groups : Ignored
            They are there for scikit-learn.

        Returns
        -------
        int
            ``n_splits``.
        """
        return self.n_splits

    def _most_splits(self, X: pd.DataFrame) -> int:
        ligand = titrant_levels(as_table(X))
        return len(np.unique(ligand[ligand > 0]))

    def _iter_test_indices(self, X: pd.DataFrame, y: Any = None, groups: Any = None) -> Iterator[np.ndarray]:
        check_number("n_splits", self.n_splits, 2, integer=True)
        ligand = titrant_levels(as_table(X))
        levels = np.unique(ligand[ligand > 0])
        if len(levels) < self.n_splits:
            raise InputError(f"{len(levels)} ligand concentration(s) cannot make {self.n_splits} splits")
        for fold in range(self.n_splits):
            yield np.flatnonzero(np.isin(ligand, levels[fold :: self.n_splits]))


def _checksums(table: pd.DataFrame) -> list[int]:
    """A number for each row's measurement."""
    if "spectrum" in table:
        return [zlib.crc32(np.asarray(getattr(each, "intensity", 0)).tobytes()) for each in table["spectrum"]]
    names = {"ligand", "occupancy", "mean_bound", "I0", "I1"}.intersection(table.columns.tolist())
    if total_columns(table.columns):
        values = (
            table.select_dtypes("number")
            .sort_index(axis=1, key=lambda names: names.astype(str))
            .to_numpy(float)
        )
    else:
        values = finite_columns(table, sorted(names))
    return [zlib.crc32(row.tobytes()) for row in values.astype(np.float32)]


def _added_ligand(table: pd.DataFrame) -> np.ndarray:
    """The total ligand as it was pipetted, before any correction."""
    original = recall(table).ligand
    return titrant_levels(table) if original is None else original


class Rows(NamedTuple):
    """What an estimator stores of each row of its table."""

    levels: np.ndarray
    labels: np.ndarray
    checksums: np.ndarray

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Rows":
        labels = np.array(list(map(str, table.index.tolist())), dtype=object)
        return cls(_added_ligand(table), labels, np.array(_checksums(table)))

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(*(each[rows] for each in self))


class TitrationEstimator(TableEstimator):
    """An estimator that stores enough of its titration to detect unsuitable folds."""

    _state_version: ClassVar[int] = 3
    _score_name = "explained share of the signal"

    @property
    def choices_(self) -> pd.DataFrame:
        """What the fit chose automatically, and why."""
        check_is_fitted(self)
        return choice_table(Choice(*choice) for choice in self._choices)

    def _keep_choices(self, choices: Iterable[Choice]) -> None:
        self._choices = [list(choice) for choice in choices]

    def _splitter(self, n_splits: int) -> TitrationSplit:
        return TitrationSplit(n_splits)

    def _note_titration(self, table: pd.DataFrame) -> None:
        self._note_columns(table)
        self._note_rows(Rows.of(table))

    def _note_rows(self, rows: Rows) -> None:
        self._trained_on = {
            "levels": np.unique(rows.levels),
            "labels": rows.labels.tolist(),
            "checksums": rows.checksums.tolist(),
        }

    def _is_training_data(self, table: pd.DataFrame) -> bool:
        return hasattr(self, "_trained_on") and _checksums(table) == self._trained_on["checksums"]

    def _check_held_out(self, table: pd.DataFrame) -> None:
        """Warn if these rows were split off the training table in a way that cannot test the fit."""
        trained = getattr(self, "_trained_on", None)  # a state of version 1 lacks it
        if trained is None or set(_checksums(table)) <= set(trained["checksums"]):
            return
        # The parts of one table share no row label. A new table has its own, which start again.
        split_off = set(map(str, table.index.tolist())).isdisjoint(trained["labels"])
        if not (split_off or is_called_by_scorer()):
            return
        held_out, fitted = set(_added_ligand(table).tolist()) - {0}, set(trained["levels"].tolist()) - {0}
        if not held_out:
            cause = "The held-out rows have no ligand, so they test no constant."
        elif held_out & fitted and not held_out >= fitted:  # a whole replicate is a fair test
            cause = "Replicates of the held-out concentrations were in the training set."
        else:
            return
        warn(unsuitable_folds(cause, "TitrationSplit()"))
