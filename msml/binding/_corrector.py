"""Remove nonspecific adducts from a table of peak intensities."""

from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.flags import warn
from .._core.table_estimator import TableEstimator
from ._adducts import Ratios, adduct_series, convolve, deconvolve, peak_ratios, pool, successive_ratios
from ._measured import Measured, recall, remember
from ._model import SERIES
from ._scoring import explained
from ._table import (
    as_table,
    charge_shares,
    check_sites,
    concentrations,
    count_peaks,
    list_values,
    mean_count,
    peak_fractions,
    peak_names,
    replace_columns,
)

_USUAL_THRESHOLD, _FAINT = 0.05, 1e-4


def _per_point(table: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    """Average over the charge states of each point, which all came from one solution."""
    point, shares = charge_shares(table)
    return np.bincount(point, values * shares)[point]


class NonspecificCorrector(TransformerMixin, TableEstimator):
    """Recover the populations with 0 to ``n_sites`` ligands bound specifically.

    Peaks beyond the last site can only be adducts. Their ratios give the nonspecific constant,
    ``I_N / I_(N-1) = Kn S`` with ``S`` the free ligand, and the specific populations are then proportional to
    ``I_N - Kn S I_(N-1)`` [1]_. Nothing is supposed about how the sites interact.

    ``X`` is a DataFrame with one row a spectrum, or a charge state of one: ``protein`` and ``ligand``
    (totals, µM) and the peaks ``I0``, ``I1``... on any scale.

    Parameters
    ----------
    n_sites : int
        Number of specific sites, at most 50.
    model : {"geometric", "poisson", "reference"}
        The adduct series: Shimon's [1]_, Daubenfeld's [2]_, or the one measured in each spectrum on a protein
        that binds nothing specifically, given as the columns ``ref0``, ``ref1``...
    threshold : float, optional
        Peaks below this share of their spectrum's tallest are not used for Kn. By default 0.05; if no adduct
        is that tall, weaker ones count provided that three spectra or more agree on Kn within 10%.
    average : {"weighted", "mean"}
        Weight the ratios by their precision, or take their plain mean as in the paper.
    kn : float, optional
        A known Kn in 1/µM, to use in place of the estimate.

    Attributes
    ----------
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
        Whether successive ratios give the same Kn, as the series demands; None if no spectrum has two.
    flags_ : list of str
        What the data cannot support. Each is also a warning.

    References
    ----------
    .. [1] Shimon, Sharon and Horovitz, Biophys. J. 99, 1645-1649 (2010).
    .. [2] Daubenfeld, Bouin and van der Rest, J. Am. Soc. Mass Spectrom. 17, 1239-1248 (2006).

    Examples
    --------
    >>> from msml.datasets import make_titration
    >>> corrector = NonspecificCorrector(n_sites=2)
    >>> list(corrector.fit_transform(make_titration(noise=0).X))
    ['protein', 'ligand', 'I0', 'I1', 'I2']
    >>> round(corrector.kn_, 6)
    0.007
    """

    def __init__(
        self,
        n_sites: int = 1,
        model: str = "geometric",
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

    def fit(self, X: pd.DataFrame, y: None = None) -> Self:
        """Estimate Kn from the titration ``X``; ``y`` is ignored."""
        check_sites(self.n_sites)
        check_choice("model", self.model, (*SERIES, "reference"))
        check_choice("average", self.average, ("weighted", "mean"))
        if self.threshold is not None:
            check_number("threshold", self.threshold, 0, 1)
        if self.kn is not None:
            check_number("kn", self.kn, 0)
            if self.model == "reference":
                raise InputError("a reference protein leaves no use for kn; give one or the other")
        table = as_table(X)
        _, ligand, peaks, free = self._read(table)
        ratios = self._ratios(table, peaks, free)
        weights = ratios.weight + 1e-300 if self.average == "weighted" else np.ones(len(ratios.kn))

        self._note_columns(table)
        flags = []
        self.kn_, self.kn_sd_, margin = pool(ratios.kn, weights) if len(weights) else (0.0, np.nan, np.nan)
        if self.kn is not None:
            self.kn_, margin = float(self.kn), 0.0
        elif not len(weights):
            flags.append(
                f"No peak beyond I{self.n_sites} reaches {self._limit():.0%} of its spectrum's tallest, so "
                "Kn is taken as 0 and no adducts are removed. Lower the threshold if weaker peaks are real."
            )
        elif len(weights) == 1:
            flags.append("Kn rests on a single ratio of peaks, so its error is unknown.")
        self.kn_interval_ = np.maximum(self.kn_ + np.array([-margin, margin]), 0)
        self.ratios_ = pd.DataFrame(
            {"ligand": ligand[ratios.point], "free_ligand": free[ratios.point], "peak": ratios.peak}
            | {"kn": ratios.kn, "weight": weights / weights.sum()}
        )
        factor, self.ratios_agree_ = successive_ratios(ratios, self.n_sites)
        if self.ratios_agree_ is False:
            flags.append(
                f"Successive ratios disagree: the later ones give {factor:.2g} times the Kn of the first. "
                f"The adducts may not follow the {self.model} series, or the protein has more than "
                f"{self.n_sites} site(s)."
            )
        if (spent := (ligand > 0) & (free == 0)).any():
            flags.append(
                f"At {list_values(ligand[spent])} µM the peaks hold all the ligand that was added, or more. "
                "With none free, these points say nothing of Kn."
            )
        self._raise_flags(flags)
        return self

    def _read(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Total protein, total ligand, peak fractions and free ligand."""
        protein, ligand = concentrations(table)
        peaks = peak_fractions(table)
        if peaks.shape[1] <= self.n_sites:
            raise InputError(
                f"{self.n_sites} sites need the peaks up to I{self.n_sites}, not I{peaks.shape[1] - 1}"
            )
        free = np.where(ligand > 0, np.maximum(ligand - protein * _per_point(table, mean_count(peaks)), 0), 0)
        return protein, ligand, peaks, free

    def _ratios(self, table: pd.DataFrame, peaks: np.ndarray, free: np.ndarray) -> Ratios:
        if self.model == "reference":
            point = np.flatnonzero(free > 0)
            loads = mean_count(peak_fractions(table, "ref"))[point]
            return Ratios(point, np.ones_like(point), loads / free[point], free[point] ** 2)
        if peaks.shape[1] == self.n_sites + 1 and self.kn is None:
            raise InputError(
                f"Kn comes from peaks beyond I{self.n_sites}, and the table has none; give kn or a reference "
                "protein, or leave the correction out"
            )
        point, shares = charge_shares(table)
        peaks, tallest = peaks * shares[:, None], np.zeros(len(peaks))
        np.maximum.at(tallest, point, peaks.max(axis=1))
        ratios_above = partial(peak_ratios, peaks / tallest[point, None], free, self.n_sites, self.model)
        ratios = ratios_above(self._limit())
        if self.threshold is None and not len(ratios.kn):
            # Adducts grow in step with the free ligand; noise and a baseline do not.
            faint = ratios_above(_FAINT)
            if len(set(point[faint.point])) >= 3 and faint.kn.std(ddof=1) < 0.1 * faint.kn.mean():
                return faint
        return ratios

    def _limit(self) -> float:
        return _USUAL_THRESHOLD if self.threshold is None else self.threshold

    def _adducts(self, table: pd.DataFrame, load: np.ndarray, n_terms: int) -> np.ndarray:
        if self.model != "reference":
            return adduct_series(self.model, load, n_terms)
        reference = peak_fractions(table, "ref")
        if (reference[:, 0] <= 0).any():
            raise InputError("the reference protein must show its own peak, ref0, in every spectrum")
        return reference

    def _specific(self, table: pd.DataFrame, peaks: np.ndarray, load: np.ndarray) -> np.ndarray:
        """Specific fractions, some perhaps negative, scaled so that the positive ones sum to 1."""
        specific = deconvolve(peaks, self._adducts(table, load, self.n_sites + 1), self.n_sites)
        totals = np.maximum(specific, 0).sum(axis=1, keepdims=True)
        if (totals <= 0).any():
            raise InputError(f"row {table.index[totals.argmin()]}: all signal lies beyond I{self.n_sites}")
        return specific / totals

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """Correct each row.

        Returns
        -------
        DataFrame
            ``X`` with the fractions ``I0`` to ``I<n_sites>`` (times ``protein``, they are eq. 9's
            concentrations), and with ``ligand`` less what was bound nonspecifically. The charge states of a
            spectrum sum to 1 together.
        """
        check_is_fitted(self)
        table = as_table(X)
        protein, ligand, peaks, free = self._read(table)
        specific = self._specific(table, peaks, self.kn_ * free)
        if (overshot := specific.min(axis=1) < -0.1).any():
            warn(
                f"At {list_values(ligand[overshot])} µM ligand the correction takes more from a peak than "
                "it holds; that population was set to 0. Kn may be too high for these points."
            )
        specific = np.maximum(specific, 0)

        # KdEstimator widens its intervals by the change at Kn's upper limit, and by an extractor's own
        # doubts.
        earlier = recall(table)
        upper = np.nan_to_num(self.kn_interval_[1], nan=self.kn_)
        others = [
            (peaks + mode, self.kn_) for mode in earlier.rows.get("doubt", np.zeros((0, 0))).swapaxes(0, 1)
        ]
        changed = [self._specific(table, each, kn * free) for each, kn in [(peaks, upper), *others]]
        rows = {
            "ligand": ligand,
            "peaks": peaks,
            "doubt": np.maximum(np.stack(changed, axis=1), 0) - specific[:, None],
        }
        if self.model == "reference":
            rows["reference"] = peak_fractions(table, "ref")
        measured = Measured(earlier.rows | rows, earlier.settings | {"series": self.model, "kn": self.kn_})

        added = dict(zip(peak_names(self.n_sites + 1), specific.T * charge_shares(table)[1], strict=True))
        result = replace_columns(table, self._consumed(table.columns), added)
        adducts = np.maximum(_per_point(table, mean_count(peaks) - mean_count(specific)), 0)
        # Noise must not turn a point with ligand into one without.
        result["ligand"] = np.maximum(ligand - protein * adducts, 0.01 * ligand)
        return remember(result, measured)

    def score(self, X: pd.DataFrame, y: None = None) -> float:
        """How well the correction accounts for the measured peaks; 1 is perfect.

        The adducts are put back on the corrected populations, which predicts the peaks beyond the last site.
        The score is the share of the peaks' sum of squares explained. More sites always raise it, so choose
        ``n_sites`` by the score of a pipeline that ends in `KdEstimator`.
        """
        check_is_fitted(self)
        table = as_table(X)
        _, _, peaks, free = self._read(table)
        specific = np.maximum(self._specific(table, peaks, self.kn_ * free), 0)
        adducts = self._adducts(table, self.kn_ * free, peaks.shape[1])
        return explained(peaks, convolve(specific, adducts, peaks.shape[1]))

    @staticmethod
    def _consumed(columns: Any) -> list[str]:
        return [name for prefix in ("I", "ref") for name in peak_names(count_peaks(columns, prefix), prefix)]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The columns that `transform` returns."""
        check_is_fitted(self)
        columns = self.feature_names_in_ if input_features is None else input_features
        kept = [name for name in columns if name not in self._consumed(columns)]
        return np.array(kept + peak_names(self.n_sites + 1), dtype=object)
