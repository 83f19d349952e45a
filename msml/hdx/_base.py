"""What the two residue estimators share."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.choices import Choice, choice_table
from .._core.errors import InputError
from .._core.estimator import State
from .._core.flags import Flag, note, warn
from .._core.folds import is_called_by_scorer, unsuitable_folds
from .._core.samples import as_pandas
from .._core.table_estimator import TableEstimator
from ._prepare.conditions import FROM_FILE, with_given
from ._prepare.curves import Curves, check_times, make_curves
from ._prepare.peptides import MAX_SKIPPED, find_peptides
from ._prepare.screen import Screen, screen_peptides
from ._residues.coverage import Coverage, residue_shares, segments
from ._residues.intrinsic import NEEDS_HDXRATE, has_hdxrate, intrinsic_rates
from ._split import PeptideKFold, fault_of_folds

_CONDITIONS = ("ph", "temperature", "d2o", "n_terminus", "c_terminus")


def add_segments(state: State) -> State:
    """Give a fitted state of version 1 the segments that its column ``resolution`` implies."""
    if "residues_" not in state:
        return state
    resolution = state["residues_"]["resolution"].fillna(0).to_numpy()
    segment = np.zeros(len(resolution), dtype=int)
    row = 0
    while row < len(segment):
        segment[row:] += 1
        row += max(int(resolution[row]), 1)
    return state | {"residues_": state["residues_"].assign(segment=segment, resolved=resolution == 1)}


def add_conditions(state: State) -> State:
    """Version 2 took the conditions from its parameters alone, and knew no N-terminus."""
    if "residues_" not in state:
        return state
    conditions = {name: state.get(name) for name in _CONDITIONS} | {"d2o": state.get("d2o", 1.0)}
    return state | {"conditions_": conditions, "choices_": choice_table()}


class ResidueEstimator(RegressorMixin, TableEstimator):
    """A regressor from (peptide, time) to fractional uptake that holds one result per residue."""

    _score_name = "R²"

    n_skipped: int
    y_ions: str
    coelution: float
    intrinsic: str | bool
    peptides_: pd.DataFrame
    curves_: pd.DataFrame
    conditions_: dict[str, Any]

    _state_version = 3

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.string = True
        return tags

    def _splitter(self, n_splits: int) -> PeptideKFold:
        return PeptideKFold(n_splits)

    def _screen(self, X: Any, y: Any, sample_weight: Any) -> tuple[Curves, Screen]:
        """Check the samples, and keep what does not depend on the fit."""
        check_number("n_skipped", self.n_skipped, 0, MAX_SKIPPED, integer=True)
        check_choice("y_ions", self.y_ions, ("keep", "drop"))
        check_number("coelution", self.coelution, 0)
        X = as_pandas(X)
        curves = make_curves(X, y, sample_weight)
        screen = screen_peptides(curves, self.n_skipped, self.coelution, self.y_ions == "drop")
        self._note_columns(X)
        self.sequence_ = screen.sequence
        self.curves_ = curves.table()
        return curves, screen

    def _set_conditions(self, X: Any, first_residue: int) -> tuple[list[Flag], list[Choice]]:
        """Set ``conditions_`` from the parameters and from what X states. Its pH is None without intrinsic rates."""
        check_choice("intrinsic", self.intrinsic, ("auto", False))
        given = {name: getattr(self, name) for name in (*_CONDITIONS, "pd")}
        if given["d2o"] == 1:  # the default
            given["d2o"] = None
        known, flags = with_given(getattr(X, "attrs", {}).get("conditions", {}), given)
        conditions: dict[str, Any] = dict.fromkeys(_CONDITIONS) | {"d2o": 1.0, "n_terminus": 1}
        conditions |= {name: stated.value for name, stated in known.items()}
        last = first_residue + len(self.sequence_) - 1
        if conditions["c_terminus"] is not None and conditions["c_terminus"] < last:
            raise InputError(
                f"c_terminus is {conditions['c_terminus']}, but the peptides reach residue {last}"
            )
        if "n_terminus" in known and conditions["n_terminus"] > first_residue:
            raise InputError(
                f"n_terminus is {conditions['n_terminus']}, but the peptides begin at {first_residue}"
            )
        from_file = [name for name, stated in known.items() if stated.origin == FROM_FILE]
        is_used = self.intrinsic and "ph" in known and "temperature" in known
        if is_used and {"ph", "temperature"} <= set(from_file) and not has_hdxrate():
            flags.append(
                note("hdx.no_intrinsic_rates", f"The file states pH and temperature, but {NEEDS_HDXRATE}.")
            )
            is_used = False
        self.conditions_ = conditions if is_used else conditions | {"ph": None, "temperature": None}
        choices = [
            Choice(name, conditions[name], "The file states it.") for name in from_file if name != "d2o"
        ]
        if "n_terminus" not in known and first_residue == 1:
            choices.append(Choice("n_terminus", 1, "Residue 1 is taken for the start of the chain."))
        return flags, choices if is_used else []

    def _intrinsic_rates(
        self, residues: np.ndarray, first_residue: int, c_terminus: int | None
    ) -> np.ndarray:
        return intrinsic_rates(self.sequence_, first_residue, residues, self.conditions_, c_terminus)

    def _residue_table(self, coverage: Coverage, results: dict[str, np.ndarray]) -> pd.DataFrame:
        """``results`` between the amino acid and the coverage by the peptides that were used."""
        matrix = coverage.matrix[self.peptides_["used"].to_numpy()]
        redundancy = matrix.sum(axis=0).astype(int)
        segment = segments(matrix)
        resolution = np.where(redundancy > 0, np.bincount(segment)[segment], np.nan)
        is_stray = self.peptides_["stray"] != ""
        positions = coverage.residues - self.peptides_["start"].min()
        columns = {
            "amino_acid": [self.sequence_[position] for position in positions],
            **results,
            "redundancy": redundancy,
            "resolution": resolution,
            "segment": segment,
            "resolved": resolution == 1,
            "stray_peptides": coverage.matrix[is_stray.to_numpy()].sum(axis=0).astype(int),
        }
        return pd.DataFrame(columns, pd.Index(coverage.residues, name="residue"))

    def _uptake(self, shares: sparse.csr_array, residues: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The uptake of samples that each are made of ``residues`` in the given shares."""
        raise NotImplementedError

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        """Predict the fractional uptake of any peptides at any times.

        Residues that the fitted peptides did not cover are interpolated from their neighbours.

        Parameters
        ----------
        X : DataFrame
            One row per peptide and time: ``start``, ``end``, ``sequence`` and ``time`` (s).

        Returns
        -------
        ndarray of shape (n_samples,)
            The fractional uptake, from 0 for no exchange to 1 for the fully deuterated control.
        """
        return self._predict(X, is_test=is_called_by_scorer())

    def score(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> float:
        """Give R² of the predicted uptake.

        It warns if the samples were held out otherwise than as whole peptides, which `PeptideKFold` does.

        Parameters
        ----------
        X : DataFrame
            One row per peptide and time: ``start``, ``end``, ``sequence`` and ``time`` (s).
        y : array-like of shape (n_samples,)
            The measured fractional uptake.
        sample_weight : array-like of shape (n_samples,), default=None
            Relative weights of the squared residuals.

        Returns
        -------
        float
            The coefficient of determination, which is 1 for a perfect prediction.
        """
        return r2_score(y, self._predict(X, is_test=True), sample_weight=sample_weight)

    def _predict(self, X: Any, is_test: bool) -> np.ndarray:
        check_is_fitted(self, "residues_")
        X = as_pandas(X)
        time = check_times(X)
        if is_test and (fault := fault_of_folds(self.peptides_, self.curves_, X)):
            warn(unsuitable_folds(fault, "PeptideKFold()"))
        peptides, peptide = find_peptides(X)
        shares, residues = residue_shares(peptides, self.n_skipped)
        return np.where(np.isinf(time), 1.0, self._uptake(shares[peptide], residues, time))
