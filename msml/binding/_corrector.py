"""Remove nonspecific adducts from a table of peak intensities."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.choices import Choice
from .._core.errors import InputError
from .._core.estimator import State
from .._core.flags import warn
from ._fitting.adducts import (
    Ratios,
    adduct_series,
    convolve,
    deconvolve,
    peak_ratios,
    pool,
    successive_ratios,
)
from ._fitting.scoring import explained
from ._fitting.terms import SERIES
from ._flags.correction import correction_flags, kn_flags, ratio_flags, reference_flags
from ._split import TitrationEstimator
from ._titration.conditions import refuse_several_titrations
from ._titration.fractions import TINY, mean_count
from ._titration.measured import recall, remember
from ._titration.shared_errors import count_errors, error_columns, error_names, error_values, read_errors
from ._titration.table import (
    as_table,
    charge_shares,
    check_sites,
    concentrations,
    has_competitor,
    peak_columns,
    peak_fractions,
    peak_names,
    replace_columns,
    weighted_rows,
)

_USUAL_THRESHOLD = 0.05  # as a share of the tallest peak
# Fainter adducts, down to this share, count if enough spectra give the same Kn within this relative SD.
_FAINT_THRESHOLD, _FAINT_SPECTRA, _FAINT_SCATTER = 1e-4, 3, 0.1
# The share of its ligand that a corrected point keeps, so that noise cannot turn it into one without.
_LEAST_LIGAND = 0.01
REFERENCE_CHOICE = ("reference", "The peaks of a reference protein measure the adducts in each spectrum.")
_NO_REFERENCE_CHOICE = ("geometric", "No reference protein measures the adducts, so Shimon's series is used.")


@dataclass(frozen=True)
class _Rows:
    """A table, its total and free concentrations, and its peak fractions."""

    table: pd.DataFrame
    protein: np.ndarray
    ligand: np.ndarray
    free: np.ndarray
    peaks: np.ndarray


def _per_point(table: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    """Average over the charge states of each point, which all came from one solution."""
    point, shares = charge_shares(table)
    return np.bincount(point, values * shares)[point]


def _add_choices(state: State) -> State:
    """Version 2 chose no series."""
    return state | {"model_": state["model"], "_choices": []} if "kn_" in state else state


class NonspecificCorrector(TransformerMixin, TitrationEstimator):
    """Recover the populations with 0 to ``n_sites`` ligands bound specifically.

    Peaks beyond the last site can only be adducts. Their ratios give the nonspecific constant,
    ``I_N / I_(N-1) = Kn S`` with ``S`` the free ligand, and the specific populations are then proportional to
    ``I_N - Kn S I_(N-1)``. Nothing is supposed about how the sites interact.

    ``X`` is a DataFrame with one row per spectrum, or a charge state of one: ``protein`` and ``ligand``
    (totals, µM) and the peaks ``I0``, ``I1``... on any scale.

    Parameters
    ----------
    n_sites : int, default=1
        Number of specific sites, at most 50.
    model : {"auto", "geometric", "poisson", "reference"}, default="auto"
        The adduct series: Shimon's, Daubenfeld's, or the one measured in each spectrum on a protein
        that binds nothing specifically, given as the columns ``ref0``, ``ref1``... "auto" takes that protein
        if the table has one and ``kn`` is not given, and otherwise Shimon's series.
    threshold : float, optional
        Peaks below this share of their spectrum's tallest are not used for Kn. By default 0.05; if no adduct
        is that tall, weaker ones count provided that three spectra or more agree on Kn within 10%.
    average : {"weighted", "mean"}, default="weighted"
        Weight the ratios by their precision, or take their plain mean as in the paper.
    kn : float, optional
        A known Kn in 1/µM, to use in place of the estimate.

    Attributes
    ----------
    model_ : str
        The adduct series that was used.
    kn_ : float
        Association constant of adducts in 1/µM. With a reference protein, its mean adducts per free ligand.
    kn_sd_ : float
        Standard deviation of the single estimates; NaN if there are fewer than two.
    kn_interval_ : ndarray of shape (2,)
        95% limits of ``kn_``.
    ratios_ : DataFrame
        The single estimates: ``ligand``, ``free_ligand``, ``peak`` (the ratio's numerator), ``kn``,
        ``weight``.
    ratios_agree_ : bool or None
        Whether successive ratios give the same Kn, as they must in the series; None if no spectrum has two.
    choices_ : DataFrame
        What was chosen automatically, and why.
    flags_ : list of Flag
        What the data cannot support. Each is also a warning; `transform` warns of other rows too.

    References
    ----------
    - Shimon, Sharon and Horovitz, Biophys. J. 99, 1645–1649 (2010).
    - Daubenfeld, Bouin and van der Rest, J. Am. Soc. Mass Spectrom. 17, 1239–1248 (2006).

    Examples
    --------
    >>> from msml.datasets import make_titration
    >>> corrector = NonspecificCorrector(n_sites=2)
    >>> list(corrector.fit_transform(make_titration(noise=0).X))
    ['protein', 'ligand', 'I0', 'I1', 'I2', 'error1_0', 'error1_1', 'error1_2']
    >>> round(corrector.kn_, 6)
    0.007
    """

    _migrations: ClassVar = {2: _add_choices}
    _former_defaults: ClassVar = {"model": "geometric"}

    def __init__(
        self,
        n_sites: int = 1,
        model: str = "auto",
        *,
        threshold: float | None = None,
        average: str = "weighted",
        kn: float | None = None,
    ) -> None:
        self.n_sites = n_sites
        self.model = model
        self.threshold = threshold
        self.average = average
        self.kn = kn

    def fit(self, X: pd.DataFrame, y: None = None, sample_weight: Any = None) -> Self:
        """Estimate Kn from a titration.

        Parameters
        ----------
        X : DataFrame
            Concentrations and peaks, as `NonspecificCorrector` describes them.
        y : Ignored
            It is there for scikit-learn.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row's ratios. Only their proportions count, and 0 drops a row.

        Returns
        -------
        self
            The fitted corrector.
        """
        check_sites(self.n_sites)
        check_choice("model", self.model, ("auto", *SERIES, "reference"))
        check_choice("average", self.average, ("weighted", "mean"))
        if self.threshold is not None:
            check_number("threshold", self.threshold, 0, 1)
        if self.kn is not None:
            check_number("kn", self.kn, 0)
            if self.model == "reference":
                raise InputError("a reference protein leaves no use for kn; give one or the other")
        table, row_weight = weighted_rows(X, sample_weight)
        refuse_several_titrations(table)
        rows = self._read(table)
        self.model_, choices = self.model, []
        if self.model == "auto":
            has_reference = "ref0" in table.columns and self.kn is None
            choices.append(Choice("model", *(REFERENCE_CHOICE if has_reference else _NO_REFERENCE_CHOICE)))
            self.model_ = choices[0].value
        ratios, threshold = self._ratios(rows)
        if threshold != self._threshold():
            reason = f"No adduct reaches {_USUAL_THRESHOLD:.0%}, and the fainter ones agree on Kn."
            choices.append(Choice("threshold", threshold, reason))
        weights = ratios.weight + TINY if self.average == "weighted" else np.ones(len(ratios.kn))
        weights = weights * row_weight[ratios.point]

        self._note_titration(rows.table)
        self._keep_choices(choices)
        self.kn_, self.kn_sd_, margin = pool(ratios.kn, weights) if len(weights) else (0.0, np.nan, np.nan)
        if self.kn is not None:
            self.kn_, margin = float(self.kn), 0.0
        self.kn_interval_ = np.maximum(self.kn_ + np.array([-margin, margin]), 0)
        self.ratios_ = pd.DataFrame(
            {
                "ligand": rows.ligand[ratios.point],
                "free_ligand": rows.free[ratios.point],
                "peak": ratios.peak,
                "kn": ratios.kn,
                "weight": weights / weights.sum(),
            }
        )
        _, self.ratios_agree_ = successive_ratios(ratios, self.n_sites)
        flags = list(kn_flags(len(weights), self.n_sites, self._threshold())) if self.kn is None else []
        if self.model_ == "reference":
            beyond = (each[:, self.n_sites + 1 :].sum(axis=1) for each in (rows.peaks, self._restored(rows)))
            flags += reference_flags(*beyond)
        exhausted = rows.ligand[(rows.ligand > 0) & (rows.free == 0)]
        overshoot = correction_flags(rows.ligand, self._specific(rows, self.kn_))
        self._raise_flags([*flags, *ratio_flags(ratios, self.n_sites, self.model_, exhausted), *overshoot])
        return self

    def _read(self, X: pd.DataFrame) -> _Rows:
        table = as_table(X)
        if has_competitor(table):
            raise InputError("adducts cannot be removed from a competition")
        protein, ligand = concentrations(table)
        peaks = peak_fractions(table)
        last = peaks.shape[1] - 1
        if last < self.n_sites:
            raise InputError(f"{self.n_sites} sites need the peaks up to I{self.n_sites}, not I{last}")
        bound = protein * _per_point(table, mean_count(peaks))
        free = np.where(ligand > 0, np.maximum(ligand - bound, 0), 0)
        return _Rows(table, protein, ligand, free, peaks)

    def _ratios(self, rows: _Rows) -> tuple[Ratios, float]:
        """The single estimates of Kn, and the threshold that gave them."""
        if self.model_ == "reference":
            point = np.flatnonzero(rows.free > 0)
            loads, free = mean_count(peak_fractions(rows.table, "ref"))[point], rows.free[point]
            return Ratios(point, peak=np.ones_like(point), kn=loads / free, weight=free**2), self._threshold()
        if rows.peaks.shape[1] == self.n_sites + 1 and self.kn is None:
            raise InputError(
                f"Kn comes from peaks beyond I{self.n_sites}, and the table has none; give kn or a reference "
                "protein, or leave the correction out"
            )
        point, shares = charge_shares(rows.table)
        peaks = rows.peaks * shares[:, None]
        tallest = np.zeros(len(peaks))  # among all charge states of a point
        np.maximum.at(tallest, point, peaks.max(axis=1))
        relative = peaks / tallest[point, None]
        ratios = peak_ratios(relative, rows.free, self.n_sites, self.model_, self._threshold())
        if self.threshold is None and not len(ratios.kn):
            # Adducts grow in step with the free ligand; noise and a baseline do not.
            faint = peak_ratios(relative, rows.free, self.n_sites, self.model_, _FAINT_THRESHOLD)
            n_spectra = len(set(point[faint.point]))
            if n_spectra >= _FAINT_SPECTRA and faint.kn.std(ddof=1) < _FAINT_SCATTER * faint.kn.mean():
                return faint, _FAINT_THRESHOLD
        return ratios, self._threshold()

    def _threshold(self) -> float:
        return _USUAL_THRESHOLD if self.threshold is None else self.threshold

    def _adducts(self, rows: _Rows, kn: float, n_terms: int) -> np.ndarray:
        if self.model_ != "reference":
            return adduct_series(self.model_, kn * rows.free, n_terms)
        reference = peak_fractions(rows.table, "ref")
        if (reference[:, 0] <= 0).any():
            raise InputError("the reference protein must show its own peak, ref0, in every spectrum")
        return reference

    def _specific(self, rows: _Rows, kn: float) -> np.ndarray:
        """Specific fractions, some perhaps negative, scaled so that the positive ones sum to 1."""
        specific = deconvolve(rows.peaks, self._adducts(rows, kn, self.n_sites + 1), self.n_sites)
        totals = np.maximum(specific, 0).sum(axis=1, keepdims=True)
        if (totals <= 0).any():
            raise InputError(
                f"row {rows.table.index[totals.argmin()]}: all signal lies beyond I{self.n_sites}"
            )
        return specific / totals

    def _errors(self, rows: _Rows, specific: np.ndarray) -> np.ndarray:
        """How the corrected fractions change at Kn's upper limit, and with each error of an earlier step."""
        _, upper = self.kn_interval_
        changed = [self._specific(rows, self.kn_ if np.isnan(upper) else upper)]
        for error in read_errors(rows.table, rows.peaks.shape[1]).swapaxes(0, 1):
            changed.append(self._specific(replace(rows, peaks=rows.peaks + error), self.kn_))
        return np.maximum(np.stack(changed, axis=1), 0) - specific[:, None]

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """Correct each row.

        Parameters
        ----------
        X : DataFrame
            Concentrations and peaks, as `NonspecificCorrector` describes them.

        Returns
        -------
        DataFrame
            ``X`` with the fractions ``I0`` to ``I<n_sites>`` (times ``protein``, they are eq. 9's
            concentrations), and with ``ligand`` less what was bound nonspecifically. The charge states of a
            spectrum sum to 1 together. The columns ``error1_0``... pass the error of Kn on to `KdEstimator`.
        """
        check_is_fitted(self)
        rows = self._read(X)
        table = rows.table
        specific = self._specific(rows, self.kn_)
        for flag in correction_flags(rows.ligand, specific):
            if flag not in self.flags_:
                warn(flag)
        specific = np.maximum(specific, 0)

        _, shares = charge_shares(table)
        values = np.hstack([specific * shares[:, None], error_values(self._errors(rows, specific))])
        result = replace_columns(table, self._consumed(table.columns), self._made(table.columns), values)
        adducts = np.maximum(_per_point(table, mean_count(rows.peaks) - mean_count(specific)), 0)
        result["ligand"] = np.maximum(rows.ligand - rows.protein * adducts, _LEAST_LIGAND * rows.ligand)

        measured = replace(recall(table), ligand=rows.ligand, peaks=rows.peaks)
        if self.model_ == "reference":
            measured = replace(measured, reference=peak_fractions(table, "ref"))
        return remember(result, replace(measured, series=self.model_, kn=self.kn_))

    def score(self, X: pd.DataFrame, y: None = None, sample_weight: Any = None) -> float:
        """How well the correction accounts for the measured peaks; 1 is perfect.

        The adducts are put back on the corrected populations, which predicts the peaks beyond the last site.
        The score is the share of the peaks' sum of squares explained. More sites always raise it, so choose
        ``n_sites`` by the score of a pipeline that ends in `KdEstimator`.

        Parameters
        ----------
        X : DataFrame
            Concentrations and peaks, as `NonspecificCorrector` describes them.
        y : Ignored
            It is there for scikit-learn.
        sample_weight : array-like of shape (n_rows,), optional
            Each row's weight in the sums of squares.

        Returns
        -------
        float
            1 − (sum of squared residuals) / (sum of squared peak fractions).
        """
        check_is_fitted(self)
        table, weight = weighted_rows(X, sample_weight)
        rows = self._read(table)
        self._check_held_out(table)
        return explained(rows.peaks, self._restored(rows), weight)

    def _restored(self, rows: _Rows) -> np.ndarray:
        """The corrected populations with their adducts put back."""
        n_peaks = rows.peaks.shape[1]
        specific = np.maximum(self._specific(rows, self.kn_), 0)
        return convolve(specific, self._adducts(rows, self.kn_, n_peaks), n_peaks)

    @staticmethod
    def _consumed(columns: Any) -> list[str]:
        return peak_columns(columns) + peak_columns(columns, "ref") + error_columns(columns)

    def _made(self, columns: Any) -> list[str]:
        return peak_names(self.n_sites + 1) + error_names(1 + count_errors(columns), self.n_sites + 1)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The columns that `transform` returns.

        Parameters
        ----------
        input_features : array-like of str, optional
            The columns of its input; by default those that `fit` saw.

        Returns
        -------
        ndarray of str
            Their names, in order.
        """
        check_is_fitted(self)
        columns = self.feature_names_in_ if input_features is None else input_features
        kept = [name for name in columns if name not in self._consumed(columns)]
        return np.array(kept + self._made(columns), dtype=object)
