"""Dissociation constants from a table of peak intensities."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted, check_random_state

from .._core.checks import check_choice, check_number
from .._core.estimator import State
from .._core.folds import is_called_by_scorer
from .._core.thermal import kelvin
from ._fitting import scoring
from ._fitting.constants import Outcome, constant_names, constants_table, free_energy, step_names
from ._fitting.equilibrium import adduct_counts
from ._fitting.global_fit import IntervalChoice, fit_globally, fit_replicates
from ._fitting.model import Model
from ._fitting.selection import Selection, make_model, select_points
from ._fitting.single_points import fit_single_points
from ._flags import kd_flags
from ._split import TitrationEstimator
from ._titration.fractions import occupancy, statistical_factors
from ._titration.measured import Measured, recall
from ._titration.table import as_table, check_sites, concentrations, read_points, weighted_rows


def _name_the_constants(state: State) -> State:
    """Version 1 held them as a tuple."""
    if "_constants" in state:
        names = ("estimates", "limits", "errors", "temperature")
        state["_constants"] = dict(zip(names, state["_constants"], strict=True))
    return state


def _shared_errors(measured: Measured, selection: Selection) -> np.ndarray | None:
    """An earlier step's doubt about the values that are fitted."""
    n_points, n_values = selection.points.observed.shape
    if measured.doubt is None or len(measured.doubt) != n_points:
        return None  # it is noted row by row, and so is lost when charge states are summed
    return measured.doubt[selection.rows, :, :n_values]


class KdEstimator(TitrationEstimator):
    """Dissociation constants of a protein's sites from a titration.

    By default all points are fitted at once: least squares on the fractions of the peaks, with the free
    ligand from the exact mass balance.

    ``X`` is a DataFrame with one row a spectrum: ``protein`` and ``ligand`` (totals, µM), and either the
    peaks ``I0``, ``I1``... on any scale, or ``occupancy`` (fraction of sites filled), or ``mean_bound``
    (ligands per protein). A ``replicate`` column is used if present. If there is a ``charge`` column, the
    rows of one point are summed.

    Parameters
    ----------
    n_sites : int
        Number of specific sites, at most 50.
    model : {"stepwise", "identical", "hill", "mwc"}
        A free constant for each step; equal, independent sites; Hill's equation for the mean occupancy; or
        the two states of Monod, Wyman and Changeux.
    nonspecific : {None, "geometric", "poisson"}
        Fit adducts too, with weights ``(Kn S)^m`` or ``(Kn S)^m / m!``.
    method : {"global", "pointwise", "regression"}
        The global fit; Wendt's mean of single points [1]_; or Shimon's regression (eq. 10) [2]_.
    max_ligand : float, optional
        Leave out points with more total ligand than this, in µM (behind a corrector, the corrected total).
    response : float, sequence of float or "fit", optional
        Signal per molecule: a factor for each ligand bound, or one value for each of the ``n_sites + 1``
        states. "fit" estimates the factor, which only the depletion of ligand reveals.
    fit_protein : bool
        Fit the concentration of active protein, as one factor on the ``protein`` column.
    interval : {"jackknife", "bootstrap", "covariance"}
        How the global fit's 95% intervals are made. "covariance" is too narrow unless all peaks are
        equally noisy.
    n_bootstrap : int
        Refits for ``interval="bootstrap"``.
    temperature : float
        In °C, for ΔG.
    random_state : int, RandomState or None
        Seeds the bootstrap.

    Attributes
    ----------
    kd_, site_kd_ : ndarray of shape (n_sites,)
        Macroscopic constant of each step in µM, and the same without its statistical factor. Equal,
        independent sites have equal ``site_kd_``. In the Hill model it is the half-saturating concentration.
    kd_interval_, site_kd_interval_ : ndarray of shape (n_sites, 2)
        95% limits; 0 or inf where the data set none, NaN if there are too few points.
    delta_g_ : ndarray of shape (n_sites,)
        Standard free energy of each binding step in kJ/mol, against 1 M.
    kn_ : float
        Association constant of adducts in 1/µM; 0 without ``nonspecific``.
    constants_ : DataFrame
        All of these and the model's other parameters ("Hill"; "KT", "KR", "L"; "response"; "protein"), with
        ``estimate``, ``low``, ``high``, ``unit``, ``determined``, and the ``stderr`` of plain least squares.
    cooperativity_ : {"positive", "negative", "mixed", "not detected", "not tested"}
        Whether later steps have lower or higher per-site constants than earlier ones.
    points_ : DataFrame
        For each point: its concentrations, ``free_ligand``, ``used``, ``distance`` from the fit, ``outlier``.
    observed_, fitted_ : ndarray of shape (n_points, n_peaks)
        Peak fractions, or the occupancy as the only column.
    ssr_ : float
        Sum of their squared differences over the points used.
    replicates_ : DataFrame or None
        The macroscopic constants of each replicate alone, if the global fit had several.
    bootstrap_ : DataFrame or None
        The constants of each bootstrap refit.
    point_kd_, kd_sd_ : ndarray or None
        With the papers' methods: each point's own constants, (n_points, n_sites), and their SD.
    flags_ : list of Flag
        What the data cannot support. Each is also a warning.

    References
    ----------
    .. [1] Wendt et al., J. Am. Soc. Mass Spectrom. 14, 1470-1476 (2003).
    .. [2] Shimon, Sharon and Horovitz, Biophys. J. 99, 1645-1649 (2010).

    Examples
    --------
    >>> from msml.datasets import load_creatine_kinase
    >>> fit = KdEstimator(n_sites=2).fit(load_creatine_kinase().X)
    >>> fit.kd_.round(1), fit.cooperativity_
    (array([16.3, 43. ]), 'not detected')
    """

    _migrations: ClassVar = {1: _name_the_constants}

    def __init__(
        self,
        n_sites: int = 1,
        model: str = "stepwise",
        nonspecific: str | None = None,
        *,
        method: str = "global",
        max_ligand: float | None = None,
        response: float | Sequence[float] | str | None = None,
        fit_protein: bool = False,
        interval: str = "jackknife",
        n_bootstrap: int = 500,
        temperature: float = 25.0,
        random_state: Any = None,
    ) -> None:
        self.n_sites = n_sites
        self.model = model
        self.nonspecific = nonspecific
        self.method = method
        self.max_ligand = max_ligand
        self.response = response
        self.fit_protein = fit_protein
        self.interval = interval
        self.n_bootstrap = n_bootstrap
        self.temperature = temperature
        self.random_state = random_state

    def fit(self, X: pd.DataFrame, y: None = None, sample_weight: Any = None) -> Self:
        """Estimate the constants from the titration ``X``; ``y`` is ignored.

        ``sample_weight`` is each row's weight in the sum of squares. Only the ratios count, and 0 drops a row.
        """
        check_choice("interval", self.interval, ("jackknife", "bootstrap", "covariance"))
        check_number("n_bootstrap", self.n_bootstrap, 20, 100_000, integer=True)
        kelvin(self.temperature)
        table, weight = weighted_rows(X, sample_weight)
        points = read_points(table, check_sites(self.n_sites), weight)
        measured = recall(table)
        model = make_model(points, self.get_params())
        selection = select_points(points, model, self.max_ligand)

        if self.method == "global":
            interval = IntervalChoice(self.interval, self.n_bootstrap, check_random_state(self.random_state))
            outcome = fit_globally(model, selection.used, interval, _shared_errors(measured, selection))
        else:
            outcome = fit_single_points(model, selection.used, self.method)
        forced_binomial = measured.binomial and self.model != "identical" and self.n_sites > 1
        if forced_binomial:
            outcome.cooperativity = "not tested"

        self._note_titration(table)
        self._keep_constants(model, outcome)
        self._keep_points(model, selection, outcome)
        self._keep_partial_fits(model, selection, outcome)
        distance = self._points["distance"][selection.rows]
        self._raise_flags(kd_flags(model, selection, outcome, distance, forced_binomial))
        return self

    def _keep_constants(self, model: Model, outcome: Outcome) -> None:
        self._model, self._theta = asdict(model), outcome.theta
        self._constants: State = {
            "estimates": outcome.estimates,
            "limits": outcome.limits,
            "errors": outcome.errors,
            "temperature": self.temperature,
        }
        factors = statistical_factors(model.n_sites)
        self.kd_, self.kd_interval_ = outcome.estimates[: model.n_sites], outcome.limits[: model.n_sites]
        self.site_kd_, self.site_kd_interval_ = self.kd_ / factors, self.kd_interval_ / factors[:, None]
        self.delta_g_ = free_energy(self.kd_, self.temperature)
        self.kn_ = model.value(outcome.theta, "Kn") if model.series else 0.0
        self.cooperativity_ = outcome.cooperativity

    def _keep_points(self, model: Model, selection: Selection, outcome: Outcome) -> None:
        points, rows = selection.points, selection.rows
        state = model.equilibrium(outcome.theta, points.protein, points.ligand)
        peaks = model.signal(outcome.theta, state).sum(axis=1)
        self.observed_ = points.observed
        self.fitted_ = occupancy(peaks, model.n_sites) if points.is_mean else peaks
        residuals = self.observed_ - self.fitted_
        self.ssr_ = float((residuals[rows] ** 2).sum())
        if model.kind == "hill" and not points.is_mean:
            residuals = occupancy(residuals, model.n_sites)  # it claims no more than the mean
        position = np.arange(len(residuals))
        self._points = {
            "replicate": points.replicate,
            "protein": points.protein,
            "ligand": points.ligand,
            "free_ligand": state.free,
            "used": np.isin(position, rows),
            "distance": np.sqrt((residuals**2).sum(axis=1)),
            "outlier": np.isin(position, rows[outcome.outlying]),
        }

    def _keep_partial_fits(self, model: Model, selection: Selection, outcome: Outcome) -> None:
        """The constants of each bootstrap refit, and of each point or each replicate."""
        self.bootstrap_ = self.replicates_ = self.point_kd_ = None
        self.kd_sd_ = outcome.kd_sd
        if outcome.samples is not None:
            self.bootstrap_ = pd.DataFrame(outcome.samples, columns=constant_names(model))
        if outcome.point_kd is not None:
            self.point_kd_ = np.full((len(self.observed_), model.n_sites), np.nan)
            self.point_kd_[selection.rows] = outcome.point_kd
        elif len(set(selection.used.replicate)) > 1:
            kd = fit_replicates(model, selection.used, outcome.theta)
            labels = pd.Index(kd, name="replicate")
            self.replicates_ = pd.DataFrame(list(kd.values()), index=labels, columns=step_names(model))

    # The two tables are made on request: a search never asks, and they would cost a third of a fit.
    @property
    def constants_(self) -> pd.DataFrame:
        """Every constant with its interval."""
        model, kept = self._fitted_model(), self._constants
        return constants_table(model, kept["estimates"], kept["limits"], kept["errors"], kept["temperature"])

    @property
    def points_(self) -> pd.DataFrame:
        """The points and how well each is fitted."""
        check_is_fitted(self)
        return pd.DataFrame(self._points)

    def _fitted_model(self) -> Model:
        check_is_fitted(self)
        return Model(**self._model)

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        """The fractions of the peaks, from the columns ``protein`` and ``ligand`` alone.

        Returns
        -------
        ndarray of shape (n_points, n_peaks)
            What a spectrum would show: ``I0`` to ``I<n_sites>``, or with adducts up to the last peak fitted.
        """
        model, table = self._fitted_model(), as_table(X)
        if is_called_by_scorer():
            self._check_held_out(table)
        return model.peaks(self._theta, *concentrations(table))

    def predict_species(self, X: pd.DataFrame) -> pd.DataFrame:
        """The concentrations in solution, in µM, from the columns ``protein`` and ``ligand`` alone.

        Returns
        -------
        DataFrame
            ``free_ligand``; ``C0`` to ``C<n_sites>``, the protein with that many sites filled; and, if
            adducts were fitted, their parts such as ``C2+1``, with two sites filled and one adduct.
        """
        model, table = self._fitted_model(), as_table(X)
        protein, ligand = concentrations(table)
        state = model.equilibrium(self._theta, protein, ligand)
        active = protein * model.value(self._theta, "protein")
        amounts = state.species * active[:, None, None]
        columns = {"free_ligand": state.free}
        for filled in range(model.n_sites + 1):
            columns[f"C{filled}"] = amounts[:, filled].sum(axis=1)
        if model.series:
            for filled, peak in np.argwhere(adduct_counts(model.n_sites, model.n_peaks) >= 0):
                columns[f"C{filled}+{peak - filled}"] = amounts[:, filled, peak]
        return pd.DataFrame(columns, index=table.index)

    def score(self, X: pd.DataFrame, y: None = None, sample_weight: Any = None) -> float:
        """The share of the measured signal's sum of squares that the prediction explains; 1 is perfect.

        Every point and peak of ``X`` counts, whatever the settings left out of the fit. Behind a corrector
        the prediction is compared with the uncorrected peaks, and behind an extractor with the spectra, so a
        search cannot reward a setting for changing the data.
        """
        model = self._fitted_model()
        table, weight = weighted_rows(X, sample_weight)
        measured = recall(table)
        if measured.doubt is not None:  # a transformer noted the measurement, row by row
            table = table.drop(columns="charge", errors="ignore")
        points = read_points(table, model.n_sites, weight)
        self._check_held_out(table)
        return scoring.score(model, self._theta, points, measured)
